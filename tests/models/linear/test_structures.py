"""Credibility with a trend, in a hierarchy, against a tariff and under a cap."""

import datetime
import io
import json
from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest

import robustcred as rc
from conftest import ROOT, close
from robustcred.cli import main

ACTUAR = json.loads((ROOT / "tests/reference/beyond.json").read_text())["hachemeister"]
DATA = pl.read_csv(ROOT / "notebooks/hachemeister.csv")
COLUMNS = "--risk state --period quarter --ratio average_claim --exposure claims"


def best_linear(design, covariance, x, wanted, shared):
    """The best linear unbiased predictor, from the full covariance matrix.

    `wanted` is the design of the quantities to predict, and `shared` their covariance with x.
    """
    whitened = np.linalg.solve(covariance, design)
    fixed = np.linalg.solve(design.T @ whitened, whitened.T @ x)
    return wanted @ fixed + shared @ np.linalg.solve(covariance, x - design @ fixed)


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


def test_actuars_premiums(hachemeister):
    state, ratio, weight = hachemeister
    lines = rc.regression_credibility(state, DATA["quarter"], ratio, weight)
    assert lines.predict(13) == close(ACTUAR["trend"], 1e-8)
    for between, key in [("unbiased", "hierarchy"), ("iterative", "hierarchy_iterative")]:
        fit = rc.hierarchical_credibility([DATA["cohort"], state], ratio, weight, between=between)
        assert fit.premiums == close(ACTUAR[key], 1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_trend_on_ragged_data_is_the_best_linear_predictor(seed):
    risk, time, ratio, weight = ragged(np.random.default_rng(seed), 80)
    assert 1 in np.bincount(risk)
    fit = rc.regression_credibility(risk, time, ratio, weight)
    design = np.column_stack([np.ones(risk.size), time - np.average(time, weights=weight)])
    wanted = np.tile([1, 10 - fit.barycentre], (fit.risks.size, 1))
    covariance = (risk[:, None] == risk) * (design * fit.between @ design.T) + np.diag(
        fit.within / weight
    )
    shared = (fit.risks[:, None] == risk) * (wanted * fit.between @ design.T)
    assert fit.predict(10) == close(best_linear(design, covariance, ratio, wanted, shared))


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


def tree(rng, spreads=(9, 6, 4)):
    paths = rng.integers(4, size=(3, 400))[:, rng.random(400) < 0.6]
    nodes = np.cumsum(paths * np.array([[1], [4], [16]]), axis=0)
    weight = rng.uniform(1, 9, paths.shape[1])
    truth = 100 + sum(rng.normal(0, s, 64)[node] for s, node in zip(spreads, nodes, strict=True))
    return list(paths), nodes, rng.normal(truth, 8 / weight**0.5), weight


@pytest.mark.parametrize("between", ["unbiased", "iterative"])
@pytest.mark.parametrize("flat", [False, True])
def test_every_level_of_a_hierarchy_is_the_best_linear_predictor(rng, between, flat):
    paths, nodes, ratio, weight = tree(rng)
    if flat:  # each top group has one subgroup
        paths[1], nodes = 0 * paths[1], nodes - np.array([[0], [4], [4]]) * paths[1]
    with pytest.warns(UserWarning, match="level 2 .* collapses") if flat else nullcontext():
        fit = rc.hierarchical_credibility(paths, ratio, weight, between=between)
    parts = [v * (node[:, None] == node) for v, node in zip(fit.between, nodes, strict=True)]
    covariance, ones = sum(parts) + np.diag(fit.within / weight), np.ones((ratio.size, 1))
    for depth, level in enumerate(fit.levels):
        first = np.sort(np.unique(nodes[depth], return_index=True)[1])
        shared = sum(parts[: depth + 1])[first]
        assert level.premiums == close(best_linear(ones, covariance, ratio, ones[first], shared))
        assert np.array_equal(level.path, [each[first] for each in paths[: depth + 1]])
    assert fit.premiums @ fit.exposure == close(ratio @ weight)


@pytest.mark.parametrize("between", ["unbiased", "iterative"])
def test_one_level_is_buhlmann_straub(hachemeister, between):
    state, *values = hachemeister
    fit = rc.hierarchical_credibility([state], *values, between=between)
    assert fit.premiums == close(rc.buhlmann_straub(state, *values, between=between).premiums)


@pytest.mark.parametrize("target", ["experience", "collective"])
def test_balanced_loss_in_a_hierarchy_solves_the_normal_equations(rng, target):
    paths, nodes, ratio, weight = tree(rng)
    fit = rc.hierarchical_credibility(paths, ratio, weight)
    signal = sum(v * (node[:, None] == node) for v, node in zip(fit.between, nodes, strict=True))
    covariance, mine = signal + np.diag(fit.within / weight), weight * (nodes[2] == nodes[2][0])
    aim = covariance @ mine / mine.sum() * (target == "experience")
    best = fit.collective + np.linalg.solve(covariance, 0.4 * aim + 0.6 * signal[0]) @ (
        ratio - fit.collective
    )
    assert rc.balanced_credibility(fit, 0.4, target).premiums[0] == close(best)


def test_a_large_loss_is_named_as_the_cause_and_a_cap_reveals_the_risks(rng):
    risk = np.repeat(np.arange(30), 5)
    ratio = rng.normal(100 + risk, 5)
    ratio[72] = 100_000
    with pytest.warns(UserWarning, match="negative .*: 1 large loss makes") as caught:
        rc.buhlmann_straub(risk, ratio)
    assert "chance" not in str(caught[0].message)
    capped = rc.cap_losses(ratio, None, 150)
    fit = rc.buhlmann_straub(risk, capped.ratio)
    assert fit.credibility.min() > 0.8 and fit.premiums @ fit.exposure == close(ratio.sum())
    with pytest.warns(UserWarning, match="no more than chance"):
        rc.buhlmann_straub(risk, np.tile([1, 2, 3, 4, 5], 30))


@pytest.fixture
def rate(tmp_path, capfd):
    def rate(options, table=DATA, status=0):
        table.write_csv(tmp_path / "a.csv")
        assert main(["rate", str(tmp_path / "a.csv"), *options.split(), "--out", "-"]) == status
        out, err = capfd.readouterr()
        return out and pl.read_csv(io.StringIO(out)), err

    return rate


@pytest.mark.parametrize(
    "spelling",
    [
        lambda q: str(q),
        lambda q: f"{1970 + (q + 1) // 4}Q{(q + 1) % 4 + 1}",
        lambda q: f"01/{(q + 1) % 4 * 3 + 1:02}/{1970 + (q + 1) // 4}",
    ],
)
def test_the_command_rates_the_period_after_the_last_with_gaps_and_dates(rate, spelling):
    for rows in (DATA, DATA.filter(pl.col("quarter") != 7)):
        lines = rc.regression_credibility(
            *rows.select("state", "quarter", "average_claim", "claims")
        )
        spelt = rows.with_columns(quarter=pl.Series(map(spelling, rows["quarter"]))).reverse()
        found = rate(f"{COLUMNS} --trend --omega 0.25", spelt)[0].reverse()
        own = [
            np.polyval(np.polyfit(r["quarter"], r["average_claim"], 1, w=r["claims"].sqrt()), 13)
            for r in rows.partition_by("state")
        ]
        assert found["experience"].to_list() == close(own)
        assert found["premium"].to_numpy() == close(0.25 * np.array(own) + 0.75 * lines.predict(13))


def test_the_command_keeps_one_label_under_two_groups_apart(rate):
    renamed = DATA.with_columns(state=pl.col("state").replace({2: 1}))
    found, _ = rate(f"{COLUMNS} --group cohort", renamed)
    assert found["premium"].to_list() == close(ACTUAR["hierarchy"], 1e-8)
    assert found.select("group_1", "risk").rows()[:2] == [(1, 1), (2, 1)]
    assert found["group_1_premium"].n_unique() == 2


def test_the_command_rates_against_a_tariff_under_a_cap(rate):
    table = pl.read_csv(ROOT / "notebooks/simulated_claim_counts.csv")
    found, err = rate(
        "--risk policy --period year --loss loss --exposure exposure --expected tariff --cap 5000",
        table,
    )
    excess = (table["loss"] - 5000).clip(0)
    ratio = (table["loss"] - excess) / table["tariff"] + excess.sum() / table["tariff"].sum()
    assert found["factor"].to_numpy() == close(
        rc.buhlmann_straub(table["policy"], ratio, table["tariff"]).premiums
    )
    assert (found["premium"] * found["exposure"]).sum() == close(table["loss"].sum())
    assert found["excess"].sum() == excess.sum() and f"excess of {excess.sum():,}" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{COLUMNS} --trend --group cohort", "no model for --trend together with --group"),
        (f"{COLUMNS} --trend --within 5", "--trend together with this choice of --within"),
        (f"{COLUMNS} --group cohort --between 5", "--group together with this choice of --between"),
        ("--risk state --ratio average_claim --trend", "no periods were named"),
        (f"{COLUMNS} --cap 0", "cap must be"),
    ],
)
def test_what_has_no_model_is_refused_by_name(rate, options, message):
    assert message in rate(options, status=2)[1]


