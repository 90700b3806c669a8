"""The bounds of `contamination` when the contamination may be any law of mean one.

Write f(u) = u^k exp(−λ u) for the likelihood, r₀ for the base's factor, and
w = ε / ((1 − ε) E_base f). A bound r is the root of

    |r − r₀| = w · max over u of mass(u) f(u) |u − r|,

with u above r for the upper bound and below r for the lower. The mass is min(1, 1/u) for the sharp
bounds, and 1/u for the relaxed ones. The best u solves a quadratic. The logarithm of this equation
is convex in log(r − r₀) for the upper bound and in log((r₀ − r) / r) for the lower, so Newton's
method converges from any start, and nothing overflows. Claim-free policies have closed forms. The
`bonus_malus` notebook proves the reduction.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, wrightomega

from ..._core.checks import Array
from ..._core.numerics import softplus
from .histories import Extreme, Histories

_LAST_STEP = 1e-7  # Newton's error after a step this small is about its square
_MOST_STEPS = 200


def upper_bound(policies: Histories, uncertain: NDArray[np.bool_], sharp: bool) -> Extreme:
    """The greatest factor. Where it is not `uncertain`, all contaminations give the same."""
    k, expected, r0, log_w = policies

    # Without a claim, all the mass goes to 1.
    posterior_at_one = expit(log_w - expected)
    upper = Extreme(
        factor=r0 * expit(expected - log_w) + posterior_at_one,
        shift=posterior_at_one * (1 - r0),
        point=np.ones_like(r0),
    )

    # After a long claim-free record, the point r + 1/λ < 1 does better than 1.
    rows = np.flatnonzero(uncertain & (k == 0) & (expected * (1 - upper.factor) > 1))
    upper.put(rows, _upper_after_long_record(policies.take(rows)))

    rows = np.flatnonzero(uncertain & (k > 0) if sharp else uncertain)
    upper.put(rows, _upper_root(policies.take(rows), sharp))
    return upper


def lower_bound(policies: Histories, uncertain: NDArray[np.bool_], sharp: bool) -> Extreme:
    """The least factor, where it is `uncertain`."""
    k, _, r0, log_w = policies

    # Without a claim, the mass goes to 0.
    lower = Extreme(factor=r0 * expit(-log_w), shift=-r0 * expit(log_w), point=np.zeros_like(r0))

    if sharp:
        rows = np.flatnonzero(uncertain & (k > 0))
    else:
        # The mass 1/u cancels one claim. So the form above holds for one, and none gives 0.
        claim_free = uncertain & (k == 0)
        lower.factor[claim_free] = 0
        lower.shift[claim_free] = -r0[claim_free]
        rows = np.flatnonzero(uncertain & (k > 1))
    lower.put(rows, _lower_root(policies.take(rows), sharp))
    return lower


def _upper_after_long_record(policies: Histories) -> Extreme:
    """λ (r − r₀) = W(w exp(−λ r₀ − 1)), with Lambert's W."""
    _, expected, r0, log_w = policies
    rise = wrightomega(log_w - expected * r0 - 1) / expected
    factor = r0 + rise
    return Extreme(factor, shift=rise, point=factor + 1 / expected)


def _upper_root(policies: Histories, sharp: bool) -> Extreme:
    r0 = policies.base_factor

    # Start from the root with the gap u − r held at its value at r₀. Then (r − r₀) / gap is
    # about Lambert's W of exp(z), for which an approximation serves.
    gap = _best_gap(r0, policies, sharp)
    z = _log_pull(r0, gap, policies, sharp) - np.log(gap)
    soft = softplus(z)
    log_lambert = np.where(z < -30, z, np.log(soft - soft * np.log1p(soft) / (2 + soft)))

    rise = np.exp(_newton(_upper_step, np.log(gap) + log_lambert, policies, sharp))
    factor = r0 + rise
    gap = _best_gap(factor, policies, sharp)
    return Extreme(factor, shift=rise, point=np.where(gap == 1 - factor, 1.0, factor + gap))


def _upper_step(log_rise: Array, policies: Histories, sharp: bool) -> Array:
    """Newton's step in log(r − r₀)."""
    rise = np.exp(log_rise)
    factor = policies.base_factor + rise
    gap = _best_gap(factor, policies, sharp)
    return (_log_pull(factor, gap, policies, sharp) - log_rise) / (1 + rise / gap)


