"""The premiums that a back-test compares: a table of names, each a plain function of the past."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.checks import Array
from .choices import Choices
from .experience import Experience
from .linex import Records, policy_premiums
from .models import estimate, for_counts


class Task(NamedTuple):
    """What is known before a period, and the positions of that period's rows in `whole`.

    Of those rows a premium may use the risk, the time, the exposure and the tariff, which are
    known in advance.
    """

    past: Experience
    whole: Experience
    rows: NDArray[np.intp]
    counts: bool


def as_rated(task: Task, choices: Choices) -> Array:
    """The premium that the commands give, at each row's own time and under its own tariff."""
    past, whole, rows, counts = task
    if counts and choices.model in ("classical", "hierarchy"):
        choices = for_counts(choices, past)
    found = estimate(past, choices)
    risks = found.risks.codes[rows]
    if choices.linex is not None:
        fit = found.rated.count_fit
        coming = fit.frequency * _rates(task, choices)
        return policy_premiums(fit, found.rated.claims, coming, choices.linex, risks)
    later = None if whole.time is None else whole.time[rows] - past.time_to_rate
    return found.charged(risks, later) * _rates(task, choices)


def _rates(task: Task, choices: Choices) -> Array:
    """Each row's tariff for one unit of its exposure, or 1 without a tariff."""
    if not choices.tariff:
        return np.ones(task.rows.size)
    return task.whole.against_tariff.exposure[task.rows] / task.whole.exposure[task.rows]


def linex_bayes(task: Task, choices: Choices) -> Array:
    return _under_linex(Records.bayes, task, choices)


def linex_least_regret(task: Task, choices: Choices) -> Array:
    return _under_linex(Records.least_regret, task, choices)


def linex_least_risk(task: Task, choices: Choices) -> Array:
    return _under_linex(Records.least_risk, task, choices)


def _under_linex(premium: Callable[..., Array], task: Task, choices: Choices) -> Array:
    records = Records.of(task.past, choices, task.counts).take(task.past.risks.codes[task.rows])
    rates = _rates(task, choices)
    units: Array | float = 1.0
    if task.counts:  # they are scored by LINEX loss on a row's total, so that is what they predict
        units = np.where(rates > 0, rates, 1) * task.whole.exposure[task.rows]
    return premium(records, choices.linex or 0.0, units) * rates


class Candidate(NamedTuple):
    """A premium: its choices, and the rule that gives it for one unit of each row's exposure."""

    choices: Choices
    rule: Callable[[Task, Choices], Array] = as_rated


def blends(classical: Choices, omega: float) -> dict[str, Candidate]:
    """The blends of a risk's own experience with the collective mean."""
    return {
        "collective": Candidate(replace(classical, omega=1, target="collective")),
        "own experience": Candidate(replace(classical, omega=1, target="experience")),
        "classical": Candidate(classical),
        "balanced, to experience": Candidate(replace(classical, omega=omega, target="experience")),
        "balanced, to collective": Candidate(replace(classical, omega=omega, target="collective")),
    }


def rivals(choices: Choices, counts: bool, trend: bool, grouped: bool) -> dict[str, Candidate]:
    """Every model's premium under these choices. Only the two balanced premiums take their ω."""
    with_linex = replace(choices, model="classical", omega=0.0)
    classical = replace(with_linex, linex=None)
    table = blends(classical, choices.omega)
    if counts:
        for model in ("bonus-malus", "bonus-malus, least regret"):
            table[model] = Candidate(of_counts(choices, model))
    table["LINEX Bayes"] = Candidate(with_linex, linex_bayes)
    table["Γ-minimax, least regret"] = Candidate(with_linex, linex_least_regret)
    table["Γ-minimax, least risk"] = Candidate(with_linex, linex_least_risk)
    if trend:
        table["trend"] = Candidate(replace(classical, model="trend"))
    if grouped:
        table["hierarchy"] = Candidate(replace(classical, model="hierarchy"))
    return table


def without_tariff(choices: Choices) -> Choices:
    """Under a tariff the known values describe factors, so they go with it."""
    return replace(choices.without_known_values(), tariff=False) if choices.tariff else choices


def of_counts(choices: Choices, model: str = "bonus-malus") -> Choices:
    """A count model, with those of the choices that concern it."""
    return Choices(
        model=model, tariff=choices.tariff, epsilon=choices.epsilon, max_level=choices.max_level
    )
