"""Bayesian and robust-Bayesian experience rating.

Numeric arguments broadcast like numpy's, and accept lists and pandas or polars columns. Priors and
results are immutable. An impossible argument raises ValueError.
"""

from typing import TYPE_CHECKING, Any

from .balanced import BalancedPremiums, balanced_bayes_premium, balanced_credibility
from .bonus_malus import bonus_malus_factor, bonus_malus_premiums, mixture_credibility
from .buhlmann import CredibilityFit, buhlmann_straub
from .comparison import Backtest, Score, rolling_backtest
from .contamination import (
    Bounds,
    CappedWorstCase,
    SharpBounds,
    WorstCase,
    bonus_malus_bounds,
    relaxed_bounds,
)
from .counts import CountFit, fit_counts
from .empirical import EmpiricalBounds, empirical_bounds
from .hierarchy import HierarchicalFit, Level, hierarchical_credibility
from .holdout import backtest
from .large_losses import CappedLosses, cap_losses
from .limited_fluctuation import (
    binomial_dispersion,
    credibility_estimate,
    full_credibility_exposure,
    full_credibility_standard,
    negative_binomial_dispersion,
    partial_credibility,
    poisson_coverage,
)
from .linex import linex_estimate, linex_premium, posterior_regret, posterior_risk
from .loadings import gross_premium, pure_premium
from .minimax import (
    GammaClass,
    PremiumRange,
    conditional_minimax_premium,
    posterior_regret_premium,
    premium_range,
)
from .nearest_prior import NearestTable, nearest_table
from .prior_class import FittedClass, fitted_class
from .priors import Gamma, InverseGaussian, Mixture, Normal
from .regression import RegressionFit, regression_credibility
from .severity import Severity

if TYPE_CHECKING:
    from .files.portfolio import Portfolio, read_portfolio

__version__ = "0.2.0"

__all__ = [
    "Backtest",
    "BalancedPremiums",
    "Bounds",
    "CappedLosses",
    "CappedWorstCase",
    "CountFit",
    "CredibilityFit",
    "EmpiricalBounds",
    "FittedClass",
    "Gamma",
    "GammaClass",
    "HierarchicalFit",
    "InverseGaussian",
    "Level",
    "Mixture",
    "NearestTable",
    "Normal",
    "Portfolio",
    "PremiumRange",
    "RegressionFit",
    "Score",
    "Severity",
    "SharpBounds",
    "WorstCase",
    "backtest",
    "balanced_bayes_premium",
    "balanced_credibility",
    "binomial_dispersion",
    "bonus_malus_bounds",
    "bonus_malus_factor",
    "bonus_malus_premiums",
    "buhlmann_straub",
    "cap_losses",
    "conditional_minimax_premium",
    "credibility_estimate",
    "empirical_bounds",
    "fit_counts",
    "fitted_class",
    "full_credibility_exposure",
    "full_credibility_standard",
    "gross_premium",
    "hierarchical_credibility",
    "linex_estimate",
    "linex_premium",
    "mixture_credibility",
    "nearest_table",
    "negative_binomial_dispersion",
    "partial_credibility",
    "poisson_coverage",
    "posterior_regret",
    "posterior_regret_premium",
    "posterior_risk",
    "premium_range",
    "pure_premium",
    "read_portfolio",
    "regression_credibility",
    "relaxed_bounds",
    "rolling_backtest",
]


def __getattr__(name: str) -> Any:
    """The file reader is loaded on first use, because it brings polars."""
    if name in ("Portfolio", "read_portfolio"):
        from .files import portfolio

        return getattr(portfolio, name)
    raise AttributeError(f"module 'robustcred' has no attribute {name!r}")
