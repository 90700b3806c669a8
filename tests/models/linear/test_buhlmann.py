from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize

import robustcred as rc
from conftest import close


def test_hachemeister_matches_actuar(hachemeister):
    """Figures of R's actuar 3.3-2, whose iteration stops at about 1e-8."""
    fit = rc.buhlmann_straub(*hachemeister)
    assert (fit.collective, fit.within, fit.between) == close(
        (1683.71343705, 139120025.925, 89638.7262328)
    )
    assert fit.premiums == close(
        [2055.16535006, 1523.70627801, 1793.44360368, 1442.96654902, 1603.28540446]
    )
    assert fit.premiums @ fit.exposure == close(fit.experience @ fit.exposure)
    iterative = rc.buhlmann_straub(*hachemeister, between="iterative")
    assert (iterative.collective, iterative.between) == close((1688.8949697, 64366.5071592), 2e-8)
    plain = rc.buhlmann_straub(*hachemeister[:2])
    assert (plain.within, plain.between) == close((46040.4712121, 72310.0246212))
    assert rc.buhlmann_straub(*hachemeister, collective="exposure").collective == close(
        1865.4042, 1e-7
    )


def test_poisson_variant_by_exact_arithmetic():
    claims = [0] * 1563 + [1] * 271 + [2] * 32 + [3] * 7 + [4] * 2
    mean = Fraction(sum(claims), len(claims))
    between = sum((k - mean) ** 2 for k in claims) / (len(claims) - 1) - mean
    fit = rc.buhlmann_straub(np.arange(len(claims)), claims, within="poisson")
    assert (fit.within, fit.between) == close((float(mean), float(between)))
    assert fit.credibility[0] == close(float(between / (between + mean)))


def test_estimators_are_unbiased_and_intervals_cover(rng):
    risk = np.repeat(np.arange(12), rng.integers(1, 7, 12))
    weight, fits = rng.uniform(1, 9, risk.size), []
    for _ in range(1000):
        ratio = rng.normal(10, 2, 12)[risk] + rng.normal(0, np.sqrt(3 / weight))
        fits.append(rc.buhlmann_straub(risk, ratio, weight))
    assert np.mean([f.within for f in fits]) == close(3, 0.03)
    assert np.mean([f.between for f in fits]) == close(4, 0.05)
    spans = [(f.intervals(0.8), f.within / 3) for f in fits]
    means = [s["collective"][0] < 10 < s["collective"][1] for s, _ in spans]
    ratios = [s["between"][0] < 4 * scale < s["between"][1] for s, scale in spans]
    assert [np.mean(means), np.mean(ratios)] == pytest.approx([0.8, 0.8], abs=0.04)


def test_a_large_common_level_does_not_cancel_the_within_variance():
    fit = rc.buhlmann_straub([1, 1, 2, 2], np.array([1, 3, 7, 9]) + 1e9)
    assert (fit.within, fit.between) == close((2, 17))


def test_a_period_without_exposure_is_no_observation():
    full = rc.buhlmann_straub(list("aabb"), [1, 3, 7, 9], [1, 2, 3, 4])
    fit = rc.buhlmann_straub(list("aabbac"), [1, 3, 7, 9, np.nan, 5], [1, 2, 3, 4, 0, 0])
    assert (fit.within, fit.between) == close((full.within, full.between))
    assert fit.premiums == close([*full.premiums, full.collective])
    assert rc.balanced_credibility(fit, 0.5).credibility[2] == fit.credibility[2] == 0


@pytest.mark.parametrize("between", ["unbiased", "iterative"])
def test_negative_between_variance_warns(between):
    with pytest.warns(UserWarning, match="between variance is negative"):
        fit = rc.buhlmann_straub(list("aabb"), [0, 9, 1, 9], [1, 1, 1, 2], between=between)
    assert fit.between == 0 and not fit.credibility.any()
    assert fit.premiums == close([28 / 5] * 2)


