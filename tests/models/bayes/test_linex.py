import math
import re

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

import exact
import robustcred as rc
from conftest import CASES, close, log_uniform

SIZES = [0.0, 0.5, 1.0, 6.5]
SEVERITIES = {
    "count": (None, mp.exp, 1),
    "exponential": (rc.Severity.exponential(2), lambda c: 1 / (1 - 2 * c), 2),
    "gamma": (rc.Severity.gamma(3, 0.25), lambda c: (1 - 12 * c) ** -0.25, 3),
    "empirical": (rc.Severity.empirical(SIZES), lambda c: sum(mp.exp(c * z) for z in SIZES) / 4, 2),
    "custom": (rc.Severity(2, lambda c: 1 / (1 - 2 * c)), lambda c: 1 / (1 - 2 * c), 2),
}


def premiums(priors, c, severity=None, **options):
    span = rc.premium_range(priors, c, severity, **options)
    return [
        span.lower,
        span.upper,
        rc.posterior_regret_premium(priors, c, severity, **options),
        rc.conditional_minimax_premium(priors, c, severity, **options),
    ]


def largest_c(priors, severity):
    with pytest.raises(ValueError, match="largest admissible") as error:
        rc.premium_range(priors, 1e3, severity)
    return float(re.search(r"less than (\S+),", str(error.value))[1])


@pytest.mark.parametrize("c", [0.3, -0.8, 0])
def test_predictor_and_risk_against_the_summed_loss(c):
    y, prior = np.arange(600), rc.Gamma(3.5, 5)
    weights = stats.nbinom.pmf(y, 3.5, 5 / (5 + 4))  # four policies that share θ

    def risk(d):
        return weights @ (np.exp(c * (y - d)) - c * (y - d) - 1 if c else (y - d) ** 2)

    best = optimize.minimize_scalar(risk, (0, 9), tol=1e-12)
    assert rc.linex_premium(prior, c, exposure=4) == close(best.x, 1e-6)
    assert rc.posterior_risk(prior, 1.2, c, exposure=4) == close(risk(1.2))
    assert rc.posterior_regret(prior, 1.2, c, exposure=4) == close(risk(1.2) - best.fun)


def test_estimator_against_quadrature():
    tilted = stats.gamma(3.5, scale=1 / 5).expect(lambda t: np.exp(0.7 * t), ub=60)
    assert rc.linex_estimate(rc.Gamma(3.5, 5), 0.7) == close(np.log(tilted) / 0.7, 1e-7)
    with pytest.raises(ValueError, match="less than the rate, 5"):
        rc.linex_estimate(rc.Gamma(3.5, 5), 5)


def test_collective_predictor_against_simulation(rng):
    totals = rng.gamma(rng.poisson(rng.gamma(6, 1 / 3, 400_000)) * 2.0, 1.5)
    premium = rc.linex_premium(rc.Gamma(6, 3), 0.05, rc.Severity.gamma(mean=3, shape=2))
    assert premium == close(np.log(np.exp(0.05 * totals).mean()) / 0.05, 0.005)


@pytest.mark.parametrize(
    ("case", "kind"),
    [(case, "count") for case in CASES["minimax_of_posterior_class"]]
    + [
        (CASES["minimax_with_exponential_claims_of_mean_2"][0], k)
        for k in ("exponential", "custom")
    ],
)
def test_reference_cases(case, kind):
    found = premiums(rc.GammaClass(case["shape"], case["rate"]), case["c"], SEVERITIES[kind][0])
    assert found == close([case[k] for k in ("lower", "upper", "posterior_regret", "conditional")])


@pytest.mark.parametrize("kind", SEVERITIES)
def test_accuracy_against_high_precision_search(kind, rng):
    severity, mgf, mean = SEVERITIES[kind]
    for trial in range(40):
        shape = np.sort(log_uniform(rng, 1e-3, 1e6, 2))
        rate = np.sort(log_uniform(rng, 1e-2, 1e4, 2))
        for ends in (shape, rate):
            if rng.random() < 0.4:
                ends[1] = ends[0] * (1 + rng.choice([0, 1e-13, 1e-8, 1e-3, 0.5]))
        priors = rc.GammaClass(tuple(shape), tuple(rate))
        edge = largest_c(priors, severity)
        c = [
            log_uniform(rng, 1e-12, edge),
            -log_uniform(rng, 1e-12, 1e3),
            edge * (1 - log_uniform(rng, 1e-6, 1)),
            rng.choice([-1e-12, 1e-12]),
        ][trial % 4]
        expected = exact.minimax(shape, rate, c, mgf, mean)
        assert premiums(priors, c, severity) == close(expected), (shape, rate, c)


