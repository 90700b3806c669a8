"""Capping large losses, so that one bad period does not drown the differences between risks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._core.checks import Array, scalar
from ..._core.numerics import weighted_mean
from ..._core.record import Record
from .buhlmann import checked_observations


@dataclass(frozen=True, eq=False, repr=False)
class CappedLosses(Record):
    """The result of `cap_losses`, with one entry a period.

    Attributes
    ----------
    ratio : ndarray
        The new ratio: (loss − excess) / weight + Σ excess / Σ weight.
    excess : ndarray
        max(loss − cap, 0).

    Examples
    --------
    >>> import robustcred as rc
    >>> rc.cap_losses([1, 2, 21], [2, 1, 1], cap=9).excess
    array([ 0.,  0., 12.])
    """

    ratio: Array
    excess: Array


def cap_losses(ratio: ArrayLike, weight: ArrayLike | None, cap: float) -> CappedLosses:
    """Limit each period's loss, ratio × weight, and spread the excess over all periods by weight.

    The new ratio is min(loss, cap) / weight + Σ excess / Σ weight, so the total loss is kept.

    Parameters
    ----------
    ratio : array_like
        Each period's loss per unit of exposure.
    weight : array_like or None
        Each period's exposure; None stands for 1.
    cap : float
        The largest loss that a period keeps as its own.

    Returns
    -------
    CappedLosses
        The new ratios, and each period's excess.

    Examples
    --------
    >>> import robustcred as rc
    >>> rc.cap_losses([1, 2, 21], [2, 1, 1], cap=9)
    CappedLosses(ratio=[4, 5, 12], excess=[0, 0, 12])
    """
    x, w, _ = checked_observations(np.size(ratio), ratio, weight)
    excess = np.maximum(x * w - scalar("cap", cap, above=0), 0)
    capped = x - weighted_mean(excess, w)
    loading = excess.sum() / w.sum()
    return CappedLosses(ratio=capped + loading, excess=excess)