def test_constant_data_gives_no_nan():
    assert rc.buhlmann_straub(list("aabb"), [2, 2, 2, 2]).premiums.tolist() == [2, 2]
    fit = rc.buhlmann_straub(list("aabb"), [2, 2, 4, 4], between="iterative")
    assert (fit.between, fit.premiums.tolist()) == (2, [2, 4])


@pytest.mark.parametrize("column", [list, np.array, pd.Series, pl.Series])
@pytest.mark.parametrize(
    "names", [["007", "7", "NA"], [5, -3, 4], [10**15, 3, 7], [1, 2, 3], [2.5, 0.5, 1.0]]
)
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 2, 4, 1, 5, 3], [0, 2, 3, 4, 5, 1]])
def test_labels_come_back_as_given_in_order_of_appearance(column, names, order):
    ratio = np.array([1, 3, 7, 9, 20, 22])[order]
    fit = rc.buhlmann_straub(column([names[i // 2] for i in order]), ratio)
    assert fit.risks.tolist() == names
    assert fit.experience.tolist() == [2, 8, 21]


def test_a_number_and_its_text_are_different_labels():
    assert rc.buhlmann_straub([7, "7", 7, "7"], [1, 8, 2, 9]).risks.tolist() == [7, "7"]


def test_text_that_only_starts_out_sorted_is_grouped():
    labels = pl.Series(["a"] * 1500 + ["b"] * 1500 + ["a"] * 5)
    fit = rc.buhlmann_straub(labels, (labels == "b") + np.arange(3005) % 2)
    assert fit.exposure.tolist() == [1505, 1500]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a", "b"], [1, 2]), "no risk has two periods"),
        ((["a", "a"], [1, 2]), "at least two risks"),
        ((["a", "b"], [1, 2, 3]), "same length"),
        ((["a", "b"], [1, np.nan]), "ratio .* position 1"),
        ((["a", "b"], [1, np.inf], [1, 0]), "ratio .* inf"),
        ((["a", "b"], [1, 2], [1, -1]), "weight .* at least 0"),
        ((["a", "b"], [1, 2], [0, 0]), "weight must be greater than 0"),
        (([], []), "risk must be a non-empty"),
        *[((c(["a", None]), [1, 2]), "label in every row") for c in (list, pd.Series, pl.Series)],
        ((np.array([1, np.nan]), [1, 2]), "label in every row"),
    ],
)
def test_bad_panels_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        rc.buhlmann_straub(*arguments)


@pytest.mark.parametrize("target", ["experience", "collective", "covariance"])
def test_balanced_factor_minimises_simulated_loss(target, rng):
    weight, n = np.array([1.0, 2, 5]), 400_000
    level = rng.gamma(25, 0.4, n)  # mean 10, variance 4
    own = rng.normal(level[:, None], np.sqrt(30 / weight)) @ weight / 8
    aim = {"experience": own, "collective": 10, "covariance": 10 + 0.5 * (level - 10)}[target]

    def loss(z):
        premium = 10 + z * (own - 10)
        return np.mean(0.4 * (premium - aim) ** 2 + 0.6 * (premium - level) ** 2)

    fit = rc.buhlmann_straub([1, 1, 1], [12, 12, 12], weight, collective=10, within=30, between=4)
    found = rc.balanced_credibility(fit, 0.4, 2.0 if target == "covariance" else target)
    best = optimize.minimize_scalar(loss).x
    assert found.credibility[0] == pytest.approx(best, abs=0.002)
    assert found.premiums[0] == pytest.approx(10 + 2 * best, abs=0.004)


def test_a_factor_outside_the_unit_interval_is_warned_of(hachemeister):
    with pytest.warns(UserWarning, match="outside"):
        found = rc.balanced_credibility(rc.buhlmann_straub(*hachemeister), 0.9, target=-1e5)
    assert np.all(found.credibility < 0)


@pytest.mark.parametrize(("risk", "ratio"), [("aa", [1, 3]), ("aabb", [2, 2, 4, 4])])
def test_intervals_need_two_risks_and_some_noise(risk, ratio):
    with pytest.raises(ValueError, match="intervals need two risks"):
        rc.buhlmann_straub(list(risk), ratio, between=1).intervals()
