"""The bounds of `contamination` when the contamination lies on [0, cap].

A worst contamination has two points, of which one is 0 or the cap; the `bonus_malus` notebook
proves it. Where the uncapped worst case fits under the cap, it stands. Where it lies beyond, it
moves down to the cap. That leaves the laws on some x ≤ 1 and the cap, and x is found by bisection.
The notation is that of `uncapped`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._core.checks import Array
from .histories import Extreme, Histories

LOWER, UPPER = -1, 1  # the direction in which a bound pushes the factor
_TINY = 1e-300


def capped_bound(direction: int, uncapped_point: Array, policies: Histories, cap: Array) -> Extreme:
    """A bound under the cap, for policies whose uncapped worst case lies below 1 or above it."""
    k, r0 = policies.claims, policies.base_factor
    if direction == UPPER:
        # Above the cap the base pulls harder than any contamination, and the upper bound is the
        # least pull downwards. It has x left of the trough of ψ; otherwise x is right of its peak.
        before_trough = r0 > cap
        searched = (uncapped_point < 1) | (before_trough & (k > 1))
        start = np.where(before_trough, 1e-13, r0)
    else:
        before_trough = np.zeros(r0.size, dtype=bool)
        searched = (uncapped_point < 1) & (k > 0)
        start = uncapped_point

    x = np.zeros_like(r0)  # where there is no search, the law is on 0 and the cap
    rows = np.flatnonzero(searched)
    x[rows] = _best_x(direction, start[rows], before_trough[rows], policies.take(rows), cap[rows])
    factor, shift = _factor(x, policies, cap)
    return Extreme(factor, shift, point=np.where(x > 0, x, cap))


def _factor(x: Array, policies: Histories, cap: Array) -> tuple[Array, Array]:
    """The factor under the law on x and the cap, and its excess over r₀ without cancellation.

    For a mean of one, x has the mass (cap − 1) / (cap − x), and the cap has (1 − x) / (cap − x).
    """
    k, expected, r0, log_w = policies
    log_share = log_w - np.log(cap - x)
    log_at_x = log_share + np.log(cap - 1) + np.where(k > 0, k * np.log(x), 0) - expected * x
    log_at_cap = log_share + np.log1p(-x) + k * np.log(cap) - expected * cap
    largest = np.maximum(np.maximum(log_at_x, log_at_cap), 0)
    weights = np.exp([-largest, log_at_x - largest, log_at_cap - largest])
    base, at_x, at_cap = weights / weights.sum(axis=0)  # the posterior probabilities
    factor = base * r0 + at_x * x + at_cap * cap
    return factor, at_x * (x - r0) + at_cap * (cap - r0)


def _best_x(
    direction: int, start: Array, before_trough: NDArray[np.bool_], policies: Histories, cap: Array
) -> Array:
    """The point of tangency; or else 1, a rival that no tangent finds."""
    tangency = _tangency(direction, start, before_trough, policies, cap)
    at_tangency, _ = _factor(tangency, policies, cap)
    at_one, _ = _factor(np.ones_like(tangency), policies, cap)
    return np.where(direction * at_one >= direction * at_tangency, 1.0, tangency)


def _tangency(
    direction: int, start: Array, before_trough: NDArray[np.bool_], policies: Histories, cap: Array
) -> Array:
    """The x at which the tangent to ψ(u) = ±(u − r) f(u) meets ψ at the cap, where r is x's factor.

    The bisection is in log x, between `start` and 1. The factor is flat at the optimum, so half the
    digits of x are enough.

    ψ is concave at that x, but this needs no test. Wherever ψ falls it is first concave and then
    convex, and after its trough it rises. So a falling tangent from the convex part passes below ψ
    at the cap, and sends the search to the left.
    """
    k, expected, r0, log_w = policies
    log_f_at_cap = k * np.log(cap) - expected * cap
    log_weight_of_x = log_w + np.log(cap - 1)
    log_at_cap = log_w + log_f_at_cap

    low = np.log(np.clip(start, _TINY, 1))
    width = -low
    narrow_enough = 1e-5 / np.sqrt(1 + k + expected)
    while True:
        unsolved = width > narrow_enough
        if not unsolved.any():
            return np.exp(low + width / 2)
        width = np.where(unsolved, width / 2, width)
        log_x = low + width
        x = np.exp(log_x)
        room = cap - x
        log_f = k * log_x - expected * x

        # Posterior weights, up to a common factor, as in `_factor`.
        log_at_x = log_weight_of_x + log_f
        largest = np.maximum(np.maximum(log_at_x, log_at_cap), 0)
        base = room * np.exp(-largest)
        at_x = np.exp(log_at_x - largest)
        at_cap = np.exp(log_at_cap - largest) * (1 - x)
        total = base + at_x + at_cap
        gap = (base * (x - r0) - at_cap * room) / total  # x − r, without cancellation
        gap_at_cap = (base * (cap - r0) + at_x * room) / total  # cap − r

        # ψ′(x), and the tangent's height over ψ at the cap. Both are in units of f(x) / x.
        slope = direction * (x + gap * (k - expected * x))
        f_at_cap = np.exp(np.minimum(log_f_at_cap - log_f + log_x, 690))
        clearance = slope * room + direction * (x * gap - gap_at_cap * f_at_cap)

        if direction == UPPER:
            before_peak = ((gap < 0) | (slope > 0)) & ~before_trough
        else:
            before_peak = (gap < 0) & (slope > 0)
        go_right = before_peak | ((slope <= 0) & (clearance > 0))
        low = np.where(unsolved & go_right, log_x, low)
