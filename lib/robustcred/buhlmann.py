"""Bühlmann-Straub credibility, from estimated or given structure parameters."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtri, stdtrit

from ._checks import Array, floats, number, one_of, scalar
from ._groups import Groups, group
from ._record import Record

ESTIMATORS = {
    "collective": ("credibility", "exposure"),
    "within": ("pooled", "poisson"),
    "between": ("unbiased", "iterative"),
}


@dataclass(frozen=True, eq=False, repr=False)
class CredibilityFit(Record):
    """Structure parameters, and aligned arrays with one entry a risk in order of first appearance.

    `within` is the expected process variance of one unit of exposure, and `between` the variance
    of the hypothetical means. A risk without exposure has credibility 0, and its `experience` and
    premium are the collective mean.
    """

    collective: float
    within: float
    between: float
    risks: NDArray[Any]
    exposure: Array
    experience: Array
    credibility: Array
    premiums: Array
    within_freedom: float = field(repr=False)  # degrees of freedom; infinite unless pooled

    def intervals(self, confidence: float = 0.90) -> dict[str, tuple[float, float]]:
        """Confidence intervals for `collective` and `between`, under normal errors.

        The first is Student's. The second is Wald's interval for between / within, from the F
        distribution, times the estimate of within.
        """
        tail = (1 - scalar("confidence", confidence, above=0, below=1)) / 2
        seen = self.exposure > 0
        m, x, freedom = self.exposure[seen], self.experience[seen], int(seen.sum()) - 1
        if freedom < 1 or self.within == 0:
            raise ValueError("intervals need two risks with exposure and a within variance above 0")
        quantiles = fdtri(freedom, min(self.within_freedom, 1e9), [1 - tail, tail])
        low, high = (_between_at(m, x, self.within, q * freedom) for q in quantiles)
        error = np.sum(m / (m * self.between + self.within)) ** -0.5
        reach = float(stdtrit(freedom, 1 - tail) * error)
        return {
            "collective": (self.collective - reach, self.collective + reach),
            "between": (low, high),
        }


def buhlmann_straub(
    risk: ArrayLike,
    ratio: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    collective: Literal["credibility", "exposure"] | float = "credibility",
    within: Literal["pooled", "poisson"] | float = "pooled",
    between: Literal["unbiased", "iterative"] | float = "unbiased",
) -> CredibilityFit:
    """Premiums Z · experience + (1 − Z) · collective, with Z = m / (m + within / between).

    The data are in long format, one entry a risk and period: `ratio` is the loss per unit of
    exposure, `weight` the exposure, and m a risk's total. Without weights this is Bühlmann's model.
    A period of weight 0 is no observation, and its ratio may be NaN.

    Each structure parameter is a number, if known, or the name of an estimator:

    - `collective`: risks' means weighted by "credibility", so that premiums add up to losses,
      or by "exposure";
    - `within`: "pooled" over all risks, or "poisson" for claim frequencies, where it equals the
      mean and one period is enough;
    - `between`: "unbiased", or the "iterative" estimator of Bichsel and Straub. A negative estimate
      gives a warning and credibility 0.

    >>> fit = buhlmann_straub(["a", "a", "b", "b"], ratio=[1, 3, 7, 9])
    >>> fit.within, fit.between, fit.premiums.round(3)
    (2.0, 17.0, array([2.167, 7.833]))
    """
    return rate_groups(*group("risk", risk), ratio, weight, collective, within, between)


def rate_groups(
    risks: NDArray[Any],
    groups: Groups,
    ratio: ArrayLike,
    weight: ArrayLike | None,
    collective: str | float,
    within: str | float,
    between: str | float,
) -> CredibilityFit:
    """`buhlmann_straub` for rows that are grouped already."""
    x, w, observations = checked_observations(groups.size, ratio, weight)
    exposure, total = groups.sum(w), groups.sum(x, w)
    seen: slice | NDArray[np.bool_] = slice(None) if observations == x.size else exposure > 0
    m = exposure[seen]
    means = total[seen] / m
    overall = float(total.sum() / m.sum())

    freedom = np.inf
    if not isinstance(within, str):
        within = scalar("within", within, least=0)
    elif within == "poisson":
        number("ratio", x, least=0)
        within = overall
    else:
        one_of("within", within, *ESTIMATORS["within"])
        freedom = observations - m.size
        if not freedom:
            raise ValueError(
                "no risk has two periods with exposure, so the within variance cannot be "
                "estimated; give its value, or for claim counts use the Poisson variant"
            )
        squares = float(np.einsum("i,i,i", w, x, x))
        residual = squares - _dot(total[seen], means)
        if not residual > 1e-4 * squares:  # the shortcut has cancelled: take a second pass
            fitted = (total / np.where(exposure > 0, exposure, 1))[groups.codes]
            residual = _dot(w, (x - fitted) ** 2)
        within = residual / freedom

    if isinstance(between, str):
        between = _between(between, m, means, overall, within)
    between = scalar("between", between, least=0)
    z = m / (m + within / between) if between else np.zeros_like(m)

    if isinstance(collective, str):
        one_of("collective", collective, *ESTIMATORS["collective"])
        weighted = collective == "credibility" and between > 0
        collective = _dot(z, means) / z.sum() if weighted else overall
    collective = scalar("collective", collective)

    experience, credibility = means, z
    if m.size < exposure.size:
        experience, credibility = np.full(exposure.size, collective), np.zeros(exposure.size)
        experience[seen], credibility[seen] = means, z
    return CredibilityFit(
        risks=risks,
        collective=collective,
        within=scalar("within", within),
        between=between,
        exposure=exposure,
        experience=experience,
        credibility=credibility,
        premiums=collective + credibility * (experience - collective),
        within_freedom=float(freedom),
    )


def _dot(a: Array, b: Array) -> float:
    """A dot product whose last digits, unlike BLAS's, do not depend on the number of threads."""
    return float(np.einsum("i,i", a, b))


