"""The three models of `rate`. Each gives its fit, its columns, and its name and parameters."""

import warnings
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.checks import Array
from ..files import periods
from ..files.portfolio import Portfolio
from ..files.table import first_of
from ..models.linear.balanced import balanced_bayes_premium, balanced_credibility
from ..models.linear.buhlmann import CredibilityFit, rate_groups
from ..models.linear.hierarchy import HierarchicalFit, hierarchical_credibility
from ..models.linear.regression import RegressionFit, rate_lines

Fit: TypeAlias = CredibilityFit | HierarchicalFit | RegressionFit
Rated: TypeAlias = tuple[Fit, dict[str, Array], list[str]]


class Choices(NamedTuple):
    """Balanced loss, and for each structure parameter an estimator or the known value."""

    omega: float
    target: Any
    collective: str | float
    within: Any
    between: Any


def classical(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    # The reader has grouped the rows already, and the labels stay in polars.
    groups, (_, _, collective, within, between) = portfolio.groups, choices
    fit = rate_groups(groups.first, groups, ratio, weight, collective, within, between)
    if isinstance(collective, str):
        collective = f"weighted by {collective if fit.between else 'exposure'}"
    lines = [
        "Bühlmann-Straub",
        _line("collective mean", fit.collective, collective),
        _line("within variance", fit.within, within),
        _line("between variance", fit.between, between),
    ]
    if fit.between:
        lines.append(
            _line("within / between", fit.within / fit.between, "the exposure at which Z = 0.5")
        )
    return fit, _balanced(fit, choices), lines


def hierarchy(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    _refuse(
        "--group",
        collective=choices.collective != "credibility",
        between=not isinstance(choices.between, str),
    )
    levels: list[Any] = [*portfolio.hierarchy, portfolio.groups.codes]
    fit = hierarchical_credibility(
        levels, ratio, weight, within=choices.within, between=choices.between
    )
    columns, node = _balanced(fit, choices), np.arange(fit.risks.size)
    for depth in range(len(levels) - 1, 0, -1):
        node, level = fit.levels[depth].parent[node], fit.levels[depth - 1]
        aim = level.experience if choices.target == "experience" else fit.collective
        premiums = balanced_bayes_premium(level.premiums, aim, choices.omega)
        columns[f"group_{depth}_premium"] = np.asarray(premiums)[node]
    names = [*(f"group_{depth}" for depth in range(1, len(levels))), "risks"]
    lines = [
        "Hierarchy",
        _line("collective mean", fit.collective, "weighted by credibility"),
        _line("within variance", fit.within, choices.within),
        *(
            _line(f"between {name}", v, choices.between)
            for name, v in zip(names, fit.between, strict=True)
        ),
    ]
    return fit, columns, lines


def trend(portfolio: Portfolio, ratio: Array, weight: Array, choices: Choices) -> Rated:
    omega, target, collective, within, between = choices
    _refuse("--trend", group=bool(portfolio.hierarchy), collective=collective != "credibility")
    _refuse("--trend", within=within != "pooled", between=not isinstance(between, str))
    time, line = periods.times_of(portfolio)
    fit = rate_lines(portfolio.groups.first, portfolio.groups, time, ratio, weight, between)
    premium, z = fit.predict(1, omega, target), fit.credibility[:, [0, 1], [0, 1]]
    z = omega * (target == "experience") * (fit.exposure > 0)[:, None] + (1 - omega) * z
    columns = {"experience": fit.predict(1, omega=1), "credibility": z[:, 0], "premium": premium}
    columns |= {"slope_credibility": z[:, 1], "slope": premium - fit.predict(0, omega, target)}
    if len(below := portfolio.risks.filter(premium < 0)) and ratio.min() >= 0:
        warnings.warn(
            f"the line, and so the premium, is below 0 for {first_of(below, 1)}", stacklevel=2
        )
    if portfolio.expected is not None:
        warnings.warn(
            "the factor has a trend, but the premium uses the tariff's average rate so far; "
            "multiply the factor by the next period's tariff instead",
            stacklevel=2,
        )
    lines = [
        "Regression credibility",
        _line(
            "collective",
            fit.predict(1, 1, "collective")[0],
            f"in the period after {list(line)[-1]}, as all premiums",
        ),
        _line("collective slope", fit.collective[1], "a period"),
        _line("within variance", fit.within, within),
        _line("between levels", fit.between[0], between),
        _line("between slopes", fit.between[1], between),
    ]
    return fit, columns, lines


def _refuse(model: str, **clashes: bool) -> None:
    for name in (name for name, clash in clashes.items() if clash):
        given = "--group" if name == "group" else f"this choice of --{name}"
        raise ValueError(f"there is no model for {model} together with {given}")


def _balanced(fit: CredibilityFit | HierarchicalFit, choices: Choices) -> dict[str, Array]:
    balanced = balanced_credibility(fit, choices.omega, choices.target)
    return {
        "experience": fit.experience,
        "credibility": balanced.credibility,
        "premium": balanced.premiums,
    }


def _line(name: str, value: float, how: str | float) -> str:
    return f"  {name:<17} {value:<16.10g} {how if isinstance(how, str) else 'given'}"
