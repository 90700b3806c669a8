import numpy as np
import pytest
from scipy import stats

import robustcred as rc
from conftest import close


@pytest.mark.parametrize(("p", "r"), [(0.9, 0.05), (0.99, 0.01), (0.5, 0.3)])
def test_standard_gives_the_asked_normal_probability(p, r):
    n = rc.full_credibility_standard(p, r, dispersion=1.7)
    law = stats.norm(n, np.sqrt(1.7 * n))
    assert law.cdf(n * (1 + r)) - law.cdf(n * (1 - r)) == close(p)


def test_pure_premium_standard_covers_simulated_compound_losses(rng):
    dispersion = rc.negative_binomial_dispersion(frequency=0.2, shape=0.5)
    units = rc.full_credibility_exposure(0.2, dispersion=dispersion, severity_cv=2)
    counts = rng.poisson(0.2 * rng.gamma(0.5 * units, 1 / 0.5, 200_000))
    losses = rng.gamma(counts / 4, 4)
    assert np.mean(abs(losses / (0.2 * units) - 1) <= 0.05) == pytest.approx(0.9, abs=0.003)


def test_binomial_dispersion_is_variance_over_mean():
    law = stats.binom(7, 0.3)
    assert rc.binomial_dispersion(0.3) == close(law.var() / law.mean())


def test_partial_credibility_equalises_the_variance():
    claims = np.array([1, 50, 700])
    assert rc.partial_credibility(claims, 1082) ** 2 / claims == close(np.full(3, 1 / 1082))
    assert rc.partial_credibility([0, 5000], 1082).tolist() == [0, 1]
    assert rc.credibility_estimate(0.25, experience=8, complement=4) == 5


@pytest.mark.parametrize(("mean", "low", "high"), [(1100, 1045, 1155), (1082.2, 1029, 1136)])
def test_poisson_coverage_counts_both_ends(mean, low, high):
    assert rc.poisson_coverage(mean) == close(stats.poisson.pmf(range(low, high + 1), mean).sum())
