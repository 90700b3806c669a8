"""The bounds of `contamination` when the contamination lies on [0, cap].

A worst contamination has two points, of which one is 0 or the cap; the `bonus_malus` notebook
proves it. Where the uncapped worst case fits under the cap, it stands. Where it lies beyond, it
moves down to the cap. That leaves the laws on some x ≤ 1 and the cap, and x is found by bisection.
"""

import numpy as np
from numpy.typing import NDArray

from ..._core.checks import Array

_TINY = 1e-300


def capped(
    sign: int, point: Array, k: Array, lam: Array, r0: Array, log_w: Array, cap: Array
) -> tuple[Array, Array, Array]:
    """The bound, its excess over r₀, and x. `sign` is 1 for the upper bound and −1 for the lower.

    `point` is the uncapped worst case, which lies below 1 or above the cap.
    """
    x = np.zeros_like(r0)
    # Above the cap the base pulls harder than any contamination, and the upper bound is the least
    # pull downwards. It has x left of the trough of ψ; in all other cases x is right of its peak.
    before_trough = (sign > 0) & (r0 > cap)
    i = np.flatnonzero(((point < 1) & ((k > 0) | (sign > 0))) | (before_trough & (k > 1)))
    data = [column[i] for column in (k, lam, r0, log_w, cap)]
    start = np.where(before_trough, 1e-13, r0 if sign > 0 else point)[i]
    found = _tangent(sign, np.log(np.clip(start, _TINY, 1)), before_trough[i], *data)
    # The far end, all the mass at 1, is a rival that no tangent finds.
    best, at_one = (sign * _factor(each, *data)[0] for each in (found, np.ones(i.size)))
    x[i] = np.where(at_one >= best, 1.0, found)
    return *_factor(x, k, lam, r0, log_w, cap), x


def _factor(
    x: Array, k: Array, lam: Array, r0: Array, log_w: Array, cap: Array
) -> tuple[Array, Array]:
    """The factor under the law on x and the cap, and its excess over r₀ without cancellation."""
    log_share = log_w - np.log(cap - x)
    log_near = log_share + np.log(cap - 1) + np.where(k > 0, k * np.log(x), 0) - lam * x
    log_far = log_share + np.log1p(-x) + k * np.log(cap) - lam * cap
    top = np.maximum(np.maximum(log_near, log_far), 0)
    weights = np.exp([-top, log_near - top, log_far - top])
    base, near, far = weights / weights.sum(axis=0)  # the posterior probabilities
    return base * r0 + near * x + far * cap, near * (x - r0) + far * (cap - r0)


def _tangent(
    sign: int,
    low: Array,
    before_trough: NDArray[np.bool_],
    k: Array,
    lam: Array,
    r0: Array,
    log_w: Array,
    cap: Array,
) -> Array:
    """The x at which the tangent to ψ(u) = ±(u − r) f(u) meets ψ at the cap, where r is x's factor.

    The bisection is in log x, from `low`. The factor is flat at the optimum, so half the digits of
    x are enough.
    """
    width, enough = -low, 1e-5 / np.sqrt(1 + k + lam)
    log_at_cap, log_spare = k * np.log(cap) - lam * cap, log_w + np.log(cap - 1)
    while (open_ := width > enough).any():
        width = np.where(open_, width / 2, width)
        log_x = low + width
        x = np.exp(log_x)
        room, log_f = cap - x, k * log_x - lam * x
        # Posterior weights, up to a common factor, of the base, of x, and of the cap for each unit
        # of 1 − x. From them x − r and cap − r follow without cancellation.
        log_near, log_far = log_spare + log_f, log_w + log_at_cap
        top = np.maximum(np.maximum(log_near, log_far), 0)
        base, near, far = (
            room * np.exp(-top),
            np.exp(log_near - top),
            np.exp(log_far - top) * (1 - x),
        )
        total = base + near + far
        gap, gap_at_cap = (
            (base * (x - r0) - far * room) / total,
            (base * (cap - r0) + near * room) / total,
        )
        # x ψ′ and x² ψ″, over f(x).
        score = k - lam * x
        slope = sign * (x + gap * score)
        concave = sign * (2 * x * score + gap * (score * score - k)) < 0
        ratio = np.exp(np.minimum(log_at_cap - log_f + log_x, 690))  # x f(cap) / f(x)
        above_cap = slope * room + sign * (x * gap - gap_at_cap * ratio) > 0
        before_peak = (gap < 0) | (slope > 0) if sign > 0 else (gap < 0) & (slope > 0)
        further = (before_peak & ~before_trough) | (concave & (slope <= 0) & above_cap)
        low = np.where(open_ & further, log_x, low)
    return np.exp(low + width / 2)