def test_the_back_test_enters_each_model_without_looking_ahead():
    state, quarter, ratio, weight, cohort = (
        DATA[name].to_numpy() for name in ("state", "quarter", "average_claim", "claims", "cohort")
    )
    tariff, past = weight * (1000.0 + 100 * state), quarter < 12
    test = rc.rolling_backtest(
        state, quarter, ratio, weight, periods=1, groups=[cohort], expected=tariff, cap=1e7
    )
    early = ratio[past], weight[past]
    factors = rc.buhlmann_straub(
        state[past], (ratio * weight / tariff)[past], tariff[past]
    ).premiums
    for name, premiums in {
        "trend": rc.regression_credibility(state[past], quarter[past], *early).predict(12),
        "hierarchy": rc.hierarchical_credibility([cohort[past], state[past]], *early).premiums,
        "tariff": factors * (tariff / weight)[~past],
        "capped": rc.buhlmann_straub(
            state[past], rc.cap_losses(*early, 1e7).ratio, weight[past]
        ).premiums,
    }.items():
        [score] = [score for score in test.scores if score.premium == name]
        assert score.mean == close(
            np.average((premiums - ratio[~past]) ** 2, weights=weight[~past])
        )


def test_risks_that_renew_on_different_dates_are_rated_a_year_on(rate):
    dates = [f"{year}-{month}-01" for month in ("01", "02") for year in (2021, 2022, 2023)]
    table = pl.DataFrame({"r": list("aaabbb"), "y": dates, "x": [10, 20, 30, 20, 32, 41]})
    assert rate("--risk r --period y --loss x --trend", table)[0]["experience"][1] == close(52)


def test_a_groups_subtotals_for_each_period_are_left_out(rate):
    rows = DATA.with_columns(
        pl.col("state").cast(pl.String), loss=pl.col("average_claim") * pl.col("claims")
    )
    sums = rows.group_by("cohort", "quarter", maintain_order=True).agg(
        pl.col("loss", "claims").sum()
    )
    table = pl.concat([rows, sums.with_columns(state=pl.lit("Total"))], how="diagonal")
    found, err = rate(
        "--risk state --period quarter --loss loss --exposure claims --group cohort", table
    )
    assert (
        found["premium"].to_list() == close(ACTUAR["hierarchy"], 1e-8) and "totals of other" in err
    )
