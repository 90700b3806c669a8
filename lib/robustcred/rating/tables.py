"""From a portfolio and the choices to the table of premiums that the commands write."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from .._core.checks import Array
from .._core.messages import Argument, InputWarning
from ..files import periods
from ..files.portfolio import Portfolio
from ..files.table import first_of
from . import summaries
from .choices import Choices
from .linex import policy_premiums
from .models import Estimate, Fit, estimate
from .portfolios import claims_of, losses_of, without_groups


class Rating(NamedTuple):
    """One row a risk, a summary for the terminal, and the fit behind both."""

    table: pl.DataFrame
    summary: list[str]
    fit: Fit


def rate_losses(portfolio: Portfolio, choices: Choices) -> Rating:
    """Credibility premiums for one unit of exposure. This is `robustcred rate`.

    Under a tariff, a premium is the risk's factor times its average tariff rate.
    """
    if choices.model != "hierarchy":
        portfolio = without_groups(portfolio)
    rows = losses_of(portfolio)
    last_period = ""
    if choices.model == "trend":
        time, timeline = periods.times_of(portfolio)
        rows = replace(rows, time=time, time_to_rate=1.0)
        last_period = list(timeline)[-1]
    found = estimate(rows, choices)
    _warn_of_losses(portfolio, choices, found)
    summary = portfolio.describe(trend=choices.model == "trend")
    summary += summaries.of_losses(found, choices, last_period)
    return Rating(_table_of_losses(portfolio, choices, found), summary, found.fit)


def _table_of_losses(portfolio: Portfolio, choices: Choices, found: Estimate) -> pl.DataFrame:
    columns: dict[str, pl.Series | Array] = {}
    for depth, labels in enumerate(portfolio.hierarchy, 1):
        columns[f"group_{depth}"] = labels.gather(portfolio.groups.first)
    columns["risk"] = portfolio.risks
    volume = found.rated.risks.sum(found.rated.exposure)
    if choices.tariff:
        columns["exposure"] = portfolio.total(portfolio.exposure)
        columns["expected"] = volume
    else:
        columns["exposure"] = volume

    further = dict(found.columns)
    experience = pl.Series(further.pop("experience"))
    columns["experience"] = experience.set(pl.Series(volume == 0), None)
    columns["credibility"] = further.pop("credibility")
    if choices.tariff:
        columns["factor"] = found.charged()
        columns["premium"] = found.charged() * tariff_rates(portfolio)
        further = {name.replace("premium", "factor"): each for name, each in further.items()}
    else:
        columns["premium"] = found.charged()
    columns.update(further)
    if found.excess is not None:
        columns["excess"] = portfolio.total(found.excess)
    return pl.DataFrame(columns)


def rate_claims(portfolio: Portfolio, choices: Choices) -> Rating:
    """Each policy's factor, sharp bounds and premium. This is `robustcred bonus-malus`.

    A premium is a number of claims for one unit of exposure, at the policy's average tariff rate
    if there is a tariff.
    """
    portfolio = without_groups(portfolio)
    found = estimate(claims_of(portfolio), choices)
    fit, claims = found.rated.count_fit, found.rated.claims
    _warn_of_claims(portfolio, choices, found)
    rates = tariff_rates(portfolio) if choices.tariff else np.ones(claims.size)
    columns = {
        "risk": portfolio.risks,
        "claims": claims.astype(np.int64),
        "expected": fit.expected,
        **found.columns,
        "premium": found.charged() * rates,
    }
    if choices.linex is not None:
        coming = fit.frequency * rates
        columns["linex_premium"] = policy_premiums(fit, claims, coming, choices.linex)
    if portfolio.policies is not None:
        columns["policies"] = portfolio.policies.astype(np.int64)
    summary = [*portfolio.describe(), *summaries.of_claims(found, choices)]
    return Rating(pl.DataFrame(columns), summary, fit)


def tariff_rates(portfolio: Portfolio) -> Array:
    """Each risk's expected loss for one unit of exposure, on average over its rows."""
    assert portfolio.expected is not None
    exposure = portfolio.total(portfolio.exposure)
    return portfolio.total(portfolio.expected) / np.where(exposure > 0, exposure, np.inf)


def _warn(*parts: str | Argument) -> None:
    warnings.warn(InputWarning(*parts), stacklevel=4)


def _warn_of_losses(portfolio: Portfolio, choices: Choices, found: Estimate) -> None:
    floored = found.premium < found.floor
    if floored.any():
        _warn(
            f"the line falls below {found.floor:g} for {first_of(portfolio.risks.filter(floored))}"
            f", and the {'factor' if choices.tariff else 'premium'} stops there"
        )
    if choices.tariff and choices.model == "trend":
        _warn(
            "the factor has a trend, but the premium uses the tariff's average rate so far; "
            "multiply the factor by the next period's tariff instead"
        )
    if choices.target != "experience" and not choices.omega:
        _warn(Argument("target"), " has no effect without ", Argument("omega"))
    if choices.tariff:
        _warn_of_no_tariff(portfolio)


def _warn_of_claims(portfolio: Portfolio, choices: Choices, found: Estimate) -> None:
    if choices.tariff:
        balance = summaries.claims_over_tariff(found)
        if abs(balance - 1) > 0.1:
            _warn(
                f"claims are {balance:.0%} of the tariff's total, and a wrong level shows up as "
                "heterogeneity; to refit the level, name that column with ",
                Argument("exposure"),
            )
        _warn_of_no_tariff(portfolio)
    factor, regret = found.columns["factor"], found.columns["regret_factor"]
    wild = np.count_nonzero(regret > 2 * factor)
    if wild:
        worst = int(np.argmax(regret / factor))
        _warn(
            f"the regret_factor is over twice the factor in {wild:,} of {factor.size:,} rows, such "
            f"as {regret[worst]:.3g} against {factor[worst]:.3g} for {portfolio.risks[worst]!r}; ",
            Argument("max_level"),
            " limits how many times its tariff a risk of the contamination may be",
        )


def _warn_of_no_tariff(portfolio: Portfolio) -> None:
    """A premium is a multiple of the tariff, so without one it is 0."""
    free = portfolio.risks.filter(tariff_rates(portfolio) == 0)
    if len(free):
        _warn(f"the tariff expects nothing of {first_of(free)}, so the premium is 0")
