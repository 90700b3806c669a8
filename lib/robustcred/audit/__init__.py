"""From a printed claim and a recomputation to a verdict. Nothing here knows any paper.

| Module | Job |
|---|---|
| `claims` | A row of audit.csv |
| `numbers` | The verdict on a printed number |
| `ledger` | The rows for all formulas of a paper's data file, by way of the next five |
| `entry` | One of those formulas, as a record |
| `meanings` | What its symbols stand for: variables, derivations and judges |
| `trial` | One statement, tried on cases and by sympy |
| `judging` | The verdict on an entry, in words |
| `misprints` | The evidence that an entry offers for a misprint |
| `misprinted_inputs` | The evidence for a misprint among the inputs of printed numbers |
| `certificate` | A proof that no prior gives a table of factors |
| `impact` | The rules for how much a difference matters |
| `formulas`, `notation` | The verdict on a formula given in code |
| `direct` | Brute-force routes for judges |

Nothing is imported here, so that the report needs no sympy.
"""
