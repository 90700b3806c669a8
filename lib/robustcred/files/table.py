"""What every format is read into, how its header is found, and how a faulty row is treated."""

import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import polars as pl

from .._core.messages import Argument, InputError, InputWarning, Part
from .encoding import fold

MOST_BYTES = 2 * 2**30  # of a file, and of a workbook or a gzip file once unpacked
MOST_ROWS = 100_000_000  # of a Parquet file, which can pack far more
MOST_CELLS = 100_000_000  # in the rectangle that a sheet spans, since all are held in memory
HEADER_WITHIN, HEAD = 100, 100_000  # rows, bytes

Cells: TypeAlias = Mapping[str, Any]  # one row, by role


@dataclass(frozen=True)
class Request:
    """The user's column for each role, and the choices that a file may leave open."""

    columns: Mapping[str, str]
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    drop_invalid: bool = False

    @property
    def numeric(self) -> list[str]:
        """The roles that hold numbers."""
        return [role for role in self.columns if holds_numbers(role)]


@dataclass(frozen=True)
class Source:
    """Cells by role, as text or numbers, with the column "line" that locates each row.

    A workbook adds "<role> value" for its numeric cells, whose text form is rounded.
    """

    cells: pl.DataFrame
    headers: dict[str, str]
    request: Request
    unit: str = "line"
    delimiter: str = ""
    bare_na: bool = False  # whether text is quoted and NA is not, as R writes a missing value

    def place(self, row: Cells, role: str | None = None) -> str:
        """Such as "line 6, column loss"."""
        name = self.headers.get(role or "", "")
        if "*" in name and "period" not in self.headers:
            name = name.replace("*", row.get("period") or "*")
        return f"{self.unit} {row['line']}" + f", column {name}" * bool(name)

    def lines_of(self, rows: pl.DataFrame) -> str:
        """Such as "line 6" or "line 6, 9, 12 and 40 more"."""
        return f"{self.unit} {first_of(rows['line'].unique(maintain_order=True))}"

    def reject(
        self,
        rows: pl.DataFrame,
        wrong: pl.Expr,
        role: str | None,
        cause: str | Callable[[Cells], str | list[Part]],
        way_out: Sequence[Part] = (),
    ) -> pl.DataFrame:
        """The rows without the wrong ones, if those may be left out; and otherwise a refusal."""
        if not rows.select(wrong.any()).item():
            return rows
        faulty = rows.filter(wrong)
        first, count = faulty.row(0, named=True), faulty.height
        words = cause if isinstance(cause, str) else cause(first)
        fault: list[Part] = [self.place(first, role), ": " if role else " "]
        fault += [words] if isinstance(words, str) else words
        if not self.request.drop_invalid:
            raise InputError(
                *fault,
                f". {sharing(count)}; ",
                *way_out,
                Argument("drop_invalid", True),
                " leaves such rows out",
            )
        dropped = "1 invalid row" if count == 1 else f"{count:,} invalid rows"
        warnings.warn(InputWarning(f"left out {dropped}; the first is ", *fault), stacklevel=2)
        return rows.filter(~wrong.fill_null(False))


def first_of(items: pl.Series, most: int = 3) -> str:
    """Such as "6, 9, 12 and 40 more"."""
    more = f" and {len(items) - most:,} more" * (len(items) > most)
    return ", ".join(map(repr, items.head(most))) + more


def sharing(count: int) -> str:
    """How many rows have a fault."""
    return "1 row has this fault" if count == 1 else f"{count:,} rows have this fault"


def _positions(row: Sequence[str | None], name: str) -> list[int]:
    """Where a name stands. An exact match beats one in another case, and that beats a pattern."""
    cells = [fold(cell or "") for cell in row]
    return (
        [i for i, cell in enumerate(row) if cell == name]
        or [i for i, cell in enumerate(cells) if cell == fold(name)]
        or [i for i, cell in enumerate(row) if _period_in(cell, name)]
    )


def _period_in(cell: str | None, name: str) -> str | None:
    """What the * in a name matches."""
    before, star, after = name.strip().partition("*")
    pattern = f"(?i){re.escape(before)}(.+){re.escape(after)}"
    match = re.fullmatch(pattern, (cell or "").strip()) if star else None
    return match[1].strip() if match else None


def likeness(row: Sequence[str | None], columns: Mapping[str, str]) -> tuple[int, int]:
    """How much a row looks like the header: names matched, then cells filled."""
    matched = sum(bool(_positions(row, name)) for name in columns.values())
    return matched, sum(bool(cell and cell.strip()) for cell in row)


def locate(
    row: Sequence[str | None], columns: Mapping[str, str]
) -> tuple[dict[str, int], dict[str, str]]:
    """The position of each role, and its header. A wide role has one key a period: "loss*2021"."""
    found = [cell.strip() for cell in row if cell and cell.strip()]
    if not found:
        raise ValueError("the file is empty")
    plain = {fold(name) for name in columns.values()} & set(map(fold, found))
    at: dict[str, int] = {}
    headers = {}
    for role, name in columns.items():
        places, wide = _positions(row, name), fold(name) not in plain
        places = [i for i in places if not (wide and fold(row[i] or "") in plain)]
        if not places:
            near = difflib.get_close_matches(name, found, n=1)
            hint = f" (did you mean {near[0]!r}?)" if near else ""
            listed = ", ".join(repr(cell[:40]) for cell in found[:60])
            raise ValueError(f"no column {name!r}{hint}; the columns are {listed}")
        keys = [f"{role}*{_period_in(row[i], name)}" if wide else role for i in places]
        if twice := [i for i, key in zip(places, keys, strict=True) if keys.count(key) > 1]:
            raise ValueError(
                f"{len(twice)} columns are named {row[twice[0]]!r}; rename all but one"
            )
        at |= dict(zip(keys, places, strict=True))
        headers[role] = name.strip() if wide else (row[places[0]] or "").strip()
    return at, headers


def holds_numbers(key: str) -> bool:
    """Whether a role, or a key of `locate`, is no label. Groups are "group_1" and so on."""
    return not key.startswith(("risk", "period", "group"))


def groups_of(roles: Iterable[str]) -> list[str]:
    """The roles of a hierarchy, the widest first."""
    return [role for role in roles if role.startswith("group")]


def labels_of(roles: Iterable[str]) -> list[str]:
    """The roles that hold labels: the risk, then the period and the groups."""
    return sorted((role for role in roles if not holds_numbers(role)), key=lambda r: r != "risk")
