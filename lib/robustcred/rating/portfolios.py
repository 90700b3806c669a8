"""From a file's portfolio to the rows that a model takes."""

from dataclasses import replace

import numpy as np
import polars as pl

from .._core.groups import Groups
from ..files import periods
from ..files.portfolio import Portfolio
from .experience import Experience, across_groups
from .windows import period_numbers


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
    period = np.zeros(portfolio.groups.size, dtype=np.intp)
    if portfolio.period is not None:
        try:
            time, _ = periods.times_of(portfolio)
            period = period_numbers(portfolio.groups, time, portfolio.exposure > 0)
        except ValueError:  # periods without an order can still be told apart
            period = Groups.of(portfolio.period).codes
    labels = Groups.of(portfolio.risk)
    risks = across_groups(labels, portfolio.groups, period)
    risks_with_label = np.bincount(labels.codes[risks.first])[labels.codes]
    paths = pl.select(pl.concat_str([*portfolio.hierarchy, portfolio.risk], separator=" / "))
    names = paths.to_series().zip_with(pl.Series(risks_with_label > 1), portfolio.risk)
    return replace(portfolio, risk=names, groups=risks, hierarchy=())
