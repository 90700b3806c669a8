"""Maximum likelihood for claim counts: Poisson, with a gamma risk level of mean one."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from ..._core.checks import Array, common_shape, history, number, scalar
from ..._core.numerics import log_ratio, log_remainder
from ..._core.record import Record
from .priors import Gamma

NO_OVERDISPERSION = (
    "the counts show no over-dispersion: they vary no more than Poisson counts do, so there is "
    "no heterogeneity to rate and every factor is 1"
)
_MOST_CLAIMS = 10_000_000


class Records(NamedTuple):
    """The distinct pairs of claims and volume, and the number of policies with each."""

    claims: Array
    volume: Array
    policies: Array

    @classmethod
    def of(cls, claims: Array, volume: Array, policies: Array) -> "Records":
        held = policies > 0
        levels, level = np.unique(volume[held], return_inverse=True)
        span = int(claims[held].max()) + 1
        keys, key = np.unique(level * span + claims[held].astype(np.int64), return_inverse=True)
        counts = np.bincount(key, policies[held]).astype(np.float64)
        return cls((keys % span).astype(np.float64), levels[keys // span], counts)


@dataclass(frozen=True, eq=False, repr=False)
class CountFit(Record):
    """Claims ~ Poisson(expected · u) with u ~ Gamma(shape, shape); expected = frequency · exposure.

    `shape` is infinite for counts without over-dispersion. `p_value` is that of the
    likelihood-ratio test against the Poisson model. Under a tariff, `frequency` is 1.
    """

    frequency: float
    shape: float
    p_value: float
    expected: Array
    _errors: tuple[float, float] = field(repr=False)  # of log frequency and log shape
    _records: tuple[Array, ...] | None = field(default=None, repr=False)  # by expected claims

    @property
    def overdispersed(self) -> bool:
        """Whether there is any heterogeneity to rate."""
        return bool(np.isfinite(self.shape))

    @property
    def prior(self) -> Gamma:
        """The fitted law of the risk level u."""
        if not self.overdispersed:
            raise ValueError(NO_OVERDISPERSION)
        return Gamma(self.shape, self.shape)

    def intervals(self, confidence: float = 0.90) -> dict[str, tuple[float, float]]:
        """Wald intervals for `frequency` and `shape`, symmetric on the log scale."""
        z = ndtri((1 + scalar("confidence", confidence, above=0, below=1)) / 2)
        if not self.overdispersed:
            raise ValueError(NO_OVERDISPERSION)
        reach = np.exp(np.minimum(z * np.array(self._errors), 700)).tolist()
        return {
            "frequency": (self.frequency / reach[0], self.frequency * reach[0]),
            "shape": (self.shape / reach[1], self.shape * reach[1]),
        }


def fit_counts(
    claims: ArrayLike,
    exposure: ArrayLike | None = None,
    *,
    expected: ArrayLike | None = None,
    policies: ArrayLike | None = None,
) -> CountFit:
    """Fit the frequency and the gamma heterogeneity to policies' total claims.

    Give each policy's total `exposure` (1 by default), or its `expected` claims under your own
    tariff. A tariff is taken as it is, and only the heterogeneity is fitted. For a frequency
    table, `policies` says how many policies have each record.

    >>> fit = fit_counts([0] * 70 + [1] * 20 + [2] * 6 + [3] * 3 + [5])
    >>> round(fit.frequency, 2), round(fit.shape, 3)
    (0.46, 0.724)
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    if exposure is not None and expected is not None:
        raise ValueError("give exposure or expected, not both")
    if expected is None:
        k, volume = history(claims, 1.0 if exposure is None else exposure, whole=True)
    else:
        k, volume = history(claims, expected, "expected", whole=True)
    count = number("policies", 1 if policies is None else policies, least=0, whole=True)
    common_shape(claims=k, exposure=volume, policies=count)
    k, volume, count = np.broadcast_arrays(number("claims", k, most=_MOST_CLAIMS), volume, count)
    if k.ndim != 1 or count[volume > 0].sum() < 2:
        raise ValueError("claims must hold at least two policies with exposure, one entry each")
    if not (total := np.sum(count * k)):
        raise ValueError("claims are all 0, so neither frequency nor heterogeneity can be fitted")

    # With unequal exposures the likelihood can have two peaks, so the whole range is scanned.
    records = Records.of(k, volume, count)
    profile, most = _Profile(records, fit_frequency=expected is None), records.claims.max()
    grid = np.append(0, np.geomspace(1e-3 / most, 1e3 * count.sum() * most, 20))
    scores = [(variance, profile.score(variance)) for variance in grid]
    peaks = [
        brentq(profile.score, low, high, xtol=1e-15)
        for (low, rising), (high, falling) in pairwise(scores)
        if rising > 1e-12 * total and falling <= 0
    ]
    variance = max([0.0, *peaks], key=profile.log_likelihood)
    frequency = profile.frequency(variance)
    kept = (records.claims, frequency * records.volume, records.policies)
    if not variance:
        return CountFit(frequency, np.inf, 1.0, frequency * volume, (np.inf, np.inf), kept)
    # The Poisson model lies on the boundary, which halves the usual tail probability.
    p_value = chdtrc(1, 2 * (profile.log_likelihood(variance) - profile.log_likelihood(0))) / 2
    return CountFit(
        frequency, 1 / variance, p_value, frequency * volume, profile.errors(variance), kept
    )


