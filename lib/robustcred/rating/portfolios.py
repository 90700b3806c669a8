"""From a file's portfolio to the rows that a model takes."""

import warnings
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._core.groups import Groups
from ..files import periods
from ..files.portfolio import Portfolio
from .experience import Experience, across_groups
from .windows import NO_PERIOD, period_numbers


def losses_of(portfolio: Portfolio) -> Experience:
    """The portfolio's ratios, without their times."""
    return Experience(
        risks=portfolio.groups,
        ratio=portfolio.ratio,
        exposure=portfolio.exposure,
        expected=portfolio.expected,
        groups=portfolio.hierarchy,
        policies=portfolio.policies,
    )


def claims_of(portfolio: Portfolio) -> Experience:
    """The same rows, with their claim frequencies as the ratios."""
    if portfolio.claims is None:
        raise ValueError("portfolio must have a claims column")
    frequency = portfolio.claims / np.where(portfolio.exposure > 0, portfolio.exposure, 1)
    return replace(losses_of(portfolio), ratio=frequency)


def without_groups(portfolio: Portfolio) -> Portfolio:
    """The portfolio for a model without a hierarchy, where a risk may change its group.

    A label that stands under two groups in one period stays two risks, named as "North / 7".
    Without periods, so does every label under two groups.
    """
    if not portfolio.hierarchy:
        return portfolio
    labels = Groups.of(portfolio.risk)
    risks = across_groups(labels, portfolio.groups, _periods(portfolio))
    risks_per_label = np.bincount(labels.codes[risks.first])
    is_shared = pl.Series(risks_per_label[labels.codes] > 1)
    path = pl.concat_str([*portfolio.hierarchy, portfolio.risk], separator=" / ")
    names = pl.select(pl.when(is_shared).then(path).otherwise(portfolio.risk)).to_series()
    return replace(portfolio, risk=names, groups=risks, hierarchy=())


def _periods(portfolio: Portfolio) -> NDArray[np.intp]:
    """A number for each row's period. Without a column of periods, all rows share one."""
    exposed = portfolio.exposure > 0
    if portfolio.period is None:
        return np.where(exposed, 0, NO_PERIOD)
    try:
        with warnings.catch_warnings(action="ignore"):  # a gap does not make two risks of one
            time, _ = periods.times_of(portfolio)
    except ValueError:  # periods without an order can still be told apart
        return np.where(exposed, Groups.of(portfolio.period).codes, NO_PERIOD)
    return period_numbers(portfolio.groups, time, exposed)
