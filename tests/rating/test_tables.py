"""The table of `rate`: with a trend, in a hierarchy, against a tariff and under a cap."""

import io
import json

import numpy as np
import polars as pl
import pytest

import robustcred as rc
from conftest import ROOT, close
from robustcred.cli import main

ACTUAR = json.loads((ROOT / "tests/reference/beyond.json").read_text())["hachemeister"]
DATA = pl.read_csv(ROOT / "notebooks/hachemeister.csv")
COLUMNS = "--risk state --period quarter --ratio average_claim --exposure claims"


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


@pytest.mark.parametrize(("lowest", "floor"), [(2, 0), (-3, -3)])
def test_a_falling_line_stops_at_zero_or_at_the_lowest_loss(rate, lowest, floor):
    table = pl.DataFrame(
        {"r": list("aaabbb"), "y": [1, 2, 3] * 2, "x": [40, 20, lowest, 50, 61, 70]}
    )
    found, err = rate("--risk r --period y --loss x --trend", table)
    assert found["experience"][0] < -10 and found["premium"][0] == floor
    assert f"falls below {floor} for 'a'" in err


@pytest.mark.parametrize("target", ["experience", "collective"])
def test_a_trends_credibility_is_the_weight_of_the_risks_own_line(rate, target):
    found, err = rate(f"{COLUMNS} --trend --omega 0.25 --target {target}")
    lines = rc.regression_credibility(*DATA.select("state", "quarter", "average_claim", "claims"))
    own, collective = lines.own.T, lines.collective[:, None]
    weights = found.select("credibility", "slope_credibility").to_numpy().T
    level, slope = weights * own + (1 - weights) * collective
    assert found["slope"].to_numpy() == close(slope)
    assert found["premium"].to_numpy() == close(level + slope * (13 - lines.barycentre))
    assert f"{lines.predict(13, 1, 'collective')[0]:.10g}" in err and "after 12" in err


@pytest.mark.parametrize("target", ["experience", "collective"])
def test_a_groups_premium_is_balanced_too(rate, target):
    found, _ = rate(f"{COLUMNS} --group cohort --omega 0.25 --target {target}")
    fit = rc.hierarchical_credibility(
        [DATA["cohort"], DATA["state"]], DATA["average_claim"], DATA["claims"]
    )
    aim = fit.levels[0].experience if target == "experience" else fit.collective
    groups = 0.25 * aim + 0.75 * fit.levels[0].premiums
    assert found["group_1_premium"].to_numpy() == close(groups[[0, 1, 0, 1, 1]])


def test_options_that_do_less_than_they_seem_to_are_pointed_out(rate):
    assert "--target has no effect without --omega" in rate(f"{COLUMNS} --target collective")[1]
    assert "warning" not in rate(f"{COLUMNS} --target collective --omega 0.1")[1]
    assert "next period's tariff" in rate(f"{COLUMNS} --trend --expected claims")[1]
    assert "omega 0.1, with the experience as target" in rate(f"{COLUMNS} --omega 0.1")[1]
    assert "each row counts as one" in rate("--risk state --ratio average_claim")[1]
