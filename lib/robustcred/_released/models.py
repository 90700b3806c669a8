"""`robustcred.files.models`, on the table of models in `robustcred.rating`."""

from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from .._core.checks import Array
from ..files import periods
from ..files.portfolio import Portfolio
from ..rating import choices as current
from ..rating import summaries
from ..rating.models import Fit, estimate
from ..rating.portfolios import losses_of

__all__ = ["Choices", "Fit", "Rated", "classical", "hierarchy", "trend"]

Rated: TypeAlias = tuple[Fit, dict[str, Array], list[str]]


class Choices(NamedTuple):
    """Balanced loss, and for each structure parameter an estimator or the known value."""

    omega: float
    target: Any
    collective: str | float
    within: Any
    between: Any


def classical(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    return _rated("classical", portfolio, ratio, weight, choices)


def hierarchy(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    return _rated("hierarchy", portfolio, ratio, weight, choices)


def trend(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    model = current.model_of_losses(trend=True, grouped=bool(portfolio.hierarchy))
    return _rated(model, portfolio, ratio, weight, choices)


def _rated(model: str, portfolio: Portfolio, ratio: Array, weight: Array, old: Choices) -> Rated:
    choices = current.Choices(model=model, **old._asdict())
    rows = replace(losses_of(portfolio), ratio=ratio, exposure=weight)
    last_period = ""
    if model == "trend":
        time, timeline = periods.times_of(portfolio)
        rows = replace(rows, time=time)
        last_period = list(timeline)[-1]
    found = estimate(rows, choices)
    columns = {**found.columns, "premium": found.charged()}
    return found.fit, columns, summaries.of_fit(found.fit, choices, last_period)
