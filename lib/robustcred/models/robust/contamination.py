"""Bounds on the bonus-malus factor over the priors (1 − ε) base + ε q, for any q of mean one.

This module checks the arguments and shapes the results. `uncapped` solves for the bounds, and
`capped` corrects them where q has a highest level.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import logit

from ..._core.checks import Array, Real, common_shape, number, result
from ..._core.numerics import blockwise
from ..._core.record import Record
from ..bayes.bonus_malus import checked_history, posterior
from ..bayes.priors import RiskPrior
from .capped import LOWER, UPPER, capped_bound
from .histories import Extreme, Histories
from .uncapped import lower_bound, upper_bound


@dataclass(frozen=True, eq=False, repr=False)
class WorstCase(Record):
    """The contamination behind a bound: probability `mass` at the risk level `point`.

    From 1 upwards the rest of the mass sits at 0, and the bound is `attained`. Below 1 the mean of
    one is made up by a vanishing mass that runs off to infinity, so the bound is only approached.
    """

    point: Real
    mass: Real
    attained: bool | NDArray[np.bool_]


@dataclass(frozen=True, eq=False, repr=False)
class CappedWorstCase(WorstCase):
    """Under a cap every bound is attained. The remaining mass sits at `rest`: 0, or the cap."""

    rest: Real


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Record):
    """The range of the factor. `sensitivity` is (upper − lower) / (2 × the base's factor)."""

    lower: Real
    upper: Real
    sensitivity: Real

    @property
    def posterior_regret(self) -> Real:
        """The factor whose worst squared-loss regret is least: the middle of the range."""
        return (self.lower + self.upper) / 2


@dataclass(frozen=True, eq=False, repr=False)
class SharpBounds(Bounds):
    """The infimum and supremum of the factor, with the contaminations that give them."""

    _points: tuple[Real, Real] = field(repr=False)
    _cap: Real | None = field(default=None, repr=False)

    @property
    def worst_lower(self) -> WorstCase:
        """The contamination that pulls the factor down most."""
        return _worst_case(self._points[0], self._cap)

    @property
    def worst_upper(self) -> WorstCase:
        """The contamination that pushes the factor up most."""
        return _worst_case(self._points[1], self._cap)


def bonus_malus_bounds(
    prior: RiskPrior,
    claims: ArrayLike,
    expected: ArrayLike,
    epsilon: ArrayLike,
    max_level: ArrayLike | None = None,
) -> SharpBounds:
    """Sharp bounds on the factor when a share `epsilon` of the prior is any law of mean one.

    With `max_level` that law lies on [0, max_level]. The base prior is untouched, so it is then no
    member of the class, and its own factor may lie outside the bounds.

    >>> from robustcred import Gamma
    >>> bounds = bonus_malus_bounds(Gamma(0.9, 0.9), claims=2, expected=0.1, epsilon=0.1)
    >>> bounds
    SharpBounds(lower=2.77935, upper=5.74338, sensitivity=0.511038)
    >>> bounds.worst_upper
    WorstCase(point=23.2759, mass=0.042963, attained=True)
    >>> bonus_malus_bounds(Gamma(0.9, 0.9), claims=2, expected=0.1, epsilon=0.1, max_level=10)
    SharpBounds(lower=2.77935, upper=4.37764, sensitivity=0.275566)
    """
    if max_level is None:
        cap = None
        policies = _histories(prior, claims, expected, epsilon)
        columns = blockwise(_sharp_block, 5, *policies)
    else:
        cap = number("max_level", max_level, above=1).copy()
        policies = _histories(prior, claims, expected, epsilon, cap)
        columns = blockwise(_sharp_block, 5, *policies, cap)
    lower, upper, sensitivity, lower_point, upper_point = map(result, columns)
    return SharpBounds(lower, upper, sensitivity, _points=(lower_point, upper_point), _cap=cap)


def relaxed_bounds(
    prior: RiskPrior, claims: ArrayLike, expected: ArrayLike, epsilon: ArrayLike
) -> Bounds:
    """The bounds of Wang Yixuan's formula, which are valid but often wider than the sharp ones.

    They put "mass" 1/u at u even where that exceeds 1, and leave out the mass at zero.
    """
    policies = _histories(prior, claims, expected, epsilon)
    lower, upper, sensitivity = map(result, blockwise(_relaxed_block, 3, *policies))
    return Bounds(lower, upper, sensitivity)


def _worst_case(point: Real, cap: Real | None) -> WorstCase:
    """The law of mean one on `point` and on 0, or if `point` is below 1, on it and the far end."""
    rest_at_zero = np.greater_equal(point, 1)
    mass = 1 / np.maximum(point, 1)
    if cap is None:
        return WorstCase(point=point, mass=mass, attained=rest_at_zero)
    return CappedWorstCase(
        point=point,
        mass=np.where(rest_at_zero, mass, (cap - 1) / (cap - np.minimum(point, 1))),
        attained=np.full(np.shape(point), True),
        rest=np.where(rest_at_zero, 0.0, cap),
    )


def _histories(
    prior: RiskPrior, claims: ArrayLike, expected: ArrayLike, epsilon: ArrayLike, cap: Real = np.inf
) -> Histories:
    """Check the arguments, and reduce the base prior to its factor and its weight."""
    k, total = checked_history(prior, claims, expected)
    # At ε = 1 nothing of the base is left, and one claim makes the factor unbounded.
    share = number("epsilon", epsilon, least=0, below=1)
    log_marginal, factor = posterior(prior, k, total)
    common_shape(history=factor, epsilon=share, max_level=cap)
    return Histories(k, total, base_factor=factor, log_weight=logit(share) - log_marginal)


def _sharp_block(
    k: Array, expected: Array, base_factor: Array, log_weight: Array, cap: Array | None = None
) -> list[Array]:
    lower, upper = _extremes(Histories(k, expected, base_factor, log_weight), sharp=True, cap=cap)
    sensitivity = (upper.shift - lower.shift) / (2 * base_factor)
    return [lower.factor, upper.factor, sensitivity, lower.point, upper.point]


def _relaxed_block(k: Array, expected: Array, base_factor: Array, log_weight: Array) -> list[Array]:
    lower, upper = _extremes(Histories(k, expected, base_factor, log_weight), sharp=False)
    sensitivity = (upper.shift - lower.shift) / (2 * base_factor)
    return [lower.factor, upper.factor, sensitivity]


def _extremes(
    policies: Histories, *, sharp: bool, cap: Array | None = None
) -> tuple[Extreme, Extreme]:
    """The lower and the upper bound."""
    uncertain = (policies.log_weight > -np.inf) & (policies.expected > 0)
    lower = lower_bound(policies, uncertain, sharp)
    upper = upper_bound(policies, uncertain, sharp)

    if cap is not None:
        for direction, bound in [(LOWER, lower), (UPPER, upper)]:
            rows = np.flatnonzero(uncertain & ((bound.point < 1) | (bound.point > cap)))
            capped = capped_bound(direction, bound.point[rows], policies.take(rows), cap[rows])
            bound.put(rows, capped)

    # With no history, or ε = 0, every contamination gives the same factor.
    rows = np.flatnonzero(~uncertain)
    lower.put(rows, Extreme(upper.factor[rows], upper.shift[rows], upper.point[rows]))
    return lower, upper