def checked_observations(
    size: int, ratio: ArrayLike, weight: ArrayLike | None
) -> tuple[Array, Array, int]:
    """The ratios, with 0 where there is no weight; the weights; and how many are above 0."""
    x = floats("ratio", ratio)
    w = number("weight", 1.0 if weight is None else weight, least=0)
    if x.shape != (size,) or w.shape not in [(), (size,)]:
        raise ValueError(
            "risk, ratio and weight must have the same length; "
            f"got {size} risks, ratio of shape {x.shape} and weight of shape {w.shape}"
        )
    w = np.broadcast_to(w, size)
    exposed = w > 0
    observations = int(np.count_nonzero(exposed))
    if not observations:
        raise ValueError("weight must be greater than 0 in at least one period")
    if observations < size:
        x = np.where(exposed | np.isinf(x), x, 0.0)
    return number("ratio", x), w, observations


def _between(estimator: str, m: Array, means: Array, overall: float, within: float) -> float:
    one_of("between", estimator, *ESTIMATORS["between"])
    if m.size < 2:
        raise ValueError("the between variance needs at least two risks with exposure; got one")
    total = m.sum()
    excess = _dot(m, (means - overall) ** 2) - (m.size - 1) * within
    unbiased = float(excess * total / _dot(m, total - m))
    if unbiased < 0:
        warnings.warn(
            f"the estimate of the between variance is negative ({unbiased:.6g}): the risks differ "
            "no more than chance explains, so credibility is 0 and all get the collective premium",
            stacklevel=4,
        )
        return 0.0
    return unbiased if estimator == "unbiased" else _between_at(m, means, within, m.size - 1)


def _between_at(m: Array, means: Array, within: float, level: float) -> float:
    """The between variance a at which Σ Z (mean − collective)² / a falls to `level`, or 0.

    With one less than the number of risks as the level, this is the iterative estimator's limit.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def excess(between: float) -> float:
        precision = m / (m * between + within)
        return _dot(precision, (means - np.average(means, weights=precision)) ** 2) - level

    most = float(means.var() * means.size / level)
    if within == 0:
        return most
    return brentq(excess, 0, 2 * most, xtol=1e-300, rtol=1e-14) if excess(0) > 0 else 0.0
