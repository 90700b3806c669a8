"""From a portfolio to the table of premiums and the lines that sum it up."""

import warnings
from typing import NamedTuple

import numpy as np
import polars as pl

from .._checks import scalar
from ..balanced import balanced_credibility
from ..buhlmann import CredibilityFit, rate_groups
from ..contamination import Bounds, bonus_malus_bounds
from ..counts import NO_OVERDISPERSION, CountFit, fit_counts
from ..linex import linex_premium
from ..priors import Gamma
from .portfolio import Portfolio


class Rating(NamedTuple):
    """One row a risk, a summary for the terminal, and the fit behind both."""

    table: pl.DataFrame
    summary: list[str]
    fit: CredibilityFit | CountFit


def rate_risks(
    portfolio: Portfolio,
    omega: float = 0.0,
    target: str = "experience",
    collective: str = "credibility",
    within: str = "pooled",
    between: str = "unbiased",
) -> Rating:
    """Bühlmann-Straub premiums per unit of exposure, under balanced loss if `omega` > 0."""
    groups = portfolio.groups
    # The reader has grouped the rows already, and the labels stay in polars.
    fit = rate_groups(
        groups.first, groups, portfolio.ratio, portfolio.exposure, collective, within, between
    )
    balanced = balanced_credibility(fit, omega, target)
    if target != "experience" and not omega:
        warnings.warn("--target has no effect without --omega", stacklevel=2)
    table = pl.DataFrame(
        {
            "risk": portfolio.risks,
            "exposure": fit.exposure,
            "experience": pl.Series(fit.experience).scatter(
                np.flatnonzero(fit.exposure == 0), None
            ),
            "credibility": balanced.credibility,
            "premium": balanced.premiums,
        }
    )
    weights = collective if fit.between else "exposure"
    summary = [
        f"Bühlmann-Straub: {table.height:,} risks, "
        f"{np.count_nonzero(portfolio.exposure):,} observations in {groups.size:,} rows",
        f"  collective mean   {fit.collective:<16.10g} weighted by {weights}",
        f"  within variance   {fit.within:<16.10g} {within}",
        f"  between variance  {fit.between:<16.10g} {between}",
    ]
    if fit.between:
        summary.append(
            f"  within / between  {fit.within / fit.between:<16.10g} the exposure at which Z = 0.5"
        )
    if omega:
        summary.append(f"  balanced loss     omega {omega:g}, with the {target} as target")
    if not portfolio.has_periods and groups.size > table.height:
        summary.append("No period column was named, so each row counts as one period.")
    return Rating(table, summary, fit)


def rate_policies(portfolio: Portfolio, epsilon: float = 0.1, c: float | None = None) -> Rating:
    """Each policy's factor, sharp bounds and premium, under the fitted gamma heterogeneity.

    Premiums are claim counts for one unit of exposure. Under a tariff they are for one period at
    the policy's average expected claims.
    """
    if portfolio.claims is None:
        raise ValueError("portfolio must have a claims column")
    scalar("epsilon", epsilon, least=0, below=1)
    claims = portfolio.total(portfolio.claims)
    if portfolio.expected is None:
        fit = fit_counts(claims, portfolio.total(portfolio.exposure))
        coming = np.full(claims.size, fit.frequency)
        level = f"  frequency      {fit.frequency:<14.8g} claims a unit of exposure"
    else:
        fit = fit_counts(claims, expected=portfolio.total(portfolio.expected))
        coming = fit.expected / np.maximum(portfolio.total(portfolio.exposure), 1)
        balance = claims.sum() / fit.expected.sum()
        level = f"  claims/tariff  {balance:<14.8g} the tariff is taken as it is"
        if abs(balance - 1) > 0.1:
            warnings.warn(
                f"claims are {balance:.0%} of the tariff's total, and a wrong level shows up as "
                "heterogeneity; to refit the level, name that column with --exposure",
                stacklevel=2,
            )
    summary = [f"Poisson-gamma: {claims.size:,} policies, {claims.sum():,.0f} claims", level]

    one = np.ones(claims.size)
    bounds = Bounds(one, one, 0 * one)
    # Without heterogeneity the count is Poisson, which a gamma prior this narrow is in floats.
    posterior = Gamma(1e300 * one, 1e300)
    if fit.overdispersed:
        posterior = fit.prior.update(claims, fit.expected)
        bounds = bonus_malus_bounds(fit.prior, claims, fit.expected, epsilon)
        summary += [
            f"  gamma shape    {fit.shape:<14.8g} risk levels have variance {1 / fit.shape:.4g}",
            f"  p-value        {fit.p_value:<14.3g} likelihood ratio against no heterogeneity",
            f"  epsilon        {epsilon:<14g} share of the prior that may be any law of mean 1",
        ]
    else:
        summary.append(f"{NO_OVERDISPERSION[0].upper()}{NO_OVERDISPERSION[1:]}.")
    columns: dict[str, object] = {
        "risk": portfolio.risks,
        "claims": claims.astype(np.int64),
        "expected": fit.expected,
    }
    columns |= {"factor": posterior.mean, "lower": bounds.lower, "upper": bounds.upper}
    columns |= {"sensitivity": bounds.sensitivity, "regret_factor": bounds.posterior_regret}
    columns["premium"] = coming * posterior.mean
    if c is not None:
        units = np.where(coming > 0, coming, 1e-300)
        try:
            columns["linex_premium"] = (coming > 0) * linex_premium(posterior, c, exposure=units)
        except ValueError as error:
            raise ValueError(f"--linex: {str(error).split(' at position')[0]}") from None
    if portfolio.groups.size > claims.size:
        summary.append(f"The {portfolio.groups.size:,} rows were summed by policy.")
    return Rating(pl.DataFrame(columns), summary, fit)
