"""A rolling back-test: every premium that the data allow, scored against the classical one."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import kl_div, stdtrit

from .._core.checks import Array, Real, number, scalar
from .._core.groups import Groups, group
from .._core.record import Record
from ..models.bayes.counts import fit_counts
from ..models.bayes.linex import linex_premium
from ..models.linear.buhlmann import CredibilityFit, checked_observations, rate_groups
from ..models.linear.hierarchy import hierarchical_credibility
from ..models.linear.large_losses import cap_losses
from ..models.linear.regression import as_time, rate_lines
from ..models.robust.contamination import bonus_malus_bounds
from ..models.robust.minimax import conditional_minimax_premium, posterior_regret_premium
from ..models.robust.prior_class import fitted_class
from .holdout import linear_premiums


class Score(NamedTuple):
    """A premium's `mean` loss for one unit of exposure, and its `difference` from the classical
    premium's, with the interval from `low` to `high`. Below 0 is better than the classical.
    """

    loss: str
    premium: str
    mean: float
    difference: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Record):
    """The `times` predicted (dates as days from 1970), the scores, and what was `skipped`."""

    times: tuple[float, ...]
    scores: tuple[Score, ...]
    skipped: tuple[tuple[str, str], ...]

    def winner(self, loss: str = "squared error") -> str | None:
        """The best premium, if its interval lies below 0; "classical" if all lie above; or None."""
        rivals = [s for s in self.scores if s.loss == loss and s.premium != "classical"]
        if not rivals:
            losses = ", ".join(dict.fromkeys(repr(score.loss) for score in self.scores))
            raise ValueError(f"loss must be one of {losses}; got {loss!r}")
        if (best := min(rivals, key=lambda score: score.mean)).high < 0:
            return best.premium
        return "classical" if all(score.low > 0 for score in rivals) else None


class _Choices(NamedTuple):
    counts: bool
    omega: float
    c: float
    epsilon: float
    max_level: float | None
    confidence: float


def rolling_backtest(
    risk: ArrayLike,
    time: ArrayLike,
    ratio: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    counts: bool = False,
    trend: bool = True,
    groups: Sequence[ArrayLike] = (),
    expected: ArrayLike | None = None,
    cap: float | None = None,
    periods: int = 4,
    omega: float = 0.3,
    c: float = 0.1,
    epsilon: float = 0.1,
    max_level: float | None = None,
    confidence: float = 0.90,
) -> Backtest:
    """Predict each of the last `periods` from all before it, and score the premiums.

    All are scored by squared error. With `counts`, ratio × weight is a number of claims: the
    bonus-malus premiums then take part, and Poisson deviance and LINEX loss are scored too. A
    premium that cannot be had in one of the periods is skipped in all.

    Each of `trend`, `groups` (columns of labels, the widest first), `expected` (a tariff's loss for
    each row) and `cap` enters one more premium. A cap applies to the past only.

    The intervals are paired, and take the risks as the independent units. They allow neither for
    shocks that hit all risks at once, nor for the number of premiums compared.
    """
    risks = group("risk", risk)[1]
    x, w, _ = checked_observations(risks.size, ratio, weight)
    when = as_time(time)
    tariff = None if expected is None else number("expected", expected, least=0)
    nested = [group("groups", column)[1] for column in groups]
    if {when.size, x.size if tariff is None else tariff.size, *(g.size for g in nested)} != {
        x.size
    }:
        raise ValueError("time, expected and each column of groups must have one entry a row")
    risks = reduce(Groups.split, nested, risks)
    cap = None if cap is None else scalar("cap", cap, above=0)
    if counts and not np.allclose(x * w, np.abs(np.round(x * w)), rtol=1e-9, atol=1e-9):
        raise ValueError("with counts, ratio × weight must be whole numbers of claims")
    choices = _Choices(
        counts,
        scalar("omega", omega, least=0, most=1),
        scalar("c", c),
        scalar("epsilon", epsilon, least=0, below=1),
        None if max_level is None else scalar("max_level", max_level, above=1),
        scalar("confidence", confidence, above=0, below=1),
    )
    # Amounts need two earlier periods for their within variance, and counts only one. A trend
    # needs three, and is worth giving up the first predictions for if two are left.
    times = np.unique(when[w > 0])
    times = times[3 if trend and times.size > 4 else 2 - counts :]
    times = times[-int(scalar("periods", periods, least=1, whole=True)) :]
    if not times.size:
        raise ValueError(f"time must hold at least {3 - counts} periods with exposure")

    premiums: dict[str, Array] = {}
    skipped: dict[str, str] = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of early, thin fits
        for now in times:
            rows = np.flatnonzero((when == now) & (w > 0))
            past = _Past(risks, x, w * (when < now), rows, w[rows])
            rules = dict(_rules(past, choices))
            if trend:
                rules["trend"] = partial(past.trend, when)
            if nested:
                rules["hierarchy"] = partial(past.hierarchy, nested)
            if tariff is not None:
                rules["tariff"] = partial(past.tariff, tariff)
            if cap:
                rules["capped"] = partial(past.capped, cap)
            for name, rule in rules.items():
                try:
                    premiums.setdefault(name, np.zeros(x.size))[rows] = rule()
                except ValueError as cause:
                    skipped.setdefault(name, str(cause))
    scored = np.flatnonzero((when >= times[0]) & (w > 0))
    charged = {name: each[scored] for name, each in premiums.items() if name not in skipped}
    scores = _scores(charged, x[scored], w[scored], risks.codes[scored], choices)
    return Backtest(tuple(times.tolist()), tuple(scores), tuple(skipped.items()))


class _Past(NamedTuple):
    """What is known before a period, and that period's `rows` with their exposure, `volume`.

    Each method gives a premium for one unit of exposure in those rows.
    """

    risks: Groups
    x: Array
    weight: Array  # 0 from that period on
    rows: NDArray[np.intp]
    volume: Array

    @property
    def at(self) -> NDArray[np.intp]:
        return self.risks.codes[self.rows]

    def fit(self, x: Array, weight: Array, within: str = "pooled") -> CredibilityFit:
        return rate_groups(
            self.risks.first, self.risks, x, weight, "credibility", within, "unbiased"
        )

    def trend(self, time: Array) -> Array:
        lines = rate_lines(self.risks.first, self.risks, time, self.x, self.weight)
        # A line may run below 0, where no premium would follow it unless the losses do.
        return np.maximum(
            lines.predict(time[self.rows[0]])[self.at], min(self.x[self.weight > 0].min(), 0)
        )

    def hierarchy(self, groups: Sequence[Groups]) -> Array:
        levels = [each.codes for each in (*groups, self.risks)]
        return hierarchical_credibility(levels, self.x, self.weight).premiums[self.at]

    def tariff(self, expected: Array) -> Array:
        known = expected * (self.weight > 0)
        factors = self.fit(self.x * self.weight / np.where(known > 0, known, 1), known).premiums
        return factors[self.at] * expected[self.rows] / self.volume

    def capped(self, cap: float) -> Array:
        return self.fit(cap_losses(self.x, self.weight, cap).ratio, self.weight).premiums[self.at]


def _rules(past: _Past, choices: _Choices) -> Iterator[tuple[str, Callable[[], Array]]]:
    """The premiums that need nothing but the ratios and their weights."""
    counts, omega, c, epsilon, max_level, confidence = choices
    at, exposure, volume = past.at, past.risks.sum(past.weight), past.volume
    one_period = np.count_nonzero(past.weight) == np.count_nonzero(exposure)
    fit = past.fit(past.x, past.weight, "poisson" if counts and one_period else "pooled")
    for name, premiums in linear_premiums(fit, omega).items():
        yield name, premiums[at].copy

    totals = past.risks.sum(past.x, past.weight)
    count_fit = cache(lambda: fit_counts(totals.round(), exposure))

    def bonus_malus(robust: bool) -> Array:
        fitted, claims = count_fit(), totals.round()[at]
        if not fitted.overdispersed:
            return np.full(at.size, fitted.frequency)
        record = claims, fitted.expected[at]
        if not robust:
            return fitted.frequency * np.asarray(fitted.prior.update(*record).mean)
        bounds = bonus_malus_bounds(fitted.prior, *record, epsilon, max_level=max_level)
        return fitted.frequency * np.asarray(bounds.posterior_regret)

    def under_linex(rule: Callable[..., Real]) -> Array:
        fitted = fitted_class(count_fit() if counts else fit, confidence)
        priors = fitted.estimate if rule is linex_premium else fitted.priors
        # Counts are scored by LINEX loss on a row's total, so that is what they predict.
        units = volume if counts else 1.0
        after = priors.update(totals[at] / fitted.claim_size, exposure[at])
        return fitted.claim_size * np.asarray(rule(after, c, exposure=units)) / units

    if counts:
        yield "bonus-malus", partial(bonus_malus, False)
        yield "bonus-malus, least regret", partial(bonus_malus, True)
    yield "LINEX Bayes", partial(under_linex, linex_premium)
    yield "Γ-minimax, least regret", partial(under_linex, posterior_regret_premium)
    yield "Γ-minimax, least risk", partial(under_linex, conditional_minimax_premium)


def _scores(
    premiums: dict[str, Array], x: Array, w: Array, risk: NDArray[np.intp], choices: _Choices
) -> Iterator[Score]:
    losses = {"squared error": lambda p: w * (x - p) ** 2}
    if choices.counts:
        losses["Poisson deviance"] = lambda p: 2 * kl_div(w * x, w * p)
    if choices.counts and choices.c:
        losses["LINEX loss"] = lambda p: np.expm1(miss := choices.c * w * (x - p)) - miss
    exposure = np.bincount(risk, w)
    risks = np.count_nonzero(exposure)
    if risks < 2:
        raise ValueError("the periods to predict must hold at least two risks with exposure")
    reach = (
        stdtrit(risks - 1, (1 + choices.confidence) / 2) * np.sqrt(risks / (risks - 1)) / w.sum()
    )
    for loss, function in losses.items():
        with np.errstate(over="ignore"):
            totals = {name: np.bincount(risk, function(p)) for name, p in premiums.items()}
        for name, total in totals.items():
            mean, classical = (float(each.sum() / w.sum()) for each in (total, totals["classical"]))
            if np.isfinite(classical + mean):
                gap = mean - classical
                half = reach * np.hypot.reduce(total - totals["classical"] - gap * exposure)
                yield Score(loss, name, mean, gap, float(gap - half), float(gap + half))
            else:  # such as the deviance of a claim against a premium of 0; it decides nothing
                gap = 0.0 if mean == classical else mean - classical
                yield Score(loss, name, mean, gap, -np.inf, np.inf)
