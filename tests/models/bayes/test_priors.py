import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import integrate, stats

import robustcred as rc
from conftest import close


def moments(density, low, high):
    mass, first, second = (
        integrate.quad(lambda t, j=j: t**j * density(t), low, high, epsabs=0)[0] for j in range(3)
    )
    return first / mass, second / mass - (first / mass) ** 2


def test_gamma_update_is_bayes_rule():
    prior = rc.Gamma(2.5, 4)
    posterior = prior.update(claims=7, exposure=9)
    by_hand = moments(
        lambda t: stats.gamma.pdf(t, 2.5, 0, 1 / 4) * stats.poisson.pmf(7, 9 * t), 0, 9
    )
    assert (posterior.mean, posterior.variance) == close(by_hand, 1e-7)
    assert rc.credibility_estimate(prior.credibility(9), 7 / 9, prior.mean) == close(by_hand[0])


def test_normal_update_is_bayes_rule():
    data, prior = np.array([3.0, 5.5, 4.1]), rc.Normal(2, 1.5)
    posterior = prior.update(data.mean(), 3, observation_sd=2)
    by_hand = moments(
        lambda t: stats.norm.pdf(t, 2, 1.5) * stats.norm.pdf(data, t, 2).prod(), -9, 15
    )
    assert (posterior.mean, posterior.sd**2) == close(by_hand, 1e-7)
    assert rc.credibility_estimate(prior.credibility(3, 2), data.mean(), 2) == close(by_hand[0])


def test_yearly_updates_equal_one_update_after_another():
    gamma, normal = rc.Gamma(2, 3), rc.Normal(5, 2)
    assert gamma.update_yearly([1, 4], [2, 3]).mean[1] == gamma.update(1, 2).update(4, 3).mean
    path = normal.update_yearly([0, 4, 9], [0, 2, 6], 3)
    assert path.mean[0] == 5
    assert path.mean[2] == close(normal.update(4, 2, 3).update(9, 6, 3).mean)


@pytest.mark.parametrize(("r", "p"), [(0.25, 0.95), (0.9, 0.2), (0.01, 0.999)])
def test_exact_belief_has_the_stated_probability(r, p):
    prior = rc.Gamma.from_belief(0.148, r, p, method="exact")
    law = stats.gamma(prior.shape, scale=1 / prior.rate)
    assert law.mean() == close(0.148)
    assert law.cdf(0.148 * (1 + r)) - law.cdf(0.148 * (1 - r)) == close(p)


def test_loadings_are_shares_of_the_pure_premium():
    assert rc.gross_premium(rc.pure_premium(0.25, 4000), 0.1, 0.2) == close(1300)


@pytest.mark.parametrize("column", [list, np.array, pd.Series, pl.Series])
def test_columns_are_accepted(column):
    factors = rc.bonus_malus_factor(rc.Gamma(1, 1), column([0, 3]), column([1.0, 1.0]))
    assert factors.tolist() == [0.5, 2]


def test_priors_are_immutable_and_do_not_alias_their_arguments():
    shapes = np.array([1.0, 2.0])
    prior = rc.Gamma(shapes, 2)
    shapes[0] = 9
    assert prior == rc.Gamma([1, 2], 2) != rc.Gamma([9, 2], 2)
    assert len({rc.Gamma(1, 2), rc.Gamma(1.0, 2.0)}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        prior.rate = 3
    with pytest.raises(ValueError, match="read-only"):
        prior.shape[0] = 3


G = rc.Gamma(1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.Gamma(0, 1), "shape must be a finite number, greater than 0; got 0"),
        (lambda: rc.Gamma(1, [1, 2, np.nan]), "rate .* got nan at position 2"),
        (lambda: rc.Gamma(np.ma.array([1, 2], mask=[0, 1]), 1), "shape .* got nan"),
        (lambda: rc.Gamma("1", 1), "shape must be a number"),
        (lambda: rc.Gamma(None, 1), "shape must be a finite number"),
        (lambda: rc.Gamma([1, 2], [1, 2, 3]), r"shape has shape \(2,\), rate has shape \(3,\)"),
        (lambda: G.update(1, 0), "exposure must be greater than 0 where there are claims"),
        (lambda: rc.Normal(0, -1), "sd must"),
        (lambda: rc.Mixture(G, G, 1.5), "epsilon .* at least 0 and at most 1"),
        (lambda: rc.Mixture(G, rc.Normal(1, 1), 0.5), "contamination must be a Gamma"),
        (lambda: rc.full_credibility_standard(90), "probability .* less than 1"),
        (lambda: rc.partial_credibility(-1, 5), "claims"),
        (lambda: rc.GammaClass((2, 1), 1), "shape .* lower at most upper"),
        (lambda: rc.GammaClass((1, 2, 3), 1), "shape .* pair"),
        (lambda: rc.linex_premium(rc.Normal(1, 1), 0.1), "gamma must be a Gamma"),
        (lambda: rc.bonus_malus_factor(G, 1.5, 1), "claims must be a whole number"),
        (lambda: rc.bonus_malus_factor(rc.Normal(1, 1), 1, 1), "prior must be"),
        (lambda: rc.bonus_malus_bounds(G, 1, 1, 1), "epsilon .* less than 1"),
        (lambda: rc.bonus_malus_premiums(G, [1], [0.1]), "frequencies must cover"),
        (lambda: rc.Severity(3, lambda c: 1 / (1 - 2 * c)), "mean must be the slope of mgf"),
        (lambda: rc.Severity(1, lambda c: 2), "mgf must be 1"),
        (lambda: rc.Severity.empirical([]), "sizes"),
    ],
)
def test_impossible_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_import_is_light():
    code = "import sys, robustcred; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "robustcred.models.robust.minimax" in loaded
    assert not loaded & {"sympy", "matplotlib", "polars", "IPython", "nbformat", "pandas"}


@pytest.mark.parametrize("probability", [0.5, 0.9, 1 - 1e-9])
def test_intervals_leave_equal_tails(probability):
    tail = (1 - probability) / 2
    for prior, law in [
        (rc.Gamma([0.5, 19], 360), stats.gamma([0.5, 19], scale=1 / 360)),
        (rc.Normal(3, [1, 2]), stats.norm(3, [1, 2])),
    ]:
        low, high = prior.interval(probability)
        assert law.cdf(low) == close([tail] * 2) and law.sf(high) == close([tail] * 2)
        with pytest.raises(ValueError, match="probability"):
            prior.interval(90)


def test_a_loading_that_is_not_given_is_zero():
    assert rc.gross_premium(600, expense=0.25) == rc.gross_premium(600, safety=0.25) == 750


@pytest.mark.parametrize("method", ["update", "update_yearly"])
def test_a_normal_update_names_arguments_of_unequal_length(method):
    with pytest.raises(ValueError, match=r"sample_mean has shape \(2,\), count has shape \(3,\)"):
        getattr(rc.Normal(0, 1), method)([1, 2], [1, 2, 3], observation_sd=1)
