"""Priors for a claim frequency or a mean claim size. Parameters may be arrays, one a policy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtri

from ..._core.checks import Array, Real, common_shape, history, instance, number, one_of, result
from ..._core.numerics import weighted_mean
from ..._core.record import Record
from ..linear.limited_fluctuation import full_credibility_standard


@dataclass(frozen=True, eq=False, repr=False)
class Gamma(Record):
    """Gamma prior for a Poisson frequency θ, with density ∝ θ^(shape−1) exp(−rate θ).

    >>> Gamma(shape=2, rate=10).update(claims=3, exposure=15)
    Gamma(shape=5, rate=25)
    """

    shape: Real
    rate: Real

    def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None:
        self._store(shape=number("shape", shape, above=0), rate=number("rate", rate, above=0))
        common_shape(shape=self.shape, rate=self.rate)

    @classmethod
    def from_belief(
        cls,
        mean: ArrayLike,
        tolerance: ArrayLike,
        probability: ArrayLike = 0.95,
        *,
        method: Literal["normal", "exact"] = "normal",
        z: ArrayLike | None = None,
    ) -> Gamma:
        """The prior with this mean that is "within `tolerance` of it with this `probability`".

        The normal approximation gives shape = (z / tolerance)²; pass `z` to use a rounded
        quantile in place of `probability`. `method="exact"` solves the gamma probability.

        >>> Gamma.from_belief(0.148, tolerance=0.25, z=2)
        Gamma(shape=64, rate=432.432)
        """
        one_of("method", method, "normal", "exact")
        centre = number("mean", mean, above=0)
        r = number("tolerance", tolerance, above=0, below=1)
        shape = full_credibility_standard(probability, r)
        if z is not None:
            if method == "exact":
                raise ValueError("z belongs to the normal approximation; omit it with 'exact'")
            shape = (number("z", z, above=0) / r) ** 2
        elif method == "exact":
            shape = np.vectorize(_exact_shape)(r, probability, shape)
        common_shape(mean=centre, tolerance=shape)
        return cls(shape, shape / centre)

    @property
    def mean(self) -> Real:
        """shape / rate: after `update`, the Bayes premium under squared loss."""
        return self.shape / self.rate

    @property
    def variance(self) -> Real:
        """shape / rate²."""
        return self.mean / self.rate

    def interval(self, probability: ArrayLike = 0.90) -> tuple[Real, Real]:
        """The range that holds θ with this probability, and leaves equal tails."""
        tail = _tail(probability, self.mean)
        low = gammaincinv(self.shape, tail) / self.rate
        high = gammainccinv(self.shape, tail) / self.rate
        return result(low), result(high)

    def update(self, claims: ArrayLike, exposure: ArrayLike) -> Gamma:
        """The posterior, Gamma(shape + claims, rate + exposure)."""
        counts, volume = history(claims, exposure)
        common_shape(prior=self.mean, claims=counts, exposure=volume)
        return Gamma(self.shape + counts, self.rate + volume)

    def update_yearly(self, claims: ArrayLike, exposure: ArrayLike) -> Gamma:
        """The posterior after each year; years run along the last axis."""
        return self.update(*running_totals(*history(claims, exposure)))

    def credibility(self, exposure: ArrayLike) -> Real:
        """The weight of own experience in the posterior mean: exposure / (exposure + rate)."""
        volume = number("exposure", exposure, least=0)
        common_shape(rate=self.rate, exposure=volume)
        return result(volume / (volume + self.rate))


@dataclass(frozen=True, eq=False, repr=False)
class Normal(Record):
    """Normal prior for the mean of normal observations with a known standard deviation.

    >>> Normal(4000, 1000).update(sample_mean=4500, count=320, observation_sd=20000)
    Normal(mean=4222.22, sd=745.356)
    """

    mean: Real
    sd: Real

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        self._store(mean=number("mean", mean), sd=number("sd", sd, above=0))
        common_shape(mean=self.mean, sd=self.sd)

    def interval(self, probability: ArrayLike = 0.90) -> tuple[Real, Real]:
        """The range that holds the mean with this probability, and leaves equal tails."""
        reach = -ndtri(_tail(probability, self.mean + self.sd)) * self.sd
        return result(self.mean - reach), result(self.mean + reach)

    def credibility(self, count: ArrayLike, observation_sd: ArrayLike) -> Real:
        """The weight of the sample mean: count / (count + observation_sd² / sd²)."""
        gain = self._precision_gain(count, observation_sd)
        return result(gain / (1 + gain))

    def update(self, sample_mean: ArrayLike, count: ArrayLike, observation_sd: ArrayLike) -> Normal:
        """The posterior after `count` observations with this mean."""
        observed = number("sample_mean", sample_mean)
        gain = self._precision_gain(count, observation_sd)
        common_shape(mean=self.mean, sample_mean=observed, count=gain)
        return Normal((self.mean + gain * observed) / (1 + gain), self.sd / np.sqrt(1 + gain))

    def update_yearly(
        self, sample_mean: ArrayLike, count: ArrayLike, observation_sd: ArrayLike
    ) -> Normal:
        """The posterior after each year; years run along the last axis."""
        means, counts = number("sample_mean", sample_mean), number("count", count, least=0)
        common_shape(sample_mean=means, count=counts)
        total, seen = running_totals(means * counts, counts)
        return self.update(weighted_mean(total, seen), seen, observation_sd)

    def _precision_gain(self, count: ArrayLike, observation_sd: ArrayLike) -> Array:
        n = number("count", count, least=0)
        noise = number("observation_sd", observation_sd, above=0)
        common_shape(sd=self.sd, count=n, observation_sd=noise)
        return n * (self.sd / noise) ** 2


@dataclass(frozen=True, eq=False, repr=False)
class InverseGaussian(Record):
    """Inverse Gaussian prior for a risk level; its shape parameter is mean³ / variance."""

    mean: Real
    variance: Real

    def __init__(self, mean: ArrayLike, variance: ArrayLike) -> None:
        self._store(
            mean=number("mean", mean, above=0), variance=number("variance", variance, above=0)
        )
        common_shape(mean=self.mean, variance=self.variance)


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Record):
    """The prior (1 − epsilon) · base + epsilon · contamination. Mixtures may be nested."""

    base: RiskPrior
    contamination: RiskPrior
    epsilon: Real

    def __init__(self, base: RiskPrior, contamination: RiskPrior, epsilon: ArrayLike) -> None:
        instance("base", base, Gamma, InverseGaussian, Mixture)
        instance("contamination", contamination, Gamma, InverseGaussian, Mixture)
        share = number("epsilon", epsilon, least=0, most=1)
        common_shape(base=base.mean, contamination=contamination.mean, epsilon=share)
        self._store(base=base, contamination=contamination, epsilon=share)

    @property
    def mean(self) -> Real:
        """The two means, weighted."""
        return (1 - self.epsilon) * self.base.mean + self.epsilon * self.contamination.mean


RiskPrior: TypeAlias = Gamma | InverseGaussian | Mixture


def running_totals(first: Array, second: Array) -> tuple[Array, Array]:
    """Cumulative sums along the last axis; a single number stands for every year."""
    first, second = np.broadcast_arrays(first, second)
    return np.cumsum(first, axis=-1), np.cumsum(second, axis=-1)


def _tail(probability: ArrayLike, prior: Real) -> Array:
    inside = number("probability", probability, above=0, below=1)
    common_shape(prior=prior, probability=inside)
    return (1 - inside) / 2


def _exact_shape(tolerance: float, probability: float, start: float) -> float:
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def excess(log_shape: float) -> float:
        a = np.exp(log_shape)
        return gammainc(a, a * (1 + tolerance)) - gammainc(a, a * (1 - tolerance)) - probability

    return np.exp(brentq(excess, np.log(start) - 40, max(np.log(start), 0) + 5, xtol=1e-14))
