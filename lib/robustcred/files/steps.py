"""The step from one period to the next, and the places where a portfolio departs from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.checks import Array

LEAP_DAYS = 0.01  # the share of a year by which whole years may miss their usual length
_ROUNDING = 1e-6
_COMMON = 0.2  # the share of the votes that makes a step common


@dataclass(frozen=True)
class Steps:
    """Every step from one of a risk's times to its next, and the distinct times of all risks."""

    risk: NDArray[np.intp]
    start: Array
    end: Array
    times: Array

    @classmethod
    def of(cls, risk: NDArray[np.intp], time: Array) -> "Steps":
        """From each row's risk and time, in any order."""
        times = np.unique(time)
        return cls.among(times, risk, np.searchsorted(times, time))

    @classmethod
    def among(cls, times: Array, risk: NDArray[np.intp], place: NDArray[np.intp]) -> "Steps":
        """From the distinct times in order, and each row's risk and place among them."""
        # One number for a risk and a time sorts far quicker than the two columns do.
        keys = risk * times.size + place
        if np.any(keys[1:] < keys[:-1]):
            risk, place = np.divmod(np.sort(keys), times.size)
        before = np.flatnonzero((risk[1:] == risk[:-1]) & (place[1:] > place[:-1]))
        return cls(risk[before], times[place[before]], times[place[before + 1]], times)

    @property
    def lengths(self) -> Array:
        return self.end - self.start


def usual_step(steps: Steps) -> float:
    """The length of a period, for a trend and for a back-test alike.

    Each risk has one vote, which it spreads over its steps, so no single risk sets the step for
    all. The length with most votes wins, and the shorter in a tie. But risks that lack periods
    make long steps, so a shorter length wins if it is common and leaves the periods even.
    """
    if steps.risk.size == 0:  # no risk has two periods
        return float(np.diff(steps.times).min()) if steps.times.size > 1 else 1.0
    lengths, kind = _distinct(steps.lengths)
    steps_per_risk = np.bincount(steps.risk)
    votes = np.bincount(kind, weights=1 / steps_per_risk[steps.risk]).round(6)
    winner = int(votes.argmax())
    for shorter in np.flatnonzero(votes[:winner] >= _COMMON * votes.sum()):
        length = float(lengths[shorter])
        voters = steps.risk[kind == shorter]
        several_risks = voters[0] != voters[-1]
        slack = LEAP_DAYS * length
        even = are_multiples(lengths, length, slack).all() and holes(steps, length, slack).size == 0
        if several_risks and even:
            return length
    return float(lengths[winner])


def _distinct(lengths: Array) -> tuple[Array, NDArray[np.intp]]:
    """The lengths that differ by more than rounding, shortest first, and which each step has."""
    exact = np.unique(lengths)
    distinct = exact[np.append(True, exact[1:] > exact[:-1] * (1 + _ROUNDING))]
    return distinct, np.searchsorted(distinct, lengths, side="right") - 1


def are_multiples(lengths: Array, step: float, slack: float = 0.0) -> NDArray[np.bool_]:
    """Which lengths are one or more whole steps, to within the `slack`."""
    whole = step * np.maximum(np.round(lengths / step), 1)
    return np.abs(lengths - whole) <= np.maximum(_ROUNDING * whole, slack)


def holes(steps: Steps, step: float, slack: float) -> NDArray[np.intp]:
    """The places in `steps.times` after which no risk has a period for more than a step."""
    return np.flatnonzero(np.diff(steps.times) > step + max(_ROUNDING * step, slack))
