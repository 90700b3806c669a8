"""The back-test on rows that the caller holds out."""

import numpy as np
import polars as pl

import robustcred as rc
from conftest import ROOT, close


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
