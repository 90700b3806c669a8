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
from .linex import Records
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
    later = None if whole.time is None else whole.time[rows] - past.time_to_rate
    premium = found.charged(found.risks.codes[rows], later)
    if choices.tariff:
        return premium * whole.against_tariff.exposure[rows] / whole.exposure[rows]
    return premium


def linex_bayes(task: Task, choices: Choices) -> Array:
    return _records(task, choices).bayes(choices.linex or 0.0, _units(task))


def linex_least_regret(task: Task, choices: Choices) -> Array:
    return _records(task, choices).least_regret(choices.linex or 0.0, _units(task))


def linex_least_risk(task: Task, choices: Choices) -> Array:
    return _records(task, choices).least_risk(choices.linex or 0.0, _units(task))


def _records(task: Task, choices: Choices) -> Records:
    return Records.of(task.past, choices, task.counts).take(task.past.risks.codes[task.rows])


def _units(task: Task) -> Array | float:
    """Counts are scored by LINEX loss on a row's total, so that is what they predict."""
    return task.whole.exposure[task.rows] if task.counts else 1.0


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


def candidates(choices: Choices, counts: bool, trend: bool, grouped: bool) -> dict[str, Candidate]:
    """The classical premium and its rivals, each of which departs from it in one way."""
    # Under a tariff the known values describe factors, and fit no premium without it.
    structure = choices.without_known_values() if choices.tariff else choices
    classical = replace(structure, model="classical", tariff=False, cap=None, omega=0.0)
    table = blends(classical, choices.omega)
    if counts:
        for model in ("bonus-malus", "bonus-malus, least regret"):
            table[model] = Candidate(of_counts(replace(choices, tariff=False), model))
    table["LINEX Bayes"] = Candidate(classical, linex_bayes)
    table["Γ-minimax, least regret"] = Candidate(classical, linex_least_regret)
    table["Γ-minimax, least risk"] = Candidate(classical, linex_least_risk)
    if trend:
        table["trend"] = Candidate(replace(classical, model="trend"))
    if grouped:
        table["hierarchy"] = Candidate(replace(classical, model="hierarchy"))
    if choices.tariff:
        table["tariff"] = Candidate(replace(choices, model="classical", cap=None, omega=0.0))
    if choices.cap is not None:
        table["capped"] = Candidate(replace(classical, cap=choices.cap))
    return table


def of_counts(choices: Choices, model: str = "bonus-malus") -> Choices:
    """A count model, with those of the choices that concern it."""
    return Choices(
        model=model, tariff=choices.tariff, epsilon=choices.epsilon, max_level=choices.max_level
    )
