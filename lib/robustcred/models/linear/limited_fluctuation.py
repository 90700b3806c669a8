"""Limited-fluctuation credibility: how much experience is enough to stand alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfinv, pdtr

from ..._core.checks import Real, common_shape, number, result


def full_credibility_standard(
    probability: ArrayLike = 0.90,
    tolerance: ArrayLike = 0.05,
    dispersion: ArrayLike = 1.0,
    severity_cv: ArrayLike = 0.0,
) -> Real:
    """Expected claims for full credibility: (z / r)² (dispersion + severity_cv²).

    With that many, experience lies within the relative `tolerance` r of its mean with the given
    `probability` p, by the normal approximation; z is the normal quantile at (1 + p) / 2.
    `dispersion` is Var(N) / E(N) of the claim count, and `severity_cv` the coefficient of
    variation of one claim. The defaults give the standard for a Poisson frequency; for severity
    alone set `dispersion=0`; for the pure premium give both.

    >>> round(full_credibility_standard(), 3)
    1082.217
    """
    p = number("probability", probability, above=0, below=1)
    r = number("tolerance", tolerance, above=0, most=1)
    d = number("dispersion", dispersion, least=0)
    cv = number("severity_cv", severity_cv, least=0)
    common_shape(probability=p, tolerance=r, dispersion=d, severity_cv=cv)
    return result(2 * (erfinv(p) / r) ** 2 * (d + cv**2))


def full_credibility_exposure(
    frequency: ArrayLike,
    probability: ArrayLike = 0.90,
    tolerance: ArrayLike = 0.05,
    dispersion: ArrayLike = 1.0,
    severity_cv: ArrayLike = 0.0,
) -> Real:
    """The standard in exposure units, at `frequency` expected claims a unit."""
    rate = number("frequency", frequency, above=0)
    standard = full_credibility_standard(probability, tolerance, dispersion, severity_cv)
    common_shape(frequency=rate, standard=standard)
    return result(standard / rate)


def binomial_dispersion(claim_probability: ArrayLike) -> Real:
    """Var(N) / E(N) = 1 − q, when each trial is a claim with probability q."""
    return result(1 - number("claim_probability", claim_probability, above=0, below=1))


def negative_binomial_dispersion(frequency: ArrayLike, shape: ArrayLike) -> Real:
    """Var(N) / E(N) = 1 + frequency / shape, for one unit's gamma-mixed Poisson count."""
    mean, size = number("frequency", frequency, above=0), number("shape", shape, above=0)
    common_shape(frequency=mean, shape=size)
    return result(1 + mean / size)


def partial_credibility(claims: ArrayLike, standard: ArrayLike) -> Real:
    """The square-root rule: Z = min(1, √(claims / standard)).

    >>> partial_credibility([100, 400, 900], standard=400)
    array([0.5, 1. , 1. ])
    """
    count, full = number("claims", claims, least=0), number("standard", standard, above=0)
    common_shape(claims=count, standard=full)
    return result(np.sqrt(np.minimum(count, full) / full))


def credibility_estimate(
    credibility: ArrayLike, experience: ArrayLike, complement: ArrayLike
) -> Real:
    """The blend Z · experience + (1 − Z) · complement."""
    z = number("credibility", credibility, least=0, most=1)
    own, other = number("experience", experience), number("complement", complement)
    common_shape(credibility=z, experience=own, complement=other)
    return result(z * own + (1 - z) * other)


def poisson_coverage(expected: ArrayLike, tolerance: ArrayLike = 0.05) -> Real:
    """The exact probability that a Poisson count is within `tolerance` of its mean."""
    mean, r = number("expected", expected, above=0), number("tolerance", tolerance, above=0)
    common_shape(expected=mean, tolerance=r)
    # An end such as 1100 × 0.95 is a whole number, and must not be lost to rounding.
    reach = mean * r * (1 + 1e-12)
    below = np.ceil(mean - reach) - 1
    left_out = np.where(below < 0, 0.0, pdtr(np.maximum(below, 0), mean))
    return result(pdtr(np.floor(mean + reach), mean) - left_out)