class _Profile:
    """The likelihood as a function of Var(u) = 1 / shape, which is regular at the Poisson end."""

    def __init__(self, records: Records, fit_frequency: bool) -> None:
        self.k, self.volume, self.n = records
        self.exceeding = self.n.sum() - np.cumsum(np.bincount(self.k.astype(np.int64), self.n))
        self.j = np.arange(self.exceeding.size)
        self.fit_frequency = fit_frequency

    def frequency(self, variance: float) -> float:
        if not self.fit_frequency:
            return 1.0
        # The score is convex and falling in the frequency, so Newton's method climbs from 0.
        frequency = 0.0
        for _ in range(200):
            mean = frequency * self.volume
            damping = 1 / (1 + variance * mean)
            slope = np.sum(self.n * self.volume * (1 + variance * self.k) * damping**2)
            step = np.sum(self.n * (self.k - mean) * damping) / slope
            frequency += step
            if step <= 1e-8 * frequency:
                break
        return float(frequency)

    def score(self, variance: float) -> float:
        mean = self.frequency(variance) * self.volume
        x = variance * mean
        # (log(1 + x) − x / (1 + x)) / x², in the form that keeps its digits at each end.
        with np.errstate(all="ignore"):
            far = (np.log1p(x) - x / (1 + x)) / x**2
        bend = np.where(x < 1, 1 / (1 + x) - log_remainder(-x), far)
        rising = np.sum(self.exceeding * self.j / (1 + variance * self.j))
        return float(rising + np.sum(self.n * mean * (mean * bend - self.k / (1 + x))))

    def log_likelihood(self, variance: float) -> float:
        """Up to a constant."""
        frequency = self.frequency(variance)
        mean = frequency * self.volume
        x = variance * mean
        each = self.k * (np.log(frequency) - np.log1p(x)) - mean * log_ratio(x)
        return float(np.sum(self.exceeding * np.log1p(variance * self.j)) + np.sum(self.n * each))

    def errors(self, variance: float) -> tuple[float, float]:
        """Standard errors of log frequency and log shape, which are orthogonal."""
        mean = self.frequency(variance) * self.volume
        information = np.sum(self.n * mean / (1 + variance * mean))
        bend = (self.score(variance * 0.999) - self.score(variance * 1.001)) * variance / 0.002
        return (
            float(information**-0.5) if self.fit_frequency else 0.0,
            float(bend**-0.5) if bend > 0 else np.inf,
        )
