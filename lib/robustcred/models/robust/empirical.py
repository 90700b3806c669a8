"""Bounds on a bonus-malus factor over every prior that the portfolio's own counts allow.

The idea is the F-localisation of Ignatiadis and Wager, Confidence Intervals for Nonparametric
Empirical Bayes Analysis. A prior is a vector of weights on a grid of risk levels. The share of
policies that it implies for each number of claims is linear in those weights, and the factor is a
ratio of two linear functions, so each bound is a linear programme.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, pdtrc, xlogy

from ..._core.checks import Array, Real, history, instance, scalar
from ..._core.record import Record
from ..bayes.counts import CountFit, Records

_STEP = 0.02  # between the logarithms of neighbouring risk levels, and of pooled exposures
_MOST_CELLS, _MOST_HISTORIES = 20, 200


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalBounds(Record):
    """The range of the factor. `upper` is infinite where the data give no upper bound."""

    lower: Real
    upper: Real


def empirical_bounds(
    fit: CountFit, claims: ArrayLike, expected: ArrayLike, confidence: float = 0.90
) -> EmpiricalBounds:
    """The factors that any prior consistent with the fit's portfolio can give.

    A prior is consistent if the shares of policies that it implies for 0, 1, 2, … claims lie within
    exact binomial limits around the observed ones, which hold together with this `confidence`. It
    need not be a gamma law, nor have mean 1: a factor is a multiple of the fit's expected claims.

    With over 200 distinct histories, each gets the bounds of its nearest neighbours in `expected`
    among 200. A factor falls as `expected` grows, so those are valid, and a little wider.

    >>> from robustcred import fit_counts
    >>> fit = fit_counts(range(7), policies=[103704, 14075, 1766, 255, 45, 6, 2])
    >>> bounds = empirical_bounds(fit, claims=1, expected=fit.frequency)
    >>> round(bounds.lower, 2), round(bounds.upper, 2)
    (1.5, 1.74)
    """
    instance("fit", fit, CountFit)
    miss = 1 - scalar("confidence", confidence, above=0, below=1)
    k, total = np.broadcast_arrays(*history(claims, expected, "expected", whole=True))
    if fit._records is None:
        raise ValueError("fit must come from fit_counts, which keeps the portfolio's counts")
    lower, upper = np.empty(k.shape), np.empty(k.shape)
    if not k.size:
        return EmpiricalBounds(lower, upper)
    records = Records(*map(np.asarray, fit._records))
    records = Records(*(column[records.volume > 0] for column in records))
    levels = _grid(records, k, total)
    region = _region(records, levels, miss)
    if not _fits(region):
        raise ValueError(
            "no Poisson mixture fits these counts at this confidence, whatever its prior: they "
            "may vary less than Poisson counts do, or heap on some numbers"
        )

    counts = np.unique(k)
    wanted = [np.unique(total[k == count]) for count in counts]
    too_many = sum(map(len, wanted)) > _MOST_HISTORIES
    for count, nodes in zip(counts, wanted, strict=True):
        here = k == count
        if too_many:
            shares = np.linspace(0, 1, max(_MOST_HISTORIES // counts.size, 2))
            nodes = np.unique(np.quantile(total[here], shares, method="nearest"))
        ends = np.array([[_extreme(s, count, at, levels, region) for s in (-1, 1)] for at in nodes])
        lower[here] = ends[np.searchsorted(nodes, total[here]), 0]
        upper[here] = ends[np.searchsorted(nodes, total[here], "right") - 1, 1]
    if np.isinf(upper).any():
        i = np.isinf(upper).argmax()
        warnings.warn(
            f"the data give no upper bound for {k.flat[i]:g} claims against {total.flat[i]:.4g} "
            "expected: they cannot rule out a few risks of any level, however high",
            stacklevel=2,
        )
    return EmpiricalBounds(lower, upper)


def _grid(records: Records, k: Array, total: Array) -> Array:
    """0, and levels from those that never claim to those far beyond every record and history."""
    most = max(records.claims.max(), k.max())
    volumes = np.append(records.volume, total[total > 0])
    low, high = 1e-4 / volumes.max(), (30 * most + 200) / volumes.min()
    step = _STEP * min(1, 10 / np.sqrt(most))  # a record of many claims pins its level closely
    size = int(min(np.log(high / low) / step, 100 / _STEP))
    return np.append(0, np.geomspace(low, high, size))


def _region(records: Records, levels: Array, miss: float) -> Array:
    """Rows whose product with a consistent prior's weights is at most 0.

    The cells are single numbers of claims while five policies lie beyond, and then all the rest.
    One more limit is on claims beyond the largest record. The limits divide `miss` between
    them: equally, but with less for that one and for the last cell's lower limit, which say little.
    Unequal exposures make a count vary less than a binomial one, so the limits still hold.
    """
    claims, volume, policies = records
    size, order = policies.sum(), np.argsort(claims, kind="stable")
    behind = np.cumsum(policies[order])
    last = max(claims[order][np.searchsorted(behind, size - 5, "right")], 1)
    starts = np.arange(last + 1)
    if starts.size > _MOST_CELLS:  # large counts are pooled into cells of about equal size
        cuts = np.searchsorted(behind, np.linspace(0, size, _MOST_CELLS, endpoint=False))
        starts = np.unique([0, *claims[order][cuts], last])
    seen = np.bincount(np.searchsorted(starts, claims, "right") - 1, policies, starts.size)
    side = miss / (2 * starts.size - 0.2)
    below = np.append(np.full(starts.size - 1, side), 0.6 * side)
    least = np.where(seen > 0, betaincinv(np.maximum(seen, 1), size - seen + 1, below), 0)
    most = np.where(seen < size, betaincinv(seen + 1, np.maximum(size - seen, 1), 1 - side), 1)

    _, pool = np.unique(np.round(np.log(volume) / _STEP), return_inverse=True)
    weight = np.bincount(pool, policies)
    means = np.outer(np.bincount(pool, policies * volume) / weight, levels)
    tails = [weight @ pdtrc(start - 1, means) / size for start in (*starts[1:], claims.max() + 1)]
    shares = -np.diff([np.ones(levels.size), *tails[:-1], np.zeros(levels.size)], axis=0)
    beyond = tails[-1] / -np.expm1(np.log(0.2 * side) / size) - 1
    return np.vstack(
        [shares / most[:, None] - 1, (least[:, None] - shares) / most[:, None], beyond]
    )


def _extreme(sign: int, k: float, expected: float, levels: Array, region: Array) -> float:
    """The greatest factor (sign 1) or the least (−1).

    Charnes and Cooper's substitution scales the weights so that the ratio's denominator is 1. The
    likelihood spans hundreds of powers of ten, so its unit is lowered until the weights
    that this takes are of a moderate size.
    """
    from scipy.optimize import linprog  # slow to import, and seldom needed

    # The factor is unbounded if no history weighs on a far level, or if nothing nearer is needed.
    if sign > 0 and (not expected or _fits(region[:, [0, -1] if k else [-1]])):
        return np.inf
    log_f = xlogy(k, levels) - expected * levels
    unit = log_f.max()
    for _ in range(60):
        scale = np.exp(-np.maximum(log_f - unit, 0))  # of each column, to keep its entries within 1
        f = np.exp(np.minimum(log_f - unit, 0))
        found = linprog(
            -sign * levels * f,
            A_ub=np.vstack([region * scale, scale]),
            b_ub=np.append(np.zeros(len(region)), 1e5),
            A_eq=[f],
            b_eq=[1],
            options={"presolve": False},
        )
        if found.success and found.x @ scale < 0.99e5:
            break
        unit -= np.log(1e4)
    if not found.success:
        raise ValueError(f"the linear programme failed for {k:g} claims: {found.message}")
    return float(levels * f @ found.x)


def _fits(region: Array) -> bool:
    """Whether some prior on these columns' levels is consistent."""
    from scipy.optimize import linprog

    ones = np.ones(region.shape[1])
    return bool(linprog(0 * ones, region, np.zeros(len(region)), [ones], [1]).success)
