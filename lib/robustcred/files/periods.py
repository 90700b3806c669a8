"""Periods are labels. They are compared to find repeats, and placed in time where that counts.

Their order comes from one reading that fits the whole column. If two readings give two orders, the
periods have none.
"""

import calendar
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Protocol

import polars as pl

from .._core.checks import Array
from .._core.groups import Groups
from .._core.messages import Argument, InputError
from .encoding import fold

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_NAMES.split(), 1) for n in (3, 4, None)}
_WORD = re.compile(
    r"""
      ^-\d+         # a minus sign counts only at the start
    | \d+
    | [^\W\d]+      # a run of letters
    | [<>≤≥+]       # as in the band <2022
    """,
    re.VERBOSE,
)
_CLOCK = re.compile(
    r"""
    [ t] (?P<hours>\d\d?) : (?P<minutes>\d\d)
    (?: : (?P<seconds>\d\d) (?:\.\d+)? )?
    [ ]? (?P<half>[ap]m)?
    [ ]? (?: z | utc | [+-]\d\d:?\d\d )? $      # a time zone
    """,
    re.VERBOSE,
)
_PACKED = re.compile(
    r"""
    ( (?:19|20)\d\d )                           # a year, and then
    (?: ([1-4])                                 # a quarter, as in 20214
      | (0[1-9]|1[0-2]) ([0-3]\d)?              # or a month and perhaps a day, as in 202112
    )
    """,
    re.VERBOSE,
)
_MIDNIGHT = re.compile(r"[ t]00:00(:00)?(\.0+)?$")
_WHOLE_WITH_ZEROS = re.compile(r"^(\d+)[.,]0+$")  # such as 2021.0

Fields = Sequence[Sequence[int]]  # the numbers in each label


class Rows(Protocol):
    """The columns of a portfolio that place its rows in time."""

    @property
    def period(self) -> pl.Series | None: ...
    @property
    def exposure(self) -> Array: ...
    @property
    def groups(self) -> Groups: ...


def canonical(period: str) -> str:
    """The same text for 2021 and 2021.0, or for 1/2/2021 and 01.02.2021 00:00:00."""
    text = _MIDNIGHT.sub("", fold(period))
    text = _WHOLE_WITH_ZEROS.sub(r"\1", text)
    return "/".join(part.lstrip("0") or "0" for part in _WORD.findall(text))


def in_order(periods: Iterable[str]) -> list[str]:
    """The distinct periods from earliest to latest, if there is only one way to order them."""
    return list(timeline(periods))


def timeline(periods: Iterable[str]) -> dict[str, float]:
    """Each distinct period with its time, earliest first. Origin and unit are arbitrary."""
    labels = list(dict.fromkeys(periods))
    if len(labels) < 2:
        return dict.fromkeys(labels, 0.0)
    readings = [times for times in _readings(labels) if len(set(times)) == len(labels)]
    if not readings:
        raise ValueError(
            "the periods are not numbers or dates of one pattern, so they have no order; a "
            "month or a quarter needs its year"
        )
    lines = [sorted(zip(times, labels, strict=True)) for times in readings]
    if len({tuple(label for _, label in line) for line in lines}) > 1:
        raise ValueError(
            "the periods' order depends on how their numbers are read; write years in four digits, "
            "and dates as 2021-12-31"
        )
    return {label: float(time) for time, label in lines[0]}


def times_of(portfolio: Rows) -> tuple[Array, dict[str, float]]:
    """Each row's time, and the timeline, with 0 for the last period.

    The unit is the least step between two periods of one risk, since risks may renew on different
    dates. Only periods with exposure count, and the others get the time 0.
    """
    period, exposed = portfolio.period, portfolio.exposure > 0
    if period is None:
        raise InputError(
            "no periods were named: use ", Argument("period"), ", or a * for a wide table"
        )
    line = timeline(period.filter(exposed).unique(maintain_order=True))
    last = max(line.values())
    time = period.replace_strict(line, default=last).to_numpy()
    rows = (
        pl.DataFrame({"risk": portfolio.groups.codes, "time": time})
        .filter(exposed)
        .sort("risk", "time")
    )
    steps = rows.select(pl.col("time").diff().filter(pl.col("risk").diff() == 0).min())
    step = steps.item() or 1.0
    return (time - last) / step, {label: (moment - last) / step for label, moment in line.items()}


