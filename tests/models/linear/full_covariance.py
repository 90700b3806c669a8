"""Linear prediction by brute force, as a second route to the credibility premiums."""

import numpy as np


def best_linear(design, covariance, x, wanted, shared):
    """The best linear unbiased predictor, from the full covariance matrix.

    `wanted` is the design of the quantities to predict, and `shared` their covariance with x.
    """
    whitened = np.linalg.solve(covariance, design)
    fixed = np.linalg.solve(design.T @ whitened, whitened.T @ x)
    return wanted @ fixed + shared @ np.linalg.solve(covariance, x - design @ fixed)
