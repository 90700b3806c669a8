"""Periods are labels. They are compared to find repeats, and ordered only for a back-test."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from .encoding import fold

_DATES = [
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d/%b/%Y",
    "%d/%b/%y",
    "%b/%Y",
    "%B/%Y",
    "%b/%y",
]


def canonical(period: str) -> str:
    """The same text for 2021 and 2021.0, or for 1/2/2021 and 01.02.2021 00:00:00."""
    text = re.sub(r"[ t]00:00(:00)?(\.0+)?$", "", fold(period))
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    return "/".join(
        part.lstrip("0") or "0" for part in re.findall(r"^-\d+|\d+|[^\W\d]+|[<>≤≥+]", text)
    )


def in_order(periods: Iterable[str]) -> list[str]:
    """The distinct periods from earliest to latest, if there is only one way to order them."""
    keys = {period: canonical(period) for period in periods}
    orders = set()
    for layout in _DATES:
        with suppress(ValueError):
            orders.add(tuple(sorted(keys, key=lambda p: datetime.strptime(keys[p], layout))))
    if len(orders) > 1:
        raise ValueError("the periods' order depends on whether the day or the month comes first")
    if orders:
        return list(orders.pop())
    if len({re.sub(r"-?\d+", "0", key) for key in keys.values()}) > 1:
        raise ValueError(
            "the periods are not numbers or dates of one pattern, so they have no order"
        )

    fields = {period: [int(n) for n in re.findall(r"-?\d+", key)] for period, key in keys.items()}
    least = [min(column) for column in zip(*fields.values(), strict=True)]
    # The year counts first, so that Q4 20 precedes Q1 21. No quarter or month is above 12.
    years = [i for i, n in enumerate(least) if n >= 1000][:1]
    years = years or [i for i, n in enumerate(least) if n > 12]
    for year in years or range(len(least)):
        orders.add(tuple(sorted(keys, key=lambda p: (fields[p][year], fields[p]))))
    if len(orders) > 1:
        raise ValueError("the periods' order depends on which of their numbers is the year")
    return list(orders.pop() if orders else keys)