def _readings(labels: Sequence[str]) -> Iterator[Sequence[float]]:
    """The labels' times under each reading that fits them all, the likeliest first."""
    texts = [_WHOLE_WITH_ZEROS.sub(r"\1", fold(label)) for label in labels]
    clocks = [_clock(text) for text in texts]
    texts = [_CLOCK.sub("", text) for text in texts]
    packed = [_PACKED.fullmatch(text) for text in texts]
    if all(packed):
        texts = ["/".join(filter(None, match.groups())) for match in packed if match]
    words = [_WORD.findall(text) for text in texts]
    patterns = {tuple(map(_kind, each)) for each in words}
    if len(patterns) == 1:
        pattern = patterns.pop()
        slots = [i for i, kind in enumerate(pattern) if kind in ("0", "jan")]
        fields = [[_MONTHS.get(each[i]) or int(each[i]) for i in slots] for each in words]
        month = slots.index(pattern.index("jan")) if "jan" in pattern else None
        dates = _dates(fields, clocks, month) if len(slots) == 3 else []
        parts = list(_parts_of_years(fields, month, pattern)) if len(slots) == 2 else []
        if dates or parts:
            yield from dates or parts
        elif month is None:
            yield from _one_counter(fields)
    if all(re.fullmatch(r"-?\d+([.,]\d+)?", text) for text in texts):
        yield [float(text.replace(",", ".")) for text in texts]


def _kind(word: str) -> str:
    """One stand-in for all numbers, and one for all months."""
    if word[-1].isdecimal():
        return "0"
    return "jan" if word in _MONTHS else word


def _clock(text: str) -> timedelta:
    """The time of day at the end of a label, or 0."""
    match = _CLOCK.search(text)
    if match is None:
        return timedelta()
    hours = int(match["hours"])
    if match["half"] == "am":
        hours = hours % 12
    elif match["half"] == "pm":
        hours = hours % 12 + 12
    return timedelta(hours=hours, minutes=int(match["minutes"]), seconds=int(match["seconds"] or 0))


def _years(numbers: Sequence[int]) -> list[int] | None:
    """Four digits, or two that lie within 50 years of each other, 69 being 1969."""
    if min(numbers) >= 1000:
        return list(numbers)
    years = [n + (1900 if n >= 69 else 2000) for n in numbers]
    return (
        years if 0 <= min(numbers) <= max(numbers) < 100 and max(years) - min(years) <= 50 else None
    )


def _one_counter(fields: Fields) -> Iterator[Sequence[float]]:
    """Only one number changes. It counts, or it is a year in two digits."""
    changing = [column for column in zip(*fields, strict=True) if len(set(column)) > 1]
    if len(changing) == 1:
        yield from filter(None, [changing[0], _years(changing[0])])


def _parts_of_years(
    fields: Fields, month: int | None, pattern: Sequence[str]
) -> Iterator[Sequence[float]]:
    """A year and its quarter, month or week, in either order; or a span such as 2020/21."""
    columns = list(zip(*fields, strict=True))
    if month is None and all((end - start) % 100 == 1 for start, end in fields):
        starts = _years(columns[0])
        if starts:
            yield starts
    for at in (0, 1):
        years, parts = _years(columns[at]), columns[1 - at]
        certain = min(columns[at]) >= 1000 or month is not None
        if at != month and years and 1 <= min(parts) <= max(parts) <= (53 if certain else 12):
            each = _parts_in_a_year(max(parts), month is not None, pattern)
            yield [year * each + part for year, part in zip(years, parts, strict=True)]


def _parts_in_a_year(highest: int, month_named: bool, pattern: Sequence[str]) -> int:
    """Weeks, months, quarters or halves, by the highest part and the labels' words."""
    if highest > 12 or {"w", "week", "kw"} & set(pattern):
        return max(52, highest)
    if highest > 4 or month_named or "m" in pattern:
        return 12
    if highest > 2 or {"q", "quarter"} & set(pattern):
        return 4
    return 2


def _dates(fields: Fields, clocks: Sequence[timedelta], month: int | None) -> list[Sequence[float]]:
    """Day, month and year in the usual orders. Dates that keep to one day of the month, or to its
    end, are counted in months, and such a reading beats those that do not.
    """
    columns, monthly, daily = list(zip(*fields, strict=True)), [], []
    for y, m, d in [(0, 1, 2), (2, 1, 0), (2, 0, 1)]:
        # Beside a month's name, a year in two digits comes last.
        fits = month is None or (month == m and (y or min(columns[y]) >= 1000))
        years = _years(columns[y])
        if fits and years:
            with suppress(ValueError, OverflowError):
                days = [datetime(*day) for day in zip(years, columns[m], columns[d], strict=True)]
                months: Sequence[float] = [12 * day.year + day.month for day in days]
                ends = all(day.day == calendar.monthrange(day.year, day.month)[1] for day in days)
                if (ends or len(set(columns[d])) == 1) and len(set(months)) == len(days):
                    monthly.append(months)
                moments = (day + clock for day, clock in zip(days, clocks, strict=True))
                daily.append([(moment - datetime.min) / timedelta(days=1) for moment in moments])
    return monthly or list(daily)
