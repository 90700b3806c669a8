"""What every format is read into, how its header is found, and how large it may be."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from .encoding import fold

MOST_BYTES = 2 * 2**30  # of a file, and of a workbook once unpacked
MOST_ROWS = 100_000_000  # of a Parquet file, which can pack far more
MOST_CELLS = 100_000_000  # in the rectangle that a sheet spans, since all are held in memory
HEADER_WITHIN, HEAD = 100, 100_000  # rows, bytes


@dataclass(frozen=True)
class Source:
    """Cells by role, as text or numbers, with the column "line" that locates each row.

    A workbook adds "<role> value" for its numeric cells, whose text form is rounded.
    """

    cells: pl.DataFrame
    headers: dict[str, str]
    unit: str = "line"
    delimiter: str = ""

    def place(self, line: int, role: str | None = None) -> str:
        """Such as "line 6, column loss"."""
        return f"{self.unit} {line}" + (f", column {self.headers[role]}" if role else "")


def _positions(row: Sequence[str | None], columns: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each wanted name stands in a row. An exact match beats one in another case."""
    folded = [fold(cell or "") for cell in row]
    return {
        role: [i for i, cell in enumerate(row) if cell == name]
        or [i for i, cell in enumerate(folded) if cell == fold(name)]
        for role, name in columns.items()
    }


def likeness(row: Sequence[str | None], columns: Mapping[str, str]) -> tuple[int, int]:
    """How much a row looks like the header: names matched, then cells filled."""
    matched = sum(map(bool, _positions(row, columns).values()))
    return matched, sum(bool(cell and cell.strip()) for cell in row)


def locate(row: Sequence[str | None], columns: Mapping[str, str]) -> dict[str, int]:
    found = [cell.strip() for cell in row if cell and cell.strip()]
    if not found:
        raise ValueError("the file is empty")
    positions = _positions(row, columns)
    for role, places in positions.items():
        if len(places) > 1:
            raise ValueError(
                f"{len(places)} columns are named {columns[role]!r}; rename all but one"
            )
        if not places:
            near = difflib.get_close_matches(columns[role], found, n=1)
            hint = f" (did you mean {near[0]!r}?)" if near else ""
            listed = ", ".join(repr(name[:40]) for name in found[:60])
            raise ValueError(f"no column {columns[role]!r}{hint}; the columns are {listed}")
    return {role: places[0] for role, places in positions.items()}


def headers(row: Sequence[str | None], at: Mapping[str, int]) -> dict[str, str]:
    return {role: (row[i] or "").strip() for role, i in at.items()}
