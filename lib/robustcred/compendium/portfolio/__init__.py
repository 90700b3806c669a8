"""What the portfolio notebook calls: `inputs` reads its parameters, and `results` fills its tables.

Every premium comes from `robustcred.rating`, as those of the commands do.
"""
