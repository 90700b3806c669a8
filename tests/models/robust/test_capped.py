"""Sharp bounds when the contamination has a highest level."""

import json

import numpy as np
import pytest

import exact
import robustcred as rc
from conftest import ROOT, close, log_uniform

CASES = json.loads((ROOT / "tests/reference/beyond.json").read_text())["capped_bounds"]


def random_cases(rng, size=None):
    """Shape, claims, expected, epsilon and cap: everyday ones, and extreme ones."""
    extreme = rng.random(size) < 0.4
    shape = np.where(extreme, log_uniform(rng, 1e-3, 1e6, size), log_uniform(rng, 0.3, 5, size))
    expected = log_uniform(rng, 1e-2, np.where(extreme, 1e4, 30), size)
    claims = np.minimum(rng.poisson(expected * log_uniform(rng, 0.03, 30, size)), 10_000)
    cap = 1 + np.where(
        rng.random(size) < 0.5, log_uniform(rng, 1e-6, 1e6, size), log_uniform(rng, 0.1, 30, size)
    )
    return shape, claims, expected, rng.uniform(0.001, 0.99, size), cap


@pytest.mark.parametrize("case", CASES)
def test_reference_cases(case):
    prior = rc.Gamma(case["shape"], case["shape"])
    found = rc.bonus_malus_bounds(
        prior, *(case[k] for k in ("claims", "expected", "epsilon", "max_level"))
    )
    assert (found.lower, found.upper) == close((case["lower"], case["upper"]), 3e-8)


@pytest.mark.parametrize("seed", range(60))
def test_against_a_search_over_all_two_point_laws(seed):
    shape, claims, expected, epsilon, cap = map(float, random_cases(np.random.default_rng(seed)))
    found = rc.bonus_malus_bounds(rc.Gamma(shape, shape), claims, expected, epsilon, max_level=cap)
    right = exact.capped_bounds(("gamma", shape, shape), int(claims), expected, epsilon, cap)
    assert (found.lower, found.upper) == close(right)


def test_each_worst_case_is_a_law_of_the_class_that_gives_its_bound(rng):
    claims, expected, cap = (
        rng.integers(6, size=500),
        rng.uniform(0.05, 9, 500),
        rng.uniform(1.1, 9, 500),
    )
    found = rc.bonus_malus_bounds(rc.Gamma(1, 1), claims, expected, 0.2, cap)
    marginal = np.array(
        [
            float(exact.moment(("gamma", 1, 1), int(k), e))
            for k, e in zip(claims, expected, strict=True)
        ]
    )
    for bound, worst in [(found.lower, found.worst_lower), (found.upper, found.worst_upper)]:
        u, mass = np.array([worst.point, worst.rest]), np.array([worst.mass, 1 - worst.mass])
        assert (
            (u * mass).sum(0) == close(np.ones(500)) and np.all(u <= cap) and worst.attained.all()
        )
        like = 0.2 * mass * u**claims * np.exp(-expected * u)
        top = 0.8 * marginal * (1 + claims) / (1 + expected) + (like * u).sum(0)
        assert top / (0.8 * marginal + like.sum(0)) == close(bound)
    own = (1 + claims) / (1 + expected)
    assert found.sensitivity == close((found.upper - found.lower) / (2 * own), 1e-7)


def test_the_bounds_widen_with_the_cap_up_to_the_uncapped_ones(rng):
    shape, claims, expected, epsilon, cap = random_cases(rng, 20_000)
    record = rc.Gamma(shape, shape), claims, expected, epsilon
    steps = [rc.bonus_malus_bounds(*record, each) for each in (cap, 2 * cap, 1e15, None)]
    assert np.all(np.diff([step.lower for step in steps], axis=0) <= 1e-9 * steps[0].lower)
    assert np.all(np.diff([step.upper for step in steps], axis=0) >= -1e-9 * steps[0].upper)
    assert steps[2].lower == close(steps[3].lower) and steps[2].upper == close(steps[3].upper)


@pytest.mark.parametrize("cap", [1, 0.5, np.nan, np.inf, "10", [2, 3, 4]])
def test_an_impossible_cap_is_named(cap):
    with pytest.raises(ValueError, match="max_level"):
        rc.bonus_malus_bounds(rc.Gamma(1, 1), [0, 1], 0.1, 0.1, cap)
