"""From a printed claim and a recomputation to a verdict. Nothing here knows any paper.

`numbers` judges printed numbers, `formulas` judges formulas, and `direct` holds brute-force routes
for the judges. Nothing is imported here, since only `formulas` needs sympy.
"""
