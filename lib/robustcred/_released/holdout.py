"""`robustcred.holdout`."""

import numpy as np

from .._core.checks import Array
from ..models.linear.balanced import balanced_credibility
from ..models.linear.buhlmann import CredibilityFit
from ..rating.holdout import backtest

__all__ = ["backtest", "linear_premiums"]


def linear_premiums(fit: CredibilityFit, omega: float) -> dict[str, Array]:
    """The blends of a risk's experience with the collective mean, by name."""
    return {
        "collective": np.full(fit.risks.size, fit.collective),
        "own experience": fit.experience,
        "classical": fit.premiums,
        "balanced, to experience": balanced_credibility(fit, omega, "experience").premiums,
        "balanced, to collective": balanced_credibility(fit, omega, "collective").premiums,
    }
