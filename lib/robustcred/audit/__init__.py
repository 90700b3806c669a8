"""From a printed claim and a recomputation to a verdict. Nothing here knows any paper.

| Module | Job |
|---|---|
| `claims` | A row of audit.csv |
| `numbers` | The verdict on a printed number |
| `ledger`, `entry` | The rows for a data file's formulas, and one of those as a record |
| `meanings` | What its symbols stand for: variables, derivations and judges |
| `judging`, `wording` | The verdict on an entry, and its words |
| `meaningful` | What sympy would cancel, or hold fixed, in silence |
| `trial` | One statement, tried on cases |
| `domain`, `boundaries` | Those cases: seeded, at the ends, and around each condition's boundary |
| `values`, `numerical`, `comparing` | A side's value in one case, and which side is greater |
| `proofs`, `signs` | What sympy shows for a whole domain |
| `challenge`, `changes` | The checker's test of itself, on formulas with one symbol changed |
| `misprints` | The evidence that an entry offers for a misprint |
| `misprinted_inputs` | The evidence for a misprint among the inputs of printed numbers |
| `certificate` | A proof that no prior gives a table of factors |
| `impact` | The rules for how much a difference matters |
| `formulas`, `notation` | The verdict on a formula given in code |
| `direct` | Brute-force routes for judges |

Nothing is imported here, so that the report needs no sympy.
"""
