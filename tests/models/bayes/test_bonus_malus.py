import numpy as np
import pytest
from scipy import integrate, stats

import exact
import robustcred as rc
from conftest import CASES, close, log_uniform

GAMMA = rc.Gamma(0.9, 0.9)
PRIORS = {
    "gamma": (GAMMA, stats.gamma(0.9, scale=1 / 0.9).pdf),
    "ig": (rc.InverseGaussian(1.3, 0.4), stats.invgauss(0.4 / 1.3**2, scale=1.3**3 / 0.4).pdf),
}
PRIORS["mixture"] = (
    rc.Mixture(GAMMA, PRIORS["ig"][0], 0.3),
    lambda u: 0.7 * PRIORS["gamma"][1](u) + 0.3 * PRIORS["ig"][1](u),
)


def moment(density, k, expected):
    return integrate.quad(lambda u: u**k * np.exp(-expected * u) * density(u), 0, 200, points=[1])[
        0
    ]


def build(prior):
    kind, *values = prior
    if kind == "mix":
        return rc.Mixture(build(values[0]), build(values[1]), values[2])
    return {"gamma": rc.Gamma, "ig": rc.InverseGaussian}[kind](*values)


def random_prior(rng, kind):
    if kind == "mix":
        return ("mix", random_prior(rng, "gamma"), random_prior(rng, "ig"), rng.random())
    shape, mean = log_uniform(rng, 1e-3, 1e6), rng.choice([1, 1, log_uniform(rng, 0.1, 10)])
    return ("gamma", shape, shape / mean) if kind == "gamma" else ("ig", mean, mean**2 / shape)


@pytest.mark.parametrize("kind", PRIORS)
@pytest.mark.parametrize(("k", "expected"), [(0, 0), (0, 0.3), (1, 0.1), (6, 2.5)])
def test_factor_against_quadrature(kind, k, expected):
    prior, density = PRIORS[kind]
    by_hand = moment(density, k + 1, expected) / moment(density, k, expected)
    assert rc.bonus_malus_factor(prior, k, expected) == close(by_hand, 1e-7)


def test_mixture_credibility_is_the_posterior_share_of_the_contamination():
    share = 0.3 * moment(PRIORS["ig"][1], 3, 0.5) / moment(PRIORS["mixture"][1], 3, 0.5)
    assert rc.mixture_credibility(PRIORS["mixture"][0], 3, 0.5) == close(share, 1e-7)
    ends = rc.Mixture(GAMMA, PRIORS["ig"][0], [0, 1])
    assert rc.mixture_credibility(ends, 3, 0.5).tolist() == [0, 1]
    parts = [rc.bonus_malus_factor(PRIORS[kind][0], 3, 0.5) for kind in ("gamma", "ig")]
    assert rc.bonus_malus_factor(ends, 3, 0.5).tolist() == parts


def test_premiums_follow_a_frequency_that_varies_by_year():
    def weighted(u):
        return GAMMA_PDF(u) * stats.poisson.pmf([2, 0], np.array([0.1, 0.4]) * u).prod()

    GAMMA_PDF = PRIORS["gamma"][1]
    by_hand = 0.3 * moment(weighted, 1, 0) / moment(weighted, 0, 0)
    assert rc.bonus_malus_premiums(GAMMA, [2, 0], [0.1, 0.4, 0.3])[-1] == close(by_hand, 1e-7)


@pytest.mark.parametrize("case", CASES["sharp_bounds"])
def test_reference_bounds(case):
    prior = rc.Gamma(case["shape"], case["shape"])
    found = rc.bonus_malus_bounds(prior, case["claims"], case["expected"], case["epsilon"])
    assert (found.lower, found.upper) == close((case["lower"], case["upper"]))


@pytest.mark.parametrize("kind", ["gamma", "ig", "mix"])
def test_accuracy_against_high_precision_search(kind, rng):
    for _ in range(60):
        prior = random_prior(rng, kind)
        k = int(rng.choice([0, 1, 2, 99, 100, 10_000, *log_uniform(rng, 1, 1e4, 3)]))
        expected = rng.choice(
            [log_uniform(rng, 1e-6, 1e4), min(1e4, 0.1 + k * rng.uniform(0.8, 1.2))]
        )
        epsilon = rng.choice([1e-12, 0.99, rng.random()])
        case, model = (prior, k, expected, epsilon), build(prior)
        factor = exact.moment(prior, k + 1, expected) / exact.moment(prior, k, expected)
        assert rc.bonus_malus_factor(model, k, expected) == close(float(factor)), case
        found = rc.bonus_malus_bounds(model, k, expected, epsilon)
        assert (found.lower, found.upper) == close(exact.bounds(*case)), case


