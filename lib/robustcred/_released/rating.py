"""`robustcred.files.rating`, on the one route of `robustcred.rating`."""

from ..files.portfolio import Portfolio
from ..rating.choices import Choices, estimator_or_value, model_of_losses
from ..rating.tables import Rating, rate_claims, rate_losses

__all__ = ["Rating", "rate_policies", "rate_risks", "structure"]


def structure(**choices: str | float) -> dict[str, str | float]:
    """Each structure parameter as the name of an estimator, or as the number that its text is."""
    return {name: estimator_or_value(name, choice) for name, choice in choices.items()}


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
    """`rating.tables.rate_losses`, with any groups and tariff that the portfolio has."""
    choices = Choices(
        model=model_of_losses(trend, grouped=bool(portfolio.hierarchy)),
        tariff=portfolio.expected is not None,
        cap=cap,
        omega=omega,
        target=target,
        collective=collective,
        within=within,
        between=between,
    )
    return rate_losses(portfolio, choices)


def rate_policies(
    portfolio: Portfolio,
    epsilon: float = 0.1,
    c: float | None = None,
    max_level: float | None = None,
) -> Rating:
    """`rating.tables.rate_claims`, with any tariff that the portfolio has."""
    choices = Choices(
        model="bonus-malus",
        tariff=portfolio.expected is not None,
        epsilon=epsilon,
        max_level=max_level,
        linex=c,
    )
    return rate_claims(portfolio, choices)
