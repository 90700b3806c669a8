"""From a portfolio to the table of premiums and the lines that sum it up."""

import warnings
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import exprel

from .._core.checks import Array, scalar
from ..files.portfolio import Portfolio
from ..files.table import first_of
from ..models.bayes.counts import NO_OVERDISPERSION, CountFit, fit_counts
from ..models.bayes.linex import linex_premium
from ..models.bayes.priors import Gamma
from ..models.linear.buhlmann import ESTIMATORS
from ..models.linear.large_losses import cap_losses
from ..models.robust.contamination import Bounds, bonus_malus_bounds
from . import models


class Rating(NamedTuple):
    """One row a risk, a summary for the terminal, and the fit behind both."""

    table: pl.DataFrame
    summary: list[str]
    fit: models.Fit | CountFit


def structure(**choices: str | float) -> dict[str, str | float]:
    """Each structure parameter as the name of an estimator, or as the number that its text is."""
    parsed = dict(choices)
    for name, choice in choices.items():
        try:
            parsed[name] = choice if choice in ESTIMATORS[name] else float(choice)
        except ValueError:
            wanted = ", ".join(ESTIMATORS[name])
            raise ValueError(f"{name} must be {wanted} or a number; got {choice!r}") from None
    return parsed


def rate_risks(
    portfolio: Portfolio,
    omega: float = 0.0,
    target: str = "experience",
    collective: str | float = "credibility",
    within: str | float = "pooled",
    between: str | float = "unbiased",
    *,
    trend: bool = False,
    cap: float | None = None,
) -> Rating:
    """Credibility premiums per unit of exposure, under balanced loss if `omega` > 0.

    The model is a `trend`, a hierarchy if the portfolio has groups, or else Bühlmann-Straub's. With
    expected losses it rates actual against expected. `cap` limits each period's loss.
    """
    ratio, weight, notes = portfolio.ratio, portfolio.exposure, []
    if portfolio.expected is not None:
        weight = portfolio.expected
        ratio = ratio * portfolio.exposure / np.where(weight > 0, weight, 1)
    if cap is not None:
        total, capped = ratio @ weight, cap_losses(ratio, weight, cap)
        ratio, excess = capped.ratio, capped.excess.sum()
        share = f", {excess / total:.1%} of all losses," if total > 0 else ""
        notes.append(
            f"The cap of {cap:,.10g} cut {np.count_nonzero(capped.excess):,} of the periods' "
            f"losses. Their excess of {excess:,.10g}{share} is spread over all risks."
        )
    model = models.trend if trend else models.hierarchy if portfolio.hierarchy else models.classical
    choices = models.Choices(omega, target, collective, within, between)
    fit, columns, lines = model(portfolio, ratio, weight, choices)
    if target != "experience" and not omega:
        warnings.warn("--target has no effect without --omega", stacklevel=2)

    above = {
        f"group_{i}": g.gather(portfolio.groups.first) for i, g in enumerate(portfolio.hierarchy, 1)
    }
    table = pl.DataFrame({**above, "risk": portfolio.risks, "exposure": fit.exposure, **columns})
    table = table.with_columns(experience=pl.when(pl.col("exposure") > 0).then("experience"))
    if portfolio.expected is not None:
        table = _against_tariff(portfolio, table)
        notes.append("Ratios are actual over expected losses, weighted by the expected.")
    if cap is not None:
        table = table.with_columns(excess=portfolio.total(capped.excess))
    if omega:
        lines.append(f"  balanced loss     omega {omega:g}, with the {target} as target")
    if not portfolio.has_periods and portfolio.groups.size > table.height:
        notes.append("No period column was named, so each row counts as one period.")
    size = (
        f"{table.height:,} risks, {np.count_nonzero(weight):,} observations in {weight.size:,} rows"
    )
    return Rating(table, [f"{lines[0]}: {size}", *lines[1:], *notes], fit)


def _against_tariff(portfolio: Portfolio, table: pl.DataFrame) -> pl.DataFrame:
    """The model gave factors. A premium is its factor times the risk's average tariff rate."""
    expected, exposure = table["exposure"].to_numpy(), portfolio.total(portfolio.exposure)
    _warn_of_no_tariff(portfolio, expected)
    table = table.rename(
        lambda name: name.replace("premium", "factor").replace("exposure", "expected")
    )
    premium = table["factor"] * expected / np.where(exposure > 0, exposure, np.inf)
    table = table.insert_column(table.columns.index("expected"), pl.Series("exposure", exposure))
    return table.insert_column(table.columns.index("factor") + 1, premium.alias("premium"))


