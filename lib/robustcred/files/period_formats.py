"""The one reading that the user names with `period_format`."""

import graphlib
import heapq
import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from .._core.messages import Argument, InputError
from .period_readings import Reading, of_dates, plain

ORDER = "order"
_DIRECTIVE = re.compile(r"%.")


def by_pattern(labels: Sequence[str], pattern: str) -> Reading:
    """Read the labels by a strftime pattern, in which %q is a quarter and a week needs no day."""
    argument = Argument("period_format", pattern)
    directives = _DIRECTIVE.findall(pattern)
    if not directives or len(set(directives)) < len(directives):
        raise InputError(
            argument, f" must be {ORDER!r}, or a pattern such as %y%m with no field twice"
        )
    label_at: dict[datetime, str] = {}
    for label in labels:
        moment = _parsed(label, pattern)
        if moment is None:
            raise InputError(f"the period {label!r} does not fit ", argument)
        if moment in label_at:
            both = f"the periods {label_at[moment]!r} and {label!r}"
            raise InputError(f"{both} are the same time under ", argument)
        label_at[moment] = label

    moments = list(label_at)
    has_year = bool({"%Y", "%y", "%G", "%F", "%c", "%x"} & set(directives))
    reading = of_dates(moments)
    if "%q" in directives:
        return Reading(reading.times // 3, "quarter", has_year)
    if set(directives) <= {"%Y", "%y"}:
        return Reading(reading.times // 12, "year", has_year)
    return Reading(reading.times, reading.unit, has_year)


def _parsed(label: str, pattern: str) -> datetime | None:
    """The first moment of a period, or None if it does not fit."""
    directives = set(_DIRECTIVE.findall(pattern))
    stand_ins = {"%q": "%m"}
    if "%V" in directives:
        stand_ins["%Y"] = "%G"
    known = _DIRECTIVE.sub(lambda match: stand_ins.get(match[0], match[0]), pattern)
    weekday = ""
    if directives & {"%V", "%W", "%U"} and not directives & {"%a", "%A", "%u", "%w"}:
        known += " %w"
        weekday = " 0" if "%U" in directives else " 1"

    for text in (label, plain(label)):
        if text.isdecimal():  # stored as a number, 0906 has lost its 0
            text = text.zfill(_digits_in(pattern))
        try:
            moment = datetime.strptime(text + weekday, known).replace(tzinfo=None)
        except (ValueError, re.error):
            continue
        if "%q" not in directives:
            return moment
        if moment.month <= 4:
            return datetime(moment.year, 3 * moment.month - 2, 1)
    return None


def _digits_in(pattern: str) -> int:
    """The length of a label, if the pattern has nothing but numbers."""
    widths = {"%Y": 4, "%G": 4, "%j": 3, "%q": 1, "%u": 1, "%w": 1}
    return sum(widths.get(directive, 2) for directive in _DIRECTIVE.findall(pattern))


def by_appearance(
    labels: Sequence[str], risk: NDArray[np.intp], period: NDArray[np.intp]
) -> Reading:
    """Periods one step apart, in the order of each risk's rows.

    `period` is each row's place in `labels`. The first risk may lack a period, so the risks' own
    orders are merged. Where they leave a choice, the label that appears first comes first.
    """
    by_risk = np.argsort(risk, kind="stable")
    risk, period = risk[by_risk], period[by_risk]
    is_step = (risk[1:] == risk[:-1]) & (period[1:] != period[:-1])
    pairs = np.unique(period[:-1][is_step] * len(labels) + period[1:][is_step])

    graph: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for place in range(len(labels)):
        graph.add(place)
    for pair in pairs.tolist():
        earlier, later = divmod(pair, len(labels))
        graph.add(later, earlier)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        earlier, later = error.args[1][:2]
        raise InputError(
            Argument("period_format", ORDER),
            " needs the periods in one order for all risks, but the rows put "
            f"{labels[earlier]!r} both before and after {labels[later]!r}",
        ) from None

    times = np.empty(len(labels))
    ready: list[int] = []
    for time in range(len(labels)):
        for place in graph.get_ready():
            heapq.heappush(ready, place)
        first = heapq.heappop(ready)
        times[first] = time
        graph.done(first)
    return Reading(times)
