"""What the portfolio notebook adds: the class of priors from a fit, and the back-test."""

import numpy as np
import polars as pl
import pytest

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
    shown = "".join(part.split("<details")[0] for part in page.split('class="output'))
    assert all(statement in shown for statement in statements)
    assert ("warning: portfolio: the estimate" in done.stderr) == ("is negative" in statements)
    assert rows_of(tmp_path / "out/portfolio/premiums.csv")[0]["risk"] == "a"
