"""From a file's own layout to the long table: one row a risk and period, one column a role."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from .header import Column
from .table import Source, holds_numbers, stored_name


def to_long(source: Source) -> Source:
    """The source with its cells by role, and with a label for every risk."""
    cells = _stacked(source) if source.is_wide else source.cells
    if "risk" not in cells.columns:
        cells = _numbered(cells, source.is_wide)
    return replace(source, cells=cells)


def _stacked(source: Source) -> pl.DataFrame:
    """Each row of a wide table becomes one row a period. The other columns are repeated."""
    cells = source.cells
    wide = _wide_columns(source)
    periods = _shared_periods(source, wide)
    present = set(cells.columns)

    repeated = ["line"]
    for column in source.columns:
        if column.period is None:
            repeated.append(column.name)
            if stored_name(column.name) in present:
                repeated.append(stored_name(column.name))
    row_numbers = np.repeat(np.arange(cells.height), len(periods))
    period_numbers = np.tile(np.arange(len(periods)), cells.height)
    long = {name: cells[name].gather(row_numbers) for name in repeated}
    long["period"] = pl.Series(periods).gather(period_numbers)

    # Where each cell of the long table stands, once a role's columns are laid end to end.
    places = period_numbers * cells.height + row_numbers
    for role, columns in wide.items():
        names = [columns[period].name for period in periods]
        long[role] = _end_to_end(cells, names).gather(places)
        stored = [stored_name(name) for name in names]
        if stored[0] in present:
            long[stored_name(role)] = _end_to_end(cells, stored).gather(places)
    return pl.DataFrame(long)


def _wide_columns(source: Source) -> dict[str, dict[str, Column]]:
    """The columns that a * matched, by role and then by period."""
    wide: dict[str, dict[str, Column]] = {}
    for column in source.columns:
        if column.period is not None:
            wide.setdefault(column.role, {})[column.period] = column
    if "period" in source.headers or not all(holds_numbers(role) for role in wide):
        raise ValueError("a * reads numbers, one column a period; name no period column with it")
    return wide


def _shared_periods(source: Source, wide: dict[str, dict[str, Column]]) -> list[str]:
    """The periods, in the order of the first role's columns. Every role must have the same."""
    first, *others = wide
    for role in others:
        unmatched = set(wide[first]) ^ set(wide[role])
        if unmatched:
            raise ValueError(
                f"{source.headers[first]!r} and {source.headers[role]!r} must match the same "
                f"periods; only one has {min(unmatched)!r}"
            )
    return list(wide[first])


def _end_to_end(cells: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    """These columns as one. If some hold text and some numbers, all become text."""
    columns = [cells[name] for name in names]
    if len({column.dtype for column in columns}) > 1:
        columns = [column.cast(pl.String) for column in columns]
    return pl.concat(columns, rechunk=True)


def _numbered(cells: pl.DataFrame, was_wide: bool) -> pl.DataFrame:
    """Without a column of labels, each line that is not empty is a risk, labelled by its number."""
    from_file = pl.exclude("line", "period") if was_wide else pl.exclude("line")
    filled = pl.any_horizontal(from_file.cast(pl.String).str.strip_chars() != "")
    if was_wide:
        filled = filled.any().over("line")
    number = pl.col("line").rle_id() + 1
    return cells.filter(filled).with_columns(risk=number.cast(pl.String))