@pytest.mark.parametrize("kind", PRIORS)
def test_bounds_against_all_two_point_contaminations(kind, rng):
    prior, density = PRIORS[kind]
    x = np.append(0, np.geomspace(1e-3, 1, 500))[:, None]
    y = np.append(np.geomspace(1 + 1e-9, 1e3, 900), 1e9)
    p = (y - 1) / (y - x)
    for _ in range(12):
        k, lam, eps = rng.integers(5), log_uniform(rng, 0.05, 8), rng.uniform(0.01, 0.9)
        top, bottom = (
            (1 - eps) * moment(density, j, lam)
            + eps * (p * x**j * np.exp(-lam * x) + (1 - p) * y**j * np.exp(-lam * y))
            for j in (k + 1, k)
        )
        factors, found = top / bottom, rc.bonus_malus_bounds(prior, k, lam, eps)
        assert found.lower * (1 - 1e-7) <= factors.min() <= found.lower * (1 + 2e-4)
        assert found.upper * (1 - 2e-4) <= factors.max() <= found.upper * (1 + 1e-7)


@pytest.mark.parametrize(("k", "lam"), [(0, 0.1), (0, 9), (1, 0.1), (3, 0.2), (2, 12), (4, 4)])
def test_the_worst_case_gives_the_bound(k, lam):
    found = rc.bonus_malus_bounds(GAMMA, k, lam, 0.2)
    for bound, worst in [(found.lower, found.worst_lower), (found.upper, found.worst_upper)]:
        u = np.array([worst.point, 0 if worst.attained else 1e9])
        far = (1 - worst.point) / (1e9 - worst.point)
        q = np.array([worst.mass, 1 - worst.mass] if worst.attained else [1 - far, far])
        assert q.min() >= 0 and q @ u == close(1)
        top, bottom = (
            0.8 * moment(PRIORS["gamma"][1], j, lam) + 0.2 * q @ (u**j * np.exp(-lam * u))
            for j in (k + 1, k)
        )
        assert top / bottom == close(bound, 1e-7)


def test_no_history_or_no_contamination_leaves_no_range():
    for k, lam, eps, answer in [(0, 0, 0.3, 0.7 * 2 + 0.3), (3, 1, 0, 7 / 3), (0, 1, 0, 4 / 3)]:
        for bounds in (rc.bonus_malus_bounds, rc.relaxed_bounds):
            found = bounds(rc.Gamma(4, 2), k, lam, eps)
            assert (found.lower, found.upper, found.sensitivity) == close((answer, answer, 0))


def test_laws_hold_on_arrays_and_arrays_equal_scalars(rng):
    n = 30_000
    shape, lam = log_uniform(rng, 1e-3, 1e6, n), log_uniform(rng, 1e-8, 1e4, n)
    k, eps = np.floor(log_uniform(rng, 0.2, 1e4, n)), rng.uniform(0, 0.9, n)
    base, slack = rc.Gamma(shape, shape), 1 + 1e-10
    found, wider = (rc.bonus_malus_bounds(base, k, lam, e) for e in (eps, eps + 0.09))
    for outer in (wider, rc.relaxed_bounds(base, k, lam, eps)):
        assert np.all((outer.lower <= found.lower * slack) & (found.upper <= outer.upper * slack))
    other = log_uniform(rng, 1e-2, 1e3, n)
    for q in (rc.Gamma(other, other), rc.InverseGaussian(1, other)):
        factor = rc.bonus_malus_factor(rc.Mixture(base, q, eps), k, lam)
        assert np.all((found.lower <= factor * slack) & (factor <= found.upper * slack))
    spread = (found.upper - found.lower) / (2 * rc.bonus_malus_factor(base, k, lam))
    np.testing.assert_allclose(found.sensitivity, spread, rtol=1e-9, atol=1e-14)
    for i in rng.choice(n, 30):
        one = rc.bonus_malus_bounds(rc.Gamma(shape[i], shape[i]), k[i], lam[i], eps[i])
        assert (one.lower, one.upper) == close((found.lower[i], found.upper[i]), 1e-13)


@pytest.mark.parametrize("k", range(4))
def test_relaxed_bounds_against_a_scan_of_the_formula(k):
    u = np.geomspace(1e-9, 300, 400_000)
    a, b = (0.9 * moment(PRIORS["gamma"][1], j, 0.2) for j in (k + 1, k))
    r1 = u * np.exp(0.2 * u) / u**k
    scan, found = (a * r1 + 0.1 * u) / (b * r1 + 0.1), rc.relaxed_bounds(GAMMA, k, 0.2, 0.1)
    assert (found.lower, found.upper) == pytest.approx((scan.min(), scan.max()), abs=1e-6)


def test_nearest_table_finds_a_possible_table_and_measures_an_impossible_one():
    k, lam = np.meshgrid(range(4), [0.1, 0.2, 0.3])
    table = rc.bonus_malus_factor(PRIORS["mixture"][0], k, lam)
    assert rc.nearest_table(k, lam, table).distance < 1e-5
    # A claim can never lower the factor, so the best answer to (1.2, 1.0) is 1.1 twice.
    nearest = rc.nearest_table([0, 1], 0.1, [1.2, 1.0], grid=np.linspace(0, 3, 301))
    assert nearest.distance == pytest.approx(0.1, abs=1e-6)
    assert nearest.factors == pytest.approx([1.1, 1.1], abs=1e-6)
