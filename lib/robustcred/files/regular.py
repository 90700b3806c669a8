"""Regular delimited text, read by polars. Whatever it cannot vouch for is left to `text`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .header import Column
from .table import HEAD, holds_numbers
from .words import notes


class Shape(NamedTuple):
    """How a text file is cut into cells."""

    delimiter: str
    header_line: int  # the line in which the header ends, from 1
    width: int  # the number of columns


def read_regular(
    data: bytes, shape: Shape, columns: Sequence[Column], decimal: str | None
) -> pl.DataFrame | None:
    """The cells of these columns with their lines, or None if the file is not regular."""
    head = data[: end_of_line(data, shape.header_line) + HEAD]
    space_before_quote = f'{shape.delimiter} "'.encode() in head
    if shape.delimiter == " " or space_before_quote:
        return None
    table = None
    # Only beside commas is 1.250 sure to be a decimal, so that polars may parse it.
    if shape.delimiter == "," and decimal != ",":
        table = _read_csv(data, shape, _types(shape, columns, parse_numbers=True))
    if table is None:
        table = _read_csv(data, shape, _types(shape, columns, parse_numbers=False))
    if table is None or _has_row_of_several_lines(table, data, shape):
        return None
    if _has_short_row(table, data, shape):
        return None
    cells = pl.DataFrame({column.name: table.to_series(column.position) for column in columns})
    named = {column.position for column in columns}
    others = [each for position, each in enumerate(table.iter_columns()) if position not in named]
    if others:
        cells = cells.with_columns(notes(others, table.height))
    return cells.with_row_index("line", shape.header_line + 1)


def end_of_line(data: bytes, line: int) -> int:
    """How many bytes the lines up to this one take, or all if there are fewer."""
    end = 0
    for _ in range(line):
        line_break = data.find(b"\n", end)
        if line_break < 0:
            return len(data)
        end = line_break + 1
    return end


def _types(shape: Shape, columns: Sequence[Column], *, parse_numbers: bool) -> list[Any]:
    """The type of each column of the file. One that serves two roles stays text."""
    types: list[Any] = [pl.String] * shape.width
    roles_served = Counter(column.position for column in columns)
    for column in columns:
        if roles_served[column.position] > 1:
            continue
        if column.role == "period" and column.period is None:
            types[column.position] = pl.Categorical(pl.Categories.random())
        elif parse_numbers and holds_numbers(column.role):
            types[column.position] = pl.Float64
    return types


def _read_csv(data: bytes, shape: Shape, types: Sequence[Any]) -> pl.DataFrame | None:
    """All columns under the header, or None if they do not fit these types."""
    try:
        return pl.read_csv(
            data,
            has_header=False,
            separator=shape.delimiter,
            skip_lines=shape.header_line,
            schema={str(position): kind for position, kind in enumerate(types)},
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None


def _has_row_of_several_lines(table: pl.DataFrame, data: bytes, shape: Shape) -> bool:
    """A line break within quotes would put the lines' numbers out."""
    if b'"' not in data:
        return False
    lines = data.count(b"\n")
    if not data.endswith(b"\n"):
        lines += 1
    return shape.header_line + table.height != lines


def _has_short_row(table: pl.DataFrame, data: bytes, shape: Shape) -> bool:
    """polars fills up a short row in silence, so count the delimiters that full rows would have."""
    if not table[:, -1].has_nulls():
        return False
    body = np.frombuffer(data, np.uint8)[end_of_line(data, shape.header_line) :]
    delimiters = int(np.count_nonzero(body == ord(shape.delimiter)))
    filled = np.zeros(table.height, bool)
    for column in table.iter_columns():
        filled |= column.is_not_null().to_numpy()
    if b'"' in data:  # a delimiter within a quoted value parts nothing
        within = pl.col(pl.String).str.count_matches(shape.delimiter, literal=True).sum()
        delimiters -= int(table.select(within).to_numpy().sum())
    # Empty rows are either all blank lines, or all written out with their delimiters.
    each = table.width - 1
    return delimiters not in (np.count_nonzero(filled) * each, table.height * each)
