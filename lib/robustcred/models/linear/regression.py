"""Hachemeister's regression credibility: each risk has a straight line in time."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.checks import Array, common_shape, number, one_of, scalar
from ..._core.groups import Groups, group
from ..._core.record import Record
from .buhlmann import between_variance, checked_observations, warn_of_no_variance


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(Record):
    """Lines as pairs: the level at the time `barycentre`, and the slope for one unit of time.

    `collective` is the portfolio's line, and `between` holds the variances of the two coefficients.
    `own` and `coefficients` have one row a risk: its least-squares line, and its credibility line.
    `credibility` is the 2 × 2 matrix that takes the one's distance from the collective to the
    other's. A risk seen at one time only has the collective slope in its own line.
    """

    barycentre: float
    collective: Array
    within: float
    between: Array
    risks: NDArray[Any]
    exposure: Array
    own: Array
    credibility: Array
    coefficients: Array
    dated: bool  # whether time was given as dates, which count in days

    def predict(
        self,
        time: ArrayLike,
        omega: float = 0.0,
        target: Literal["experience", "collective"] = "experience",
    ) -> Array:
        """Each risk's premium at this time, or at one time each.

        Under balanced loss it moves a share `omega` towards the risk's own line, or the collective.
        """
        one_of("target", target, "experience", "collective")
        if _is_dated(time) != self.dated:
            raise ValueError(
                f"time must be {'a date' if self.dated else 'a number'}, as in the fit"
            )
        weight, elapsed = scalar("omega", omega, least=0, most=1), as_time(time) - self.barycentre
        common_shape(risks=self.exposure, time=elapsed)
        aim = self.own if target == "experience" else self.collective
        level, slope = (weight * aim + (1 - weight) * self.coefficients).T
        return level + slope * elapsed


def _is_dated(time: ArrayLike) -> bool:
    given = np.asarray(time)
    return given.dtype.kind == "M" or bool(given.size and isinstance(given.flat[0], datetime.date))


def as_time(time: ArrayLike) -> Array:
    """Numbers as they are, and dates in days."""
    if _is_dated(time):
        time = np.asarray(time, dtype="datetime64[s]") - np.datetime64(0, "s")
        time = time / np.timedelta64(1, "D")
    return number("time", time)


def regression_credibility(
    risk: ArrayLike,
    time: ArrayLike,
    ratio: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    between: Literal["unbiased", "iterative"] = "unbiased",
    exact: bool | None = None,
) -> RegressionFit:
    """Blend each risk's own line with the portfolio's. `time` holds numbers or dates.

    Level and slope vary independently between risks, with the level taken at the portfolio's
    weighted mean time. The usual formula then gives each a Bühlmann-Straub factor of its own, as
    R's actuar does with `adj.intercept = TRUE`. That is the best linear premium only if every risk
    has the same mean time. `exact` gives the best linear premium in any case. By default it is
    used if some risk lacks a period, since the shortcut can then be far off.

    >>> fit = regression_credibility(list("aaabbb"), [1, 2, 3] * 2, [1, 2.2, 3, 10, 14.2, 18])
    >>> fit.predict(4).round(2)
    array([ 4.08, 22.06])
    """
    return rate_lines(*group("risk", risk), time, ratio, weight, between, exact)


def rate_lines(
    risks: NDArray[Any],
    groups: Groups,
    time: ArrayLike,
    ratio: ArrayLike,
    weight: ArrayLike | None,
    between: str = "unbiased",
    exact: bool | None = None,
) -> RegressionFit:
    """`regression_credibility` for rows that are grouped already."""
    x, w, observations = checked_observations(groups.size, ratio, weight)
    t = as_time(time)
    if t.shape != x.shape:
        raise ValueError(f"time must have one entry a row; got shape {t.shape}")
    barycentre = float(np.average(t, weights=w))
    m, centre, mean, spread, slope, residual = _own_lines(groups, t - barycentre, x, w)
    lined = spread > 0
    freedom = observations - np.count_nonzero(m) - np.count_nonzero(lined)
    if not freedom or np.count_nonzero(lined) < 2:
        raise ValueError("a trend needs two risks with two periods each, and one with a third")
    within, level = residual / freedom, mean - slope * centre
    if exact is None:
        complete = np.count_nonzero(m) * np.unique(t[w > 0]).size
        exact = bool(observations < complete or not lined[m > 0].all())

    # The design's weighted sums of 1, t and t², and the determinant of their matrix.
    # The shortcut takes the sum of t to be 0.
    square = spread + m * centre**2
    cross, determinant = (m * centre, m * spread) if exact else (0 * m, m * square)
    if not exact and not lined[m > 0].all():
        raise ValueError("exact must be true when a risk is seen at one time only")
    # A coefficient's noise has the variance `within` over its weight.
    weights = determinant[lined] / square[lined], determinant[lined] / m[lined]
    variances = []
    for name, own, volume in zip(("level", "slope"), (level, slope), weights, strict=True):
        variances.append(max(between_variance(between, volume, own[lined], within), 0.0))
        if not variances[-1]:
            warn_of_no_variance(
                f"the risks' {name}s have no between variance", f"collective {name}", x, w
            )
    tau, phi = variances

    # Each risk's line is the collective plus T K G (own − collective), with G the matrix above,
    # T the diagonal of between variances, and K the inverse of within + G T.
    noise = max(within, 1e-12 * tau * m.mean(), 1e-12 * phi * square.mean()) or 1.0
    scale = noise**2 + noise * (m * tau + square * phi) + tau * phi * determinant
    kg = (
        np.array(
            [
                [noise * m + phi * determinant, noise * cross],
                [noise * cross, noise * square + tau * determinant],
            ]
        )
        / scale
    )
    own = np.array([level, slope])
    collective = np.linalg.solve(kg.sum(axis=2), np.einsum("ijn,jn->i", kg, own))
    own[:, ~lined] = [(mean - collective[1] * centre)[~lined], 0 * m[~lined] + collective[1]]
    own[0, m == 0] = collective[0]
    credibility = np.array([tau, phi])[:, None, None] * kg
    blended = collective + np.einsum("ijn,jn->ni", credibility, own - collective[:, None])
    return RegressionFit(
        barycentre,
        collective,
        within,
        np.array(variances),
        risks,
        m,
        own.T,
        credibility.transpose(2, 0, 1),
        blended,
        _is_dated(time),
    )


def _own_lines(
    groups: Groups, t: Array, x: Array, w: Array
) -> tuple[Array, Array, Array, Array, Array, float]:
    """Each risk's weight, mean time, mean ratio, weighted squares of time, and slope; and the
    weighted squares of all residuals. A risk seen at one time has 0 for the last two.
    """
    m = groups.sum(w)
    centre, mean = (groups.sum(each, w) / np.where(m > 0, m, 1) for each in (t, x))
    t, x = t - centre[groups.codes], x - mean[groups.codes]
    spread = groups.sum(t * t, w)
    spread[spread < 1e-24 * m * centre**2] = 0  # all that rounding leaves of a single time
    slope = groups.sum(t * x, w) / np.where(spread > 0, spread, np.inf)
    x -= slope[groups.codes] * t
    return m, centre, mean, spread, slope, float(np.einsum("i,i,i", w, x, x))
