"""What the portfolio notebook adds: the class of priors from a fit, and the back-test."""

from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from markdown_it import MarkdownIt

import robustcred as rc
from conftest import ROOT, close, command, rows_of


def test_the_matched_model_has_the_buhlmann_straub_premium_as_its_mean(hachemeister):
    fit = rc.buhlmann_straub(*hachemeister)
    fitted = rc.fitted_class(fit)
    record = fit.experience * fit.exposure / fitted.claim_size, fit.exposure
    assert fitted.claim_size * fitted.estimate.update(*record).mean == close(fit.premiums)
    narrow, wide = (
        rc.premium_range(rc.fitted_class(fit, p).priors.update(*record), 0) for p in (0.5, 0.9)
    )
    assert np.all((wide.lower < narrow.lower) & (narrow.upper < wide.upper))
    assert np.all(narrow.lower * fitted.claim_size < fit.premiums)


def test_the_class_of_a_count_fit_just_holds_both_intervals(rng):
    fit = rc.fit_counts(rng.poisson(rng.gamma(2, 0.3, 2000)))
    spans, priors = fit.intervals(), rc.fitted_class(fit).priors
    rates = [shape / mean for shape in spans["shape"] for mean in spans["frequency"]]
    assert (priors.shape, priors.rate) == (spans["shape"], (min(rates), max(rates)))


def test_the_estimate_of_a_count_fit_gives_its_bonus_malus_premium(rng):
    fit = rc.fit_counts(rng.poisson(rng.gamma(2, 0.1, 2000) * 3), 3)
    premium = fit.frequency * rc.bonus_malus_factor(fit.prior, 2, 3 * fit.frequency)
    estimate = rc.fitted_class(fit).estimate
    assert (estimate.mean, estimate.update(2, 3).mean) == close((fit.frequency, premium))


def test_an_interval_that_reaches_zero_gives_no_class():
    with pytest.raises(ValueError, match="reaches 0"):
        rc.fitted_class(rc.buhlmann_straub(list("aabbcc"), [10, 14, 12, 16, 15, 19]))


def test_backtest_does_not_look_at_the_last_period():
    data = pl.read_csv(ROOT / "notebooks/hachemeister.csv")
    early, late = data.filter(pl.col("quarter") < 12), data.filter(pl.col("quarter") == 12)
    fit = rc.buhlmann_straub(early["state"], early["average_claim"], early["claims"])
    errors = fit.premiums - late["average_claim"].to_numpy()
    found = rc.backtest(
        data["state"], data["average_claim"], data["claims"], data["quarter"] == 12, 1
    )
    square, mean = np.average([errors**2, errors], axis=1, weights=late["claims"])
    assert found["classical"] == close((square**0.5, mean))
    assert found["balanced, to experience"] == close(found["own experience"])
    assert found["balanced, to collective"] == close(found["collective"])


@pytest.mark.parametrize(
    ("rows", "statements"),
    [
        (
            "a,1,1\nb,1,2\nc,1,1\nd,1,2\ne,1,1",
            ["no over-dispersion", "No back-test", "is negative"],
        ),
        ("a,x,0\na,y,1\nb,x,7\nb,y,9\nc,x,2\nc,y,1", ["have no order", "Factors and sharp bounds"]),
    ],
)
def test_the_notebook_goes_as_far_as_the_columns_allow(tmp_path, rows, statements):
    (tmp_path / "mine.csv").write_text(f"state,quarter,n\n{rows}\n")
    settings = ["-p", "file", "mine.csv", "-p", "claims", "n", "-p", "exposure", ""]
    done = command("reproduce", "portfolio", *settings, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "out/portfolio/index.html").read_text("utf-8")
    shown = "".join(part.split("<details")[0] for part in page.split('class="output')[1:])
    assert all(statement in shown for statement in statements)
    assert ("warning: portfolio: the estimate" in done.stderr) == ("is negative" in statements)
    assert rows_of(tmp_path / "out/portfolio/premiums.csv")[0]["risk"] == "a"


@pytest.mark.parametrize(
    ("file", "settings", "statements"),
    [
        (
            "../../../notebooks/bichsel.csv",
            "claims claims policies policies max_level 10",
            ["lie within the bounds"],
        ),
        ("period.parquet", "risk risk period year loss loss exposure exposure", ["2023"]),
        (
            "p_99.csv",
            "risk risk period year loss loss exposure exposure",
            ["No back-test: the periods"],
        ),
        (
            "zero2.csv",
            "risk policy period year claims claims exposure exposure",
            ["only for c below"],
        ),
        (
            "one_period_loss.csv",
            "risk id period - claims n loss amount exposure expo",
            ["Factors and sharp"],
        ),
        ("frequency_table.csv", "claims claims policies policies", ["gamma shape 0.7779"]),
        ("wide.csv", "risk risk loss 20*", ["3625.08"]),
        (
            "claim_on_zero_exposure_row.csv",
            "risk policy period year claims claims exposure years drop_invalid true",
            ["left out 1 invalid row"],
        ),
    ],
)
def test_the_notebook_reads_every_layout_from_standard_input(tmp_path, file, settings, statements):
    words = [word.replace("-", "") for word in settings.split()]
    options = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
    with (ROOT / "tests/inputs/faults" / file).open("rb") as stream:
        done = command(
            "reproduce",
            "portfolio",
            "-p",
            "file",
            "-",
            *options,
            "--out",
            "out",
            cwd=tmp_path,
            stdin=stream,
        )
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "out/portfolio/index.html").read_text("utf-8")
    shown = "".join(part.split("<details")[0] for part in page.split('class="output')[1:])
    assert [statement for statement in statements if statement not in shown] == []


def test_users_text_stays_text_in_the_summary_and_in_figures(tmp_path):
    rows = [f"a\x01{i},{t},{10 * i + t * t}" for i in range(3) for t in (1, 2, 3)]
    name = "[a](b) *c* `d`.csv"
    (tmp_path / name).write_text("\n".join(["state,quarter,x", *rows]))
    done = command(
        "reproduce",
        "portfolio",
        "-p",
        "file",
        name,
        "-p",
        "loss",
        "x",
        "--out",
        "out",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert f"In {name}," in MarkdownIt().render((tmp_path / "out/README.md").read_text("utf-8"))
    assert "risk a\ufffd2" in "".join(
        ElementTree.parse(tmp_path / "out/portfolio/shrinkage.svg").getroot().itertext()
    )
