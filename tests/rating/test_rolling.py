"""The rolling back-test."""

import numpy as np
import pytest
from scipy import stats

import robustcred as rc
from conftest import close


def panel(rng, risks=300, years=5):
    risk, year = np.divmod(np.arange(risks * years), years)
    exposure = rng.choice([0.5, 1, 2], risk.size)
    claims = rng.poisson(0.5 * exposure * rng.gamma(2, 1 / 2, risks)[risk])
    return risk, year, claims, exposure


def by_name(test, loss):
    return {score.premium: score for score in test.scores if score.loss == loss}


def test_one_period_gives_the_released_backtest(hachemeister):
    risk, ratio, weight = hachemeister
    time = np.tile(np.arange(12), 5)
    rolled = by_name(rc.rolling_backtest(risk, time, ratio, weight, periods=1), "squared error")
    for name, (error, _) in rc.backtest(risk, ratio, weight, time == 11, 0.3).items():
        assert rolled[name].mean == close(error**2)


def test_scores_and_intervals_from_their_definitions(rng):
    risk, year, claims, _ = panel(rng)
    test = rc.rolling_backtest(risk, year, claims, counts=True, periods=2, c=0.3, max_level=8)
    counts, charged = (
        claims.reshape(-1, 5),
        {"classical": [], "bonus-malus, least regret": [], "Γ-minimax, least risk": []},
    )
    for t in (3, 4):
        past = counts[:, :t].sum(1)
        fit = rc.fit_counts(past, t)
        bounds = rc.bonus_malus_bounds(fit.prior, past, fit.expected, 0.1, 8)
        charged["classical"].append(rc.buhlmann_straub(risk[year < t], claims[year < t]).premiums)
        charged["bonus-malus, least regret"].append(fit.frequency * bounds.posterior_regret)
        priors = rc.fitted_class(fit).priors.update(past, t)
        charged["Γ-minimax, least risk"].append(rc.conditional_minimax_premium(priors, 0.3))
    y = counts[:, 3:].T
    for loss, function in {
        "squared error": lambda p: (y - p) ** 2,
        "Poisson deviance": lambda p: 2 * (stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, p)),
        "LINEX loss": lambda p: np.exp(0.3 * (y - p)) - 0.3 * (y - p) - 1,
    }.items():
        classical, *others = (function(np.array(p)).mean(0) for p in charged.values())
        for name, each in zip(list(charged)[1:], others, strict=True):
            score, paired = by_name(test, loss)[name], stats.ttest_rel(each, classical)
            assert (score.mean, score.low, score.high) == close(
                (each.mean(), *paired.confidence_interval(0.9))
            )
    assert test.times == (3, 4) and test.skipped == ()
    assert by_name(test, "Poisson deviance")["own experience"].mean == np.inf


def test_a_winner_needs_an_interval_that_excludes_zero():
    def winner(*intervals):
        scores = [rc.Score("l", f"p{i}", sum(ends), 0, *ends) for i, ends in enumerate(intervals)]
        return rc.Backtest((), (rc.Score("l", "classical", 0, 0, 0, 0), *scores), ()).winner("l")

    assert winner((-9, 1), (1, 2)) is None
    assert winner((-9, 1), (-2, -1)) is None
    assert winner((-3, 1), (-2, -1), (-3, -2)) == "p2"
    assert winner((1, 2), (3, 4)) == "classical"


def test_a_premium_that_does_not_exist_is_skipped_with_its_reason(rng):
    risk, year, claims, exposure = panel(rng)
    test = rc.rolling_backtest(risk, year, claims / exposure, exposure, counts=True, c=5)
    assert "largest admissible" in dict(test.skipped)["LINEX Bayes"]
    assert "LINEX Bayes" not in by_name(test, "squared error")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": 0}, "periods"),
        ({"counts": True}, "whole numbers"),
        ({"time": [1, 2, 2] * 2}, "at least 3 periods"),
    ],
)
def test_impossible_arguments(options, message):
    given = {"risk": list("aaabbb"), "time": [1, 2, 3] * 2, "ratio": [1.5, 2, 3, 7, 8, 9]}
    with pytest.raises(ValueError, match=message):
        rc.rolling_backtest(**(given | options))