def _log_pull(factor: Array, gap: Array, policies: Histories, sharp: bool) -> Array:
    """The logarithm of w · mass(u) f(u) (u − r), at u = r + gap."""
    k, expected, _, log_w = policies
    u = factor + gap
    log_u = np.log(u)
    return log_w + np.log(gap) + k * log_u + _log_mass(log_u, sharp) - expected * u


def _best_gap(factor: Array, policies: Histories, sharp: bool) -> Array:
    """u − r, for the u above r that pulls hardest."""
    k, expected = policies.claims, policies.expected
    x = expected * factor
    with_mass_over_u = _positive_root(k - x, x) / expected  # maximises f(u) (u − r) / u
    if not sharp:
        return with_mass_over_u
    with_mass_one = _positive_root(k + 1 - x, x) / expected  # maximises f(u) (u − r)
    # The first holds above 1 and the second below. If neither is on its own side, u is 1.
    return np.minimum(np.maximum(1 - factor, with_mass_over_u), with_mass_one)


def _positive_root(p: Array, x: Array) -> Array:
    """The positive root of g² − p g − x, without cancellation."""
    return np.maximum(p, 0) + 2 * x / (np.abs(p) + np.sqrt(p * p + 4 * x))


def _lower_root(policies: Histories, sharp: bool) -> Extreme:
    """This side works with the ratio u / r and with logarithms, since r may underflow."""
    r0 = policies.base_factor
    log_odds = _newton(_lower_step, np.full_like(r0, -3.0), policies, sharp)
    factor = r0 * expit(-log_odds)
    ratio = _best_ratio(factor, policies, sharp)
    point = np.where(ratio == 1 / factor, 1.0, factor * ratio)
    return Extreme(factor, shift=-r0 * expit(log_odds), point=point)


def _lower_step(log_odds: Array, policies: Histories, sharp: bool) -> Array:
    """Newton's step in log((r₀ − r) / r)."""
    k, expected, r0, log_w = policies
    log_share = -softplus(log_odds)  # log(r / r₀)
    log_factor = np.log(r0) + log_share
    factor = np.exp(log_factor)
    ratio = _best_ratio(factor, policies, sharp)
    log_u = log_factor + np.log(ratio)
    # The logarithm of w · mass(u) f(u) (r − u) / r.
    log_pull = (
        log_w + np.log1p(-ratio) + k * log_u + _log_mass(log_u, sharp) - expected * factor * ratio
    )
    return (log_pull - log_odds) / (1 - np.expm1(log_share) * ratio / (1 - ratio))


def _best_ratio(factor: Array, policies: Histories, sharp: bool) -> Array:
    """u / r, for the u below r that pulls hardest. The three cases are those of `_best_gap`."""
    x = policies.expected * factor
    with_mass_over_u = _peak_ratio(policies.claims - 1, x)
    if not sharp:
        return with_mass_over_u
    with_mass_one = _peak_ratio(policies.claims, x)
    return np.minimum(np.maximum(1 / factor, with_mass_over_u), with_mass_one)


def _peak_ratio(power: Array, x: Array) -> Array:
    """The v in [0, 1] that maximises v^power exp(−x v) (1 − v)."""
    return 2 * power / (x + power + 1 + np.sqrt((power + 1 - x) ** 2 + 4 * x))


def _log_mass(log_u: Array, sharp: bool) -> Array:
    return -np.maximum(log_u, 0) if sharp else -log_u


def _newton(
    step: Callable[[Array, Histories, bool], Array], start: Array, policies: Histories, sharp: bool
) -> Array:
    """Iterate each policy until its own step is small, so that neighbours do not affect it."""
    roots = start.copy()
    x, unsolved = start, np.arange(start.size)
    for _ in range(_MOST_STEPS):
        change = step(x, policies, sharp)
        x = x + change
        # The relative term is for roots so far out that rounding alone exceeds the last step.
        moving = np.flatnonzero(np.abs(change) > _LAST_STEP + 1e-13 * np.abs(x))
        if moving.size < x.size:
            roots[unsolved] = x
            x, unsolved, policies = x[moving], unsolved[moving], policies.take(moving)
        if not unsolved.size:
            return roots
    raise ValueError("claims or expected is too large for the bounds to be resolved in floats")
