"""Credibility with a trend."""

import datetime
import json

import numpy as np
import polars as pl
import pytest
from full_covariance import best_linear

import robustcred as rc
from conftest import ROOT, close

ACTUAR = json.loads((ROOT / "tests/reference/beyond.json").read_text())["hachemeister"]
DATA = pl.read_csv(ROOT / "notebooks/hachemeister.csv")


def ragged(rng, risks=40):
    """Risks that come and go at uneven times. Some have one period, and some rows no weight."""
    risk, time = (
        a.ravel() for a in np.meshgrid(np.arange(risks), [0, 1, 2, 4, 5, 8.5], indexing="ij")
    )
    keep = rng.permutation(
        np.flatnonzero(rng.random(risk.size) < rng.uniform(0.15, 1, risks)[risk])
    )
    risk, time, weight = risk[keep], time[keep], rng.uniform(1, 9, keep.size)
    ratio = rng.normal(
        rng.normal(50, 9, risks)[risk] + rng.normal(2, 1.5, risks)[risk] * time, 6 / weight**0.5
    )
    return risk, time, ratio, weight


def panel(rng, slope_spread=1.5):
    """Twelve risks, each seen at the same six times."""
    risk, time = np.divmod(np.arange(72), 6)
    weight = rng.uniform(1, 9, 72)
    truth = rng.normal(50, 9, 12)[risk] + rng.normal(2, slope_spread, 12)[risk] * time
    return risk, time, rng.normal(truth, 6 / weight**0.5), weight


def best_premiums_at_10(fit, risk, time, ratio, weight):
    """From the full covariance matrix that the fit's variances imply."""
    design = np.column_stack([np.ones(risk.size), time - np.average(time, weights=weight)])
    wanted = np.tile([1, 10 - fit.barycentre], (fit.risks.size, 1))
    signal = np.where(risk[:, None] == risk, design * fit.between @ design.T, 0)
    shared = np.where(fit.risks[:, None] == risk, wanted * fit.between @ design.T, 0)
    return best_linear(design, signal + np.diag(fit.within / weight), ratio, wanted, shared)


def test_actuars_trend(hachemeister):
    state, ratio, weight = hachemeister
    lines = rc.regression_credibility(state, DATA["quarter"], ratio, weight)
    assert lines.predict(13) == close(ACTUAR["trend"], 1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_trend_on_ragged_data_is_the_best_linear_predictor(seed):
    data = ragged(np.random.default_rng(seed), 80)
    assert 1 in np.bincount(data[0])
    fit = rc.regression_credibility(*data)
    assert fit.predict(10) == close(best_premiums_at_10(fit, *data))


def test_one_missing_period_is_enough_to_leave_the_shortcut(rng):
    risk, time, ratio, weight = panel(rng)
    data = risk[1:], time[1:], ratio[1:], weight[1:]
    fit = rc.regression_credibility(*data)
    best = best_premiums_at_10(fit, *data)
    assert fit.predict(10) == close(best)
    assert rc.regression_credibility(*data, exact=False).predict(10) != close(best, 1e-3)
    weight[0] = 0
    assert rc.regression_credibility(risk, time, ratio, weight).predict(10) == close(best)


def test_the_iterative_variances_are_where_bichsel_and_straubs_iteration_ends(rng):
    risk, time, ratio, weight = panel(rng)
    fit = rc.regression_credibility(risk, time, ratio, weight, between="iterative", exact=True)
    time = time - np.average(time, weights=weight)
    own, noise = np.empty((12, 2)), np.empty((12, 2))
    for i in range(12):
        rows = risk == i
        line, covariance = np.polyfit(
            time[rows], ratio[rows], 1, w=weight[rows] ** 0.5, cov="unscaled"
        )
        own[i], noise[i] = line[::-1], fit.within * np.diag(covariance)[::-1]

    between = np.ones(2)
    for _ in range(300):
        z = between / (between + noise)
        between = np.sum(z * (own - np.average(own, axis=0, weights=z)) ** 2, axis=0) / 11
    assert fit.own == close(own) and fit.between == close(between)


@pytest.mark.parametrize(("name", "position"), [("level", 0), ("slope", 1)])
def test_a_negative_variance_gives_all_risks_the_collective_coefficient(name, position):
    risk, time = np.divmod(np.arange(12), 3)
    spread = np.array([-9, -3, 3, 9])[risk]
    ratio = 50 + 2 * time + np.array([1, -2, 1])[time]  # residuals that move no risk's line
    ratio += spread * (time - 1) if name == "level" else spread
    with pytest.warns(UserWarning, match=f"{name}s have no between variance"):
        fit = rc.regression_credibility(risk, time, ratio)
    assert fit.between[position] == 0 and fit.between[1 - position] > 0
    assert fit.coefficients[:, position] == close([52 if name == "level" else 2] * 4)
    assert fit.predict(10) == close(best_premiums_at_10(fit, risk, time, ratio, np.ones(12)))


def test_the_trends_variances_are_unbiased_on_ragged_data(rng):
    risk, time, _, weight = ragged(rng, 20_000)
    centred = time - np.average(time, weights=weight)
    truth = rng.normal(50, 9, 20_000)[risk] + rng.normal(2, 1.5, 20_000)[risk] * centred
    fit = rc.regression_credibility(risk, time, rng.normal(truth, 6 / weight**0.5), weight)
    assert [*fit.collective, fit.within, *fit.between] == close([50, 2, 36, 81, 2.25], 0.04)


def test_time_may_be_dates_in_any_unit_and_a_risk_may_have_no_exposure(rng):
    risk, time, ratio, weight = ragged(rng)
    weight[risk == risk[0]] = 0
    fit = rc.regression_credibility(risk, time, ratio, weight)
    dates = [datetime.date(2020, 1, 1) + datetime.timedelta(60 * t) for t in (*time, 10)]
    assert rc.regression_credibility(risk, pl.Series(dates[:-1]), ratio, weight).predict(
        dates[-1]
    ) == close(fit.predict(10))
    assert fit.predict(10)[0] == close(fit.predict(10, 1, "collective")[0])


def test_a_date_is_not_mixed_with_numbers(rng):
    with pytest.raises(ValueError, match="time must be a number, as in the fit"):
        rc.regression_credibility(*ragged(rng)).predict(datetime.date(2023, 1, 1))


def test_perfect_lines_are_followed():
    risk, time = list("aaabbbc"), [1, 2, 3, 1, 2, 3, 3]
    found = rc.regression_credibility(risk, time, [1, 2, 3, 10, 13, 16, 7]).predict(3)
    assert found == close([3, 16, 7], 1e-4)


def test_the_shortcut_is_refused_for_a_risk_seen_once(rng):
    with pytest.raises(ValueError, match="exact must be true"):
        rc.regression_credibility(*ragged(rng), exact=False)


def test_perfect_lines_give_the_same_premiums_in_any_unit_of_time():
    risk, time = list("aaabbbc"), np.array([1, 2, 3, 1, 2, 3, 3])
    for unit in (1e-6, 1e6):
        fit = rc.regression_credibility(risk, unit * time, [1, 2, 3, 10, 13, 16, 7])
        assert fit.predict(unit * 4)[:2] == close([4, 19], 1e-4)
