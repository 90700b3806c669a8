"""Bounds from the portfolio's own counts."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import robustcred as rc
from conftest import ROOT, close
from robustcred.models.bayes.counts import Records
from robustcred.models.robust import empirical

BICHSEL = pl.read_csv(ROOT / "notebooks/bichsel.csv")
SWISS = rc.fit_counts(BICHSEL["claims"], policies=BICHSEL["policies"])


def test_bichsels_counts_are_at_least_as_narrow_as_an_independent_trial():
    found = rc.empirical_bounds(SWISS, range(4), SWISS.frequency)
    assert np.all(found.lower >= [0.8555, 1.495, 2.255, 3.015])
    assert np.all(found.upper <= [0.8945, 1.745, 3.435, 6.045])
    # Robbins' estimate needs no prior either, and must lie inside.
    counts = BICHSEL["policies"].to_numpy()
    robbins = np.arange(1, 5) * counts[1:5] / counts[:4] / SWISS.frequency
    assert np.all((found.lower < robbins) & (robbins < found.upper))


def test_with_equal_exposures_the_claim_free_bounds_are_a_ratio_of_two_limits():
    n, miss = BICHSEL["policies"].sum(), 0.1 / 5.9
    none, one = (stats.binomtest(k, n).proportion_ci(1 - miss) for k in BICHSEL["policies"][:2])
    found = rc.empirical_bounds(SWISS, 0, SWISS.frequency)
    ratios = np.array([one.low / none.high, one.high / none.low]) / SWISS.frequency
    assert (found.lower, found.upper) == close(ratios, 1e-6)


@pytest.mark.parametrize(
    ("levels", "shares"),
    [([0.3, 3.8], [0.8, 0.2]), ([0, 1, 20], [0.38, 0.6, 0.02]), ([1.0], [1.0])],
    ids=["two kinds", "zeros and a far tail", "no heterogeneity"],
)
def test_coverage_under_priors_far_from_gamma(rng, levels, shares):
    levels, hits, widths = np.array(levels), [], []
    for _ in range(80):
        exposure = rng.choice([0.25, 1, 2], 20_000)
        fit = rc.fit_counts(
            rng.poisson(0.2 * exposure * rng.choice(levels, 20_000, p=shares)), exposure
        )
        found = rc.empirical_bounds(fit, [0, 2], fit.frequency)
        weights = [shares * stats.poisson.pmf(k, 0.2 * levels) for k in (0, 2)]
        true = np.array([0.2 * np.average(levels, weights=w) for w in weights]) / fit.frequency
        hits.append(np.all((found.lower <= true) & (true <= found.upper)))
        widths.append((found.upper - found.lower)[0] / true[0])
    assert np.mean(hits) >= 0.9 and np.median(widths) < 0.3


def test_the_grid_does_not_decide_the_answer(rng, monkeypatch):
    exposure = rng.uniform(0.1, 3, 30_000)
    fit = rc.fit_counts(rng.poisson(0.3 * exposure * rng.lognormal(-0.5, 1, 30_000)), exposure)
    usual = rc.empirical_bounds(fit, [0, 1, 3, 9], 0.3)
    monkeypatch.setattr(empirical, "_STEP", empirical._STEP / 3)
    finer = rc.empirical_bounds(fit, [0, 1, 3, 9, 40], [0.3] * 4 + [0.01])  # and a longer grid
    assert finer.lower[:4] == close(usual.lower, 1e-3) and finer.upper[:4] == close(
        usual.upper, 1e-3
    )


def test_fleets_with_many_claims(rng):
    fit = rc.fit_counts(rng.poisson(60 * rng.gamma(8, 1 / 8, 5000)))
    found, gamma = (
        rc.empirical_bounds(fit, [40, 90], 60),
        rc.bonus_malus_factor(fit.prior, [40, 90], 60),
    )
    assert np.all((found.lower < gamma) & (gamma < found.upper) & (found.upper < 1.4 * found.lower))


def test_many_histories_get_bounds_that_hold_their_own(rng, monkeypatch):
    claims, expected = rng.integers(2, size=30), rng.uniform(0.1, 0.3, 30)
    own = rc.empirical_bounds(SWISS, claims, expected)
    monkeypatch.setattr(empirical, "_MOST_HISTORIES", 12)
    shared = rc.empirical_bounds(SWISS, claims, expected)
    assert np.all((shared.lower <= own.lower) & (own.upper <= shared.upper))
    assert shared.upper == close(own.upper, 0.15) and shared != own


def test_where_the_data_give_no_upper_bound():
    with pytest.warns(UserWarning, match="no upper bound for 0 claims against 0 expected"):
        assert rc.empirical_bounds(SWISS, 0, 0).upper == np.inf
    with pytest.warns(UserWarning, match="no upper bound for 1 claims"):
        found = rc.empirical_bounds(rc.fit_counts([0] * 9 + [3]), [0, 1], 0.3)
    assert np.isfinite(found.upper[0]) and found.upper[1] == np.inf


@pytest.mark.parametrize("policies", [[100, 900, 0], [900, 0, 100]])
def test_counts_that_no_poisson_mixture_gives(policies):
    with pytest.raises(ValueError, match="no Poisson mixture fits"):
        rc.empirical_bounds(rc.fit_counts([0, 1, 2], policies=policies), 0, 1)


@pytest.mark.parametrize(
    "counts",
    [BICHSEL["policies"].to_list(), [4200, 3400, 1650, 560, 150, 45, 4]],
    ids=["Bichsel's", "a tail whose lower limit binds"],
)
def test_bounds_against_a_programme_written_from_the_definition(counts):
    """The cells are 0 to 4 claims and "5 or more", and no policy has more than 6."""
    fit = rc.fit_counts(range(7), policies=counts)
    size, part = sum(counts), 0.1 / (11 + 0.6 + 0.2)
    means = np.append(0, np.geomspace(1e-3, 100, 1500))
    limits = []  # each row's product with the prior is at most 0

    def limit(seen, shares, side, miss):
        least, most = stats.binomtest(seen, size, alternative=side).proportion_ci(1 - miss)
        limits.append(shares / most - 1 if side == "less" else 1 - shares / least)

    for k in range(5):
        limit(counts[k], stats.poisson.pmf(k, means), "less", part)
        limit(counts[k], stats.poisson.pmf(k, means), "greater", part)
    limit(sum(counts[5:]), stats.poisson.sf(4, means), "less", part)
    limit(sum(counts[5:]), stats.poisson.sf(4, means), "greater", 0.6 * part)
    limit(0, stats.poisson.sf(6, means), "less", 0.2 * part)

    found = rc.empirical_bounds(fit, [3, 4, 10], fit.frequency)
    for k, lower, upper in zip([3, 4, 10], found.lower, found.upper, strict=True):
        likelihood = stats.poisson.pmf(k, means) * size
        factor = likelihood * means / fit.frequency
        region = limits, np.zeros(len(limits)), [likelihood], [1]
        assert lower == close(optimize.linprog(factor, *region).fun, 1e-3)
        assert upper == close(-optimize.linprog(-factor, *region).fun, 1e-3)


def test_twenty_numbers_of_claims_keep_their_own_cells_and_more_are_pooled():
    def cells(numbers):
        policies = np.append(1000, np.full(numbers - 1, 6))
        return empirical._cell_starts(Records(np.arange(numbers), np.ones(numbers), policies))

    assert cells(20).tolist() == list(range(20))
    assert len(cells(21)) < 20 and cells(21)[-1] == 20


def test_the_grid_resolves_the_likelihood_of_a_large_fleet():
    claims, one = np.array([400.0]), np.ones(1)
    levels = empirical._grid(Records(claims, one, one), claims, one)
    assert np.sum(np.abs(levels - 400) < 20) >= 8  # within one standard deviation
