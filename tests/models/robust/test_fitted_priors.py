"""The class of priors from a fit."""

import numpy as np
import pytest

import robustcred as rc
from conftest import close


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
