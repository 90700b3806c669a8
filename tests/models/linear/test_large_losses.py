"""Large losses: the warning that names them, and the cap."""

import numpy as np
import pytest

import robustcred as rc
from conftest import close
from robustcred._core.messages import worded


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


def test_the_warning_names_the_cap_in_its_callers_spelling():
    ratio = np.ones(40)
    ratio[[0, 2]] = 100
    with pytest.warns(UserWarning, match="2 large losses make 95% .* a `cap` limits") as caught:
        rc.buhlmann_straub(np.arange(40) // 2, ratio)
    assert "a --cap limits" in worded(caught[0].message, lambda argument: f"--{argument.name}")
    assert caught[0].filename == __file__
