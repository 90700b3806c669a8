"""Programs and pickles from the released versions. names.json lists their public names."""

import inspect
import json
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import robustcred as rc
from conftest import ROOT, close

HERE = Path(__file__).parent
NAMES = json.loads((HERE / "names.json").read_text("utf-8"))
RISK, RATIO, TIME = list("aaabbbccc"), [1, 2, 4, 7, 9, 8, 15, 14, 19], [1, 2, 3] * 3


@pytest.mark.parametrize("module", NAMES)
def test_every_public_name_is_there_and_takes_its_arguments(module):
    for name, arguments in NAMES[module].items():
        found = reduce(getattr, name.split("."), import_module(module))
        if arguments is None:
            continue
        parameters = dict(inspect.signature(found).parameters)
        parameters.pop("self", None)
        by_position, _, by_name = (part.split() for part in arguments.partition("*"))
        assert list(parameters)[: len(by_position)] == by_position, name
        inspect.Signature(parameters.values()).bind(*by_position, **dict.fromkeys(by_name))


def test_a_released_module_is_an_attribute_without_an_import():
    program = "import robustcred as rc; assert rc.minimax.GammaClass is rc.GammaClass"
    subprocess.run([sys.executable, "-c", program], check=True)
    with pytest.raises(AttributeError):
        _ = rc.no_such_module


def stored(version):
    return pickle.loads((HERE / f"version_{version}/results.pickle").read_bytes())


@pytest.mark.parametrize("version", [1, 2])
def test_pickled_results_open_and_can_be_used(version):
    from robustcred.files import rating

    old, fit = stored(version), rc.buhlmann_straub(RISK, RATIO)
    assert all(repr(each) for each in old.values())
    assert rc.balanced_credibility(old["fit"], 0.3).premiums == close(old["balanced"].premiums)
    assert old["fit"].premiums == close(fit.premiums)
    assert old["bounds"].worst_upper.point == close(23.2759, 1e-5)
    assert rc.fitted_class(old["counts"]) == old["fitted"]
    assert rc.premium_range(old["priors"], 0.1).upper == close(old["range"].upper)
    table = rating.rate_risks(old["portfolio"]).table
    assert table["premium"].to_numpy() == close(old["rating"].table["premium"].to_numpy())


@pytest.mark.filterwarnings("ignore:the risks' slopes")
def test_pickled_results_of_the_second_version():
    old = stored(2)
    assert old["lines"].predict(4) == close(rc.regression_credibility(RISK, TIME, RATIO).predict(4))
    assert old["nested"].between == close((46, 7))
    scores = rc.rolling_backtest(RISK, TIME, RATIO).scores
    assert [s.premium for s in scores] == [s.premium for s in old["backtest"].scores]
    assert np.array([s[2:] for s in scores]) == close(
        np.array([s[2:] for s in old["backtest"].scores])
    )
    assert rc.empirical_bounds(old["counts"], 1, 0.46).upper == close(old["empirical"].upper, 1e-6)


def test_the_released_ways_to_a_premium_give_the_models_own(hachemeister):
    from robustcred import holdout
    from robustcred.files import models, rating

    columns = {"ratio": "average_claim", "exposure": "claims", "claims": "claims"}
    file = ROOT / "notebooks/hachemeister.csv"
    rows = rc.read_portfolio(file, "state", "quarter", **columns)
    nested = rc.read_portfolio(file, "state", "quarter", **columns, group="cohort")
    state, ratio, weight = hachemeister
    fit = rc.buhlmann_straub(state, ratio, weight, between=500)
    wanted = 0.3 * fit.collective + 0.7 * fit.premiums
    known = rating.structure(between="500")
    assert rating.rate_risks(rows, 0.3, "collective", **known).table["premium"].to_numpy() == close(
        wanted
    )
    assert holdout.linear_premiums(fit, 0.3)["balanced, to collective"] == close(wanted)

    choices = models.Choices(0, "experience", "credibility", "pooled", "unbiased")
    for model, portfolio, options in [
        (models.classical, rows, {}),
        (models.trend, rows, {"trend": True}),
        (models.hierarchy, nested, {}),
    ]:
        table, summary, _ = rating.rate_risks(portfolio, **options)
        _, found, lines = model(portfolio, portfolio.ratio, portfolio.exposure, choices)
        assert found["premium"] == close(table["premium"].to_numpy()) and lines[1:] == summary[1:]

    counted = rc.read_portfolio(
        ROOT / "notebooks/simulated_claim_counts.csv", "policy", claims="claims"
    )
    table, _, fit = rating.rate_policies(counted, 0.2, 0.1, 5)
    bounds = rc.bonus_malus_bounds(fit.prior, table["claims"], fit.expected, 0.2, 5)
    assert table["upper"].to_numpy() == close(bounds.upper) and "linex_premium" in table.columns