def rate_policies(
    portfolio: Portfolio,
    epsilon: float = 0.1,
    c: float | None = None,
    max_level: float | None = None,
) -> Rating:
    """Each policy's factor, sharp bounds and premium, under the fitted gamma heterogeneity.

    Premiums are claim counts for one unit of exposure. Under a tariff they are for one period at
    the policy's average expected claims.
    """
    if portfolio.claims is None:
        raise ValueError("portfolio must have a claims column")
    scalar("epsilon", epsilon, least=0, below=1)
    cap = "" if max_level is None else f", up to {scalar('max_level', max_level, above=1):g}"
    claims, count = portfolio.total(portfolio.claims), portfolio.policies
    fit, coming, summary = _count_model(portfolio, claims)
    posterior = fit.prior.update(claims, fit.expected) if fit.overdispersed else None
    factor = np.ones(claims.size) if posterior is None else posterior.mean
    if posterior is None:
        bounds = Bounds(factor, factor, 0 * factor)
        summary.append(f"{NO_OVERDISPERSION[0].upper()}{NO_OVERDISPERSION[1:]}.")
    else:
        bounds = bonus_malus_bounds(fit.prior, claims, fit.expected, epsilon, max_level)
        _warn_of_wide_bounds(portfolio, np.asarray(factor), np.asarray(bounds.posterior_regret))
        summary += [
            f"  gamma shape    {fit.shape:<14.8g} risk levels have variance {1 / fit.shape:.4g}",
            f"  p-value        {fit.p_value:<14.3g} likelihood ratio against no heterogeneity",
            f"  epsilon        {epsilon:<14g} share of the prior that may be any law of mean "
            f"1{cap}",
        ]
    columns: dict[str, object] = {"risk": portfolio.risks, "claims": claims.astype(np.int64)}
    columns |= {"expected": fit.expected, "factor": factor}
    columns |= {"lower": bounds.lower, "upper": bounds.upper, "sensitivity": bounds.sensitivity}
    columns |= {"regret_factor": bounds.posterior_regret, "premium": coming * factor}
    if c is not None:
        columns["linex_premium"] = _linex(posterior, c, coming)
    if count is not None:
        columns["policies"] = count.astype(np.int64)
    if portfolio.groups.size > claims.size:
        summary.append(f"The {portfolio.groups.size:,} rows were summed by policy.")
    return Rating(pl.DataFrame(columns), summary, fit)


def _count_model(portfolio: Portfolio, claims: Array) -> tuple[CountFit, Array, list[str]]:
    """The fit, each policy's expected claims in the period to rate, and two lines of summary."""
    count = np.ones(claims.size) if portfolio.policies is None else portfolio.policies
    exposure = portfolio.total(portfolio.exposure)
    title = f"Poisson-gamma: {count.sum():,.0f} policies, {count @ claims:,.0f} claims"
    if portfolio.expected is None:
        fit = fit_counts(claims, exposure, policies=portfolio.policies)
        level = f"  frequency      {fit.frequency:<14.8g} claims a unit of exposure"
        return fit, np.full(claims.size, fit.frequency), [title, level]
    expected = portfolio.total(portfolio.expected)
    fit = fit_counts(claims, expected=expected, policies=portfolio.policies)
    balance = count @ claims / (count @ expected)
    if abs(balance - 1) > 0.1:
        warnings.warn(
            f"claims are {balance:.0%} of the tariff's total, and a wrong level shows up as "
            "heterogeneity; to refit the level, name that column with --exposure",
            stacklevel=3,
        )
    _warn_of_no_tariff(portfolio, expected)
    level = f"  claims/tariff  {balance:<14.8g} the tariff is taken as it is"
    return fit, expected / np.maximum(exposure, 1), [title, level]


def _warn_of_wide_bounds(portfolio: Portfolio, factor: Array, regret: Array) -> None:
    if count := np.count_nonzero(regret > 2 * factor):
        i = int(np.argmax(regret / factor))
        warnings.warn(
            f"the regret_factor is over twice the factor in {count:,} of {factor.size:,} rows, "
            f"such as {regret[i]:.3g} against {factor[i]:.3g} for {portfolio.risks[i]!r}; "
            "--max-level limits how many times its tariff a risk of the contamination may be",
            stacklevel=3,
        )


def _warn_of_no_tariff(portfolio: Portfolio, expected: Array) -> None:
    """A premium is a multiple of the tariff, so without one it is 0."""
    if len(free := portfolio.risks.filter(expected == 0)):
        names = first_of(free)
        warnings.warn(f"the tariff expects nothing of {names}, so the premium is 0", stacklevel=3)


def _linex(posterior: Gamma | None, c: float, coming: Array) -> Array:
    """Without a posterior the count is Poisson, with the predictor mean × (exp(c) − 1) / c."""
    if posterior is None:
        return coming * exprel(scalar("c", c, most=700))
    rated, premiums = coming > 0, np.zeros(coming.size)
    shape, rate = (
        np.asarray(posterior.shape)[rated],
        np.asarray(posterior.rate)[rated] / coming[rated],
    )
    try:  # the policy with the least rate sets the limit on c
        linex_premium(Gamma(1, rate.min()), c)
    except ValueError as error:
        raise ValueError(f"--linex: {error}") from None
    premiums[rated] = linex_premium(Gamma(shape, rate), c)
    return premiums
