"""How well each premium would have predicted periods that it had not seen."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array, floats, number, scalar
from .._core.groups import group
from ..models.linear.balanced import balanced_credibility
from ..models.linear.buhlmann import CredibilityFit, rate_groups


def linear_premiums(fit: CredibilityFit, omega: float) -> dict[str, Array]:
    """The blends of a risk's experience with the collective mean, by name."""
    return {
        "collective": np.full(fit.risks.size, fit.collective),
        "own experience": fit.experience,
        "classical": fit.premiums,
        "balanced, to experience": balanced_credibility(fit, omega, "experience").premiums,
        "balanced, to collective": balanced_credibility(fit, omega, "collective").premiums,
    }


def backtest(
    risk: ArrayLike, ratio: ArrayLike, weight: ArrayLike, held_out: ArrayLike, omega: float
) -> dict[str, tuple[float, float]]:
    """Fit without the rows marked `held_out`, and predict them.

    Each premium gets its root mean squared error and its mean error (premium − outcome), both
    weighted by exposure. A risk first seen in those rows gets the collective premium from all.

    >>> held_out = [False, False, True] * 2
    >>> backtest(list("aaabbb"), [1, 3, 2, 7, 9, 8], [1] * 6, held_out, omega=0.5)["collective"]
    (3.0, 0.0)
    """
    risks, groups = group("risk", risk)
    x, w, later = floats("ratio", ratio), number("weight", weight, least=0), np.asarray(held_out)
    if later.dtype != bool or not later.shape == w.shape == x.shape:
        raise ValueError("held_out must be true or false for each row of ratio and weight")
    scored = later & (w > 0)
    if not scored.any():
        raise ValueError("held_out must mark at least one row with exposure")
    fit = rate_groups(risks, groups, x, w * ~later, "credibility", "pooled", "unbiased")
    premiums = linear_premiums(fit, scalar("omega", omega))
    outcomes, shares = number("ratio", x[scored]), w[scored] / w[scored].sum()
    errors = {name: each[groups.codes[scored]] - outcomes for name, each in premiums.items()}
    return {name: (float(np.sqrt(shares @ e**2)), float(shares @ e)) for name, e in errors.items()}