@pytest.mark.parametrize("kind", SEVERITIES)
def test_c_zero_is_the_limit(kind):
    severity, mgf, mean = SEVERITIES[kind]
    found = premiums(rc.GammaClass((3, 140), (3.5, 33)), 0, severity, exposure=2.5)
    assert found == close(exact.minimax((3, 140), (3.5, 33), 1e-20, mgf, mean, 2.5))


def test_oscillation_of_a_narrow_class_keeps_its_digits():
    a, b = (2, 2 + 1e-11), (5, 5 + 1e-11)
    ends = [-mp.mpf(s) * mp.log(1 - mp.expm1(0.5) / r) * 2 for s, r in zip(a, b[::-1], strict=True)]
    assert rc.premium_range(rc.GammaClass(a, b), 0.5).oscillation == close(float(ends[1] - ends[0]))


def test_any_rate_is_the_limit_of_wide_classes():
    for c in (0.05, 1.0, -0.4):
        wide = premiums(rc.GammaClass(20, (1e-13, 1e15)).update(2, 3), c)
        assert premiums(rc.GammaClass.any_rate(20, 2, 3), c) == pytest.approx(wide, abs=1e-10)


def test_laws_hold_on_arrays_and_arrays_equal_scalars(rng):
    n = 30_000
    a, b = (
        np.sort(log_uniform(rng, 1e-3, 1e6, (2, n)), 0),
        np.sort(log_uniform(rng, 1, 1e4, (2, n)), 0),
    )
    c = rng.choice([-1, 0, 1], n) * log_uniform(rng, 1e-12, 0.69, n)
    lower, upper, regret, conditional = found = premiums(rc.GammaClass(tuple(a), tuple(b)), c)
    assert np.all((lower <= regret) & (regret <= conditional) & (conditional <= upper))
    inside = rc.linex_premium(rc.Gamma(rng.uniform(*a), rng.uniform(*b)), c)
    assert np.all((lower <= inside) & (inside <= upper))
    for i in rng.choice(n, 30):
        one = premiums(rc.GammaClass(tuple(a[:, i]), tuple(b[:, i])), c[i])
        assert one == close([column[i] for column in found], 1e-14)


@pytest.mark.parametrize("kind", SEVERITIES)
def test_c_broadcasts_for_every_severity(kind):
    c = np.linspace(-0.05, 0.05, 6).reshape(2, 3)
    found = rc.linex_premium(rc.Gamma(2, 3), c, SEVERITIES[kind][0])
    each = [rc.linex_premium(rc.Gamma(2, 3), one, SEVERITIES[kind][0]) for one in c.flat]
    assert found.shape == (2, 3)
    assert found.ravel() == close(each, 1e-14)


def test_error_gives_the_largest_admissible_c():
    priors = rc.GammaClass((1, 2), (3, 9))
    assert largest_c(priors, None) == close(math.log(4))
    assert largest_c(priors, SEVERITIES["custom"][0]) == close(3 / 8)
    assert largest_c(priors, rc.Severity(1, math.exp)) == close(math.log(4))


@pytest.mark.parametrize("c", [0.5, 0.51, 0.9, 3])
def test_a_formula_used_past_its_pole_is_refused(c):
    with pytest.raises(ValueError, match="largest admissible"):
        rc.linex_premium(rc.Gamma(1, 1e6), c, rc.Severity(4, lambda c: (1 - 2 * c) ** -2))


def test_the_largest_admissible_c_falls_with_the_exposure():
    with pytest.raises(ValueError, match=f"less than {np.log(1 + 5 / 4):.10g},"):
        rc.linex_premium(rc.Gamma(4, 5), c=1, exposure=4)


def test_an_mgf_need_not_exist_above_zero():
    heavy = rc.Severity(2, lambda c: 1 / (1 - 2 * c) if c <= 0 else np.inf)
    usual = rc.linex_premium(rc.Gamma(4, 5), -0.1, rc.Severity.exponential(2))
    assert rc.linex_premium(rc.Gamma(4, 5), -0.1, heavy) == close(usual)
