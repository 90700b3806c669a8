"""Which rows make up one period, when risks may renew on dates of their own."""

import numpy as np
from numpy.typing import NDArray

from .._core.checks import Array
from .._core.groups import Groups


def period_numbers(risks: Groups, time: Array, exposed: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Each row's period, counted from 0. A row without exposure gets −1.

    Where the risks share their dates, each distinct time is a period. Where times lie closer than
    a risk's own do, as with annual policies that renew all through the year, a period is one term
    long, and periods are counted back from the last date.
    """
    risk, when = risks.codes[exposed], time[exposed]
    distinct, period = np.unique(when, return_inverse=True)
    term = _term(risk, when)
    if term and np.median(np.diff(distinct)) < 0.75 * term:
        latest = np.full(risks.first.size, -np.inf)
        np.maximum.at(latest, risk, when)
        # A risk's last row is placed by its date, and the others in whole terms before it, so
        # that a leap day moves none across the edge of a period.
        last_row_back = np.floor((distinct[-1] - latest[risk]) / term + 1e-9)
        terms_back = last_row_back + np.round((latest[risk] - when) / term)
        period = np.unique(-terms_back, return_inverse=True)[1]
    numbers = np.full(time.size, -1)
    numbers[exposed] = period
    return numbers


def _term(risk: NDArray[np.intp], time: Array) -> float:
    """The usual time from one row of a risk to its next, or 0 if no risk has two times.

    It is a low quantile: missing periods make longer gaps, and a few odd dates shorter ones.
    """
    order = np.lexsort((time, risk))
    gaps = np.diff(time[order])
    gaps = gaps[(np.diff(risk[order]) == 0) & (gaps > 0)]
    return float(np.quantile(gaps, 0.2, method="lower")) if gaps.size else 0.0
