"""From a printed claim and a recomputation to a verdict. Nothing here knows any paper.

`numbers` judges printed numbers. `ledger` judges the formulas of a paper's data file: `meanings`
ties their symbols to derivations and judges, and `trial` tries them.
`formulas` and `notation` judge a formula given in code, and `direct` holds brute-force routes for
judges. `impact` weighs a difference. Nothing is imported here, so that the report needs no sympy.
"""
