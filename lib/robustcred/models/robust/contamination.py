"""Bounds on the bonus-malus factor over the priors (1 − ε) base + ε q, for any q of mean one.

Write f(u) = u^k exp(−λ u) for the likelihood, r₀ for the base's factor, and
w = ε / ((1 − ε) E_base f). A bound r is the root of

    |r − r₀| = w · max over u of min(1, 1/u) f(u) |u − r|,

with u above r for the upper bound and below r for the lower. The best u solves a quadratic. The
logarithm of this equation is convex in log(r − r₀) for the upper bound and in log((r₀ − r) / r) for
the lower, so Newton's method converges from any start, and nothing overflows. Claim-free policies
have closed forms. The `bonus_malus` notebook proves the reduction. `_capped` adds a cap on q.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, logit, wrightomega

from ..._core.checks import Array, Real, common_shape, number, result
from ..._core.numerics import blockwise, softplus
from ..._core.record import Record
from ..bayes.bonus_malus import checked_history, posterior
from ..bayes.priors import RiskPrior
from .capped import capped

_LAST_STEP = 1e-7  # Newton's error after a step this small is about its square
_MOST_STEPS = 200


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
    cap = None if max_level is None else number("max_level", max_level, above=1)
    lower, upper, sensitivity, *points = _solve(prior, claims, expected, epsilon, True, cap)
    kept = None if cap is None else np.array(cap)
    return SharpBounds(lower, upper, sensitivity, (points[0], points[1]), kept)


def relaxed_bounds(
    prior: RiskPrior, claims: ArrayLike, expected: ArrayLike, epsilon: ArrayLike
) -> Bounds:
    """The bounds of Wang Yixuan's formula, which are valid but often wider than the sharp ones.

    They put "mass" 1/u at u even where that exceeds 1, and leave out the mass at zero.
    """
    return Bounds(*_solve(prior, claims, expected, epsilon, sharp=False)[:3])


def _worst_case(point: Real, cap: Real | None) -> WorstCase:
    high, mass = np.greater_equal(point, 1), 1 / np.maximum(point, 1)
    if cap is None:
        return WorstCase(point, mass, high)
    mass = np.where(high, mass, (cap - 1) / (cap - np.minimum(point, 1)))
    return CappedWorstCase(point, mass, high | True, np.where(high, 0.0, cap))


def _solve(
    prior: RiskPrior,
    claims: ArrayLike,
    expected: ArrayLike,
    epsilon: ArrayLike,
    sharp: bool,
    cap: Array | None = None,
) -> list[Real]:
    k, total = checked_history(prior, claims, expected)
    # At ε = 1 nothing of the base is left, and one claim makes the factor unbounded.
    share = number("epsilon", epsilon, least=0, below=1)
    log_marginal, factor = posterior(prior, k, total)
    caps = [] if cap is None else [cap]
    common_shape(history=factor, epsilon=share, max_level=1 if cap is None else cap)
    log_weight = logit(share) - log_marginal
    columns = blockwise(partial(_block, sharp=sharp), 5, k, total, factor, log_weight, *caps)
    return [result(column) for column in columns]


def _block(
    k: Array, lam: Array, r0: Array, log_w: Array, cap: Array | None = None, *, sharp: bool
) -> list[Array]:
    """Lower and upper bound, sensitivity, and the two worst-case points."""
    # Without a claim the mass goes to 0 for the lower bound, and to 1 for the upper.
    at_zero, at_one = expit(log_w), expit(log_w - lam)
    lower, upper = r0 * expit(-log_w), r0 * expit(lam - log_w) + at_one
    fall, rise = r0 * at_zero, at_one * (1 - r0)
    low_point, high_point = np.zeros_like(r0), np.ones_like(r0)
    uncertain = (log_w > -np.inf) & (lam > 0)

    # After a long claim-free record, the point r + 1/λ < 1 does better than 1.
    i = np.flatnonzero(uncertain & (k == 0) & (lam * (1 - upper) > 1))
    rise[i] = wrightomega(log_w[i] - lam[i] * r0[i] - 1) / lam[i]
    upper[i] = r0[i] + rise[i]
    high_point[i] = upper[i] + 1 / lam[i]

    i = np.flatnonzero(uncertain & (k >= (1 if sharp else 0)))
    rise[i], high_point[i] = _upper(k[i], lam[i], r0[i], log_w[i], sharp)
    upper[i] = r0[i] + rise[i]

    # The relaxed lower bound lies at u → 0 for one claim, as above, and is 0 for none.
    i = np.flatnonzero(uncertain & (k >= (1 if sharp else 2)))
    lower[i], fall[i], low_point[i] = _lower(k[i], lam[i], r0[i], log_w[i], sharp)
    if not sharp:
        i = np.flatnonzero(uncertain & (k == 0))
        lower[i], fall[i] = 0, r0[i]

    if cap is not None:
        for sign, bound, move, point in [
            (-1, lower, fall, low_point),
            (1, upper, rise, high_point),
        ]:
            i = np.flatnonzero(uncertain & ((point < 1) | (point > cap)))
            bound[i], excess, x = capped(
                sign, *(each[i] for each in (point, k, lam, r0, log_w, cap))
            )
            move[i], point[i] = sign * excess, np.where(x > 0, x, cap[i])

    # With no history, or ε = 0, every contamination gives the same factor.
    i = np.flatnonzero(~uncertain)
    lower[i], fall[i], rise[i], low_point[i] = upper[i], 0, 0, 1
    return [lower, upper, (fall + rise) / (2 * r0), low_point, high_point]


def _upper(k: Array, lam: Array, r0: Array, log_w: Array, sharp: bool) -> tuple[Array, Array]:
    """r − r₀ and the worst-case point."""

    def best_gap(r: Array, k: Array, lam: Array) -> Array:
        x = lam * r
        tangent = _gap(k - x, x) / lam  # maximises f(u) (u − r) / u
        return (
            np.minimum(np.maximum(1 - r, tangent), _gap(k + 1 - x, x) / lam) if sharp else tangent
        )

    def log_pull(r: Array, gap: Array, k: Array, lam: Array, log_w: Array) -> Array:
        log_u = np.log(r + gap)
        log_mass = -np.maximum(log_u, 0) if sharp else -log_u
        return log_w + np.log(gap) + k * log_u + log_mass - lam * (r + gap)

    def step(s: Array, k: Array, lam: Array, r0: Array, log_w: Array) -> Array:
        rise = np.exp(s)
        r = r0 + rise
        gap = best_gap(r, k, lam)
        return (log_pull(r, gap, k, lam, log_w) - s) / (1 + rise / gap)

    # Start from the root with the gap held at its value at r₀: Lambert's W, roughly.
    gap = best_gap(r0, k, lam)
    z = log_pull(r0, gap, k, lam, log_w) - np.log(gap)
    w = softplus(z)
    start = np.log(gap) + np.where(z < -30, z, np.log(w - w * np.log1p(w) / (2 + w)))
    rise = np.exp(_newton(step, start, k, lam, r0, log_w))
    r = r0 + rise
    gap = best_gap(r, k, lam)
    return rise, np.where(gap == 1 - r, 1.0, r + gap)


def _gap(p: Array, x: Array) -> Array:
    """The positive root of g² − p g − x, without cancellation."""
    return np.maximum(p, 0) + 2 * x / (np.abs(p) + np.sqrt(p * p + 4 * x))


def _lower(
    k: Array, lam: Array, r0: Array, log_w: Array, sharp: bool
) -> tuple[Array, Array, Array]:
    """r, r₀ − r and the worst-case point. It works with u / r, since r may underflow."""

    def stationary(j: Array, x: Array) -> Array:
        return 2 * j / (x + j + 1 + np.sqrt((j + 1 - x) ** 2 + 4 * x))

    def best_ratio(r: Array, k: Array, lam: Array) -> Array:
        x = lam * r
        tangent = stationary(k - 1, x)
        return np.minimum(np.maximum(1 / r, tangent), stationary(k, x)) if sharp else tangent

    def step(y: Array, k: Array, lam: Array, log_r0: Array, log_w: Array) -> Array:
        log_share = -softplus(y)  # log(r / r₀)
        log_r = log_r0 + log_share
        r = np.exp(log_r)
        v = best_ratio(r, k, lam)
        log_u = log_r + np.log(v)
        log_mass = -np.maximum(log_u, 0) if sharp else -log_u
        miss = log_w + np.log1p(-v) + k * log_u + log_mass - lam * r * v - y
        return miss / (1 - np.expm1(log_share) * v / (1 - v))

    y = _newton(step, np.full_like(r0, -3.0), k, lam, np.log(r0), log_w)
    r = r0 * expit(-y)
    v = best_ratio(r, k, lam)
    return r, r0 * expit(y), np.where(v == 1 / r, 1.0, r * v)


def _newton(step: Callable[..., Array], start: Array, *data: Array) -> Array:
    """Iterate each element until its own step is small, so that neighbours do not affect it."""
    root, x, active = start.copy(), start, np.arange(start.size)
    for _ in range(_MOST_STEPS):
        change = step(x, *data)
        x = x + change
        # The relative term is for roots so far out that rounding alone exceeds the last step.
        moving = np.abs(change) > _LAST_STEP + 1e-13 * np.abs(x)
        if not moving.all() or not x.size:
            root[active] = x
            keep = np.flatnonzero(moving)
            if not keep.size:
                return root
            active, x, data = active[keep], x[keep], tuple(column[keep] for column in data)
    raise ValueError("claims or expected is too large for the bounds to be resolved in floats")
