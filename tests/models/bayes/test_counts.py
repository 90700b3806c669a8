import numpy as np
import pytest
from scipy import optimize, stats

import robustcred as rc
from conftest import close


def simulate(rng, n, shape=1.5):
    exposure = rng.uniform(0.2, 6, n)
    return rng.poisson(0.3 * exposure * rng.gamma(shape, 1 / shape, n)), exposure


def deviance(claims, mean, shape):
    return -stats.nbinom.logpmf(claims, shape, shape / (shape + mean)).sum()


def test_fit_maximises_scipys_negative_binomial_likelihood(rng):
    claims, exposure = simulate(rng, 3000)
    best = optimize.minimize(
        lambda p: deviance(claims, p[0] * exposure, p[1]),
        [0.5, 1],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-11},
    )
    fit = rc.fit_counts(claims, exposure)
    assert (fit.frequency, fit.shape) == close(tuple(best.x), 1e-5)
    gain = -stats.poisson.logpmf(claims, exposure * claims.sum() / exposure.sum()).sum() - best.fun
    assert fit.p_value == close(stats.chi2.sf(2 * gain, 1) / 2, 1e-6)


def test_a_tariff_is_taken_as_it_is(rng):
    claims, exposure = simulate(rng, 3000)
    tariff = 0.35 * exposure
    best = optimize.minimize_scalar(lambda a: deviance(claims, tariff, a), (0.5, 1.5, 9))
    fit = rc.fit_counts(claims, expected=tariff)
    assert fit.shape == close(best.x, 1e-5)
    assert fit.expected.tolist() == tariff.tolist()


def test_intervals_cover(rng):
    spans = [rc.fit_counts(*simulate(rng, 600)).intervals(0.8) for _ in range(200)]
    for name, truth in [("frequency", 0.3), ("shape", 1.5)]:
        assert np.mean([s[name][0] < truth < s[name][1] for s in spans]) == pytest.approx(
            0.8, abs=0.08
        )


@pytest.mark.parametrize("claims", [[1, 1, 2, 1, 0, 1], [0, 2], [3, 3, 3]])
def test_no_overdispersion_is_stated(claims):
    fit = rc.fit_counts(claims)
    assert not fit.overdispersed and fit.frequency == close(np.mean(claims))
    with pytest.raises(ValueError, match="no over-dispersion"):
        _ = fit.prior


def test_one_huge_policy_does_not_hide_the_heterogeneity_of_the_rest(rng):
    claims, exposure = simulate(rng, 400, shape=0.5)
    fit = rc.fit_counts([*claims, 30_000], [*exposure, 100_000])
    assert 0.3 < fit.shape < 0.8


def test_policies_without_exposure_change_nothing(rng):
    claims, exposure = simulate(rng, 300)
    assert rc.fit_counts([*claims, 0], [*exposure, 0]).shape == close(
        rc.fit_counts(claims, exposure).shape
    )


def test_a_frequency_table_gives_the_fit_of_its_policies_one_by_one():
    claims, exposure = np.tile(np.arange(5), 2), np.repeat([0.5, 1], 5)
    policies = np.array([900, 70, 9, 2, 0, 4100, 720, 140, 30, 10])
    table = rc.fit_counts(claims, exposure, policies=policies)
    rows = rc.fit_counts(np.repeat(claims, policies), np.repeat(exposure, policies))
    assert (table.frequency, table.shape, table.p_value) == close(
        (rows.frequency, rows.shape, rows.p_value)
    )
    assert table.intervals()["shape"] == close(rows.intervals()["shape"])
    assert rc.fit_counts(claims, exposure, policies=policies * 10**9).shape == close(
        rows.shape, 1e-7
    )
    with pytest.raises(ValueError, match="policies must be a whole number"):
        rc.fit_counts(claims, exposure, policies=policies / 7)


@pytest.mark.parametrize("arguments", [([3],), ([3, 0], [1, 0]), ([[0, 1], [2, 5]],)])
def test_one_policy_or_a_matrix_is_refused(arguments):
    with pytest.raises(ValueError, match="at least two policies with exposure, one entry each"):
        rc.fit_counts(*arguments)
