"""A class of gamma priors from the uncertainty of a fit."""

from dataclasses import dataclass

from ..._core.checks import instance
from ..._core.record import Record
from ..bayes.counts import CountFit
from ..bayes.priors import Gamma
from ..linear.buhlmann import CredibilityFit
from .minimax import GammaClass


@dataclass(frozen=True, eq=False, repr=False)
class FittedClass(Record):
    """Priors for the claims of one unit of exposure, each claim of size `claim_size`."""

    estimate: Gamma
    priors: GammaClass
    claim_size: float


def fitted_class(fit: CountFit | CredibilityFit, confidence: float = 0.90) -> FittedClass:
    """The smallest rectangle of priors that holds all pairs from the fit's two intervals.

    It also holds priors outside those intervals, so it errs on the cautious side.

    Amounts are matched to a Poisson-gamma model by their moments: a loss counts as loss / s claims
    of the size s = within / collective. That model's posterior mean is the Bühlmann-Straub premium;
    its tail is an assumption.
    """
    instance("fit", fit, CountFit, CredibilityFit)
    spans = fit.intervals(confidence)
    if isinstance(fit, CountFit):
        (rare, frequent), (low, high) = spans["frequency"], spans["shape"]
        priors = GammaClass((low, high), (low / frequent, high / rare))
        return FittedClass(Gamma(fit.shape, fit.shape / fit.frequency), priors, 1.0)
    for name, (low, _) in spans.items():
        if low <= 0 or getattr(fit, name) <= 0:
            raise ValueError(
                f"the {confidence:.0%} interval for {name!r} reaches 0, so the class of gamma "
                "priors is unbounded; a lower confidence may give one"
            )
    size, rate = fit.within / fit.collective, fit.within / fit.between
    rates = [fit.within / between for between in reversed(spans["between"])]
    shapes = [mean / size * end for mean, end in zip(spans["collective"], rates, strict=True)]
    return FittedClass(Gamma(fit.collective / size * rate, rate), GammaClass(shapes, rates), size)
