"""Regular delimited text, read by polars. Whatever it cannot vouch for is left to `text`."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from .table import HEAD, holds_numbers


def read(
    data: bytes, delimiter: str, above: int, width: int, at: Mapping[str, int], decimal: str | None
) -> pl.DataFrame | None:
    """The cells under a header that ends in line `above`, or None."""
    if delimiter == " " or f'{delimiter} "'.encode() in data[:HEAD]:
        return None
    texts: dict[str, Any] = {str(i): pl.String for i in range(width)}
    own = {key: str(i) for key, i in at.items() if list(at.values()).count(i) == 1}
    if "period" in own:
        texts[own["period"]] = pl.Categorical(pl.Categories.random())
    typed = texts | {own[key]: pl.Float64 for key in own if holds_numbers(key)}
    # Only beside commas is 1.250 sure to be a decimal, so that polars may parse it.
    for schema in [typed, texts] if delimiter == "," and decimal != "," else [texts]:
        with suppress(pl.exceptions.PolarsError):
            table = pl.read_csv(
                data,
                has_header=False,
                separator=delimiter,
                skip_lines=above,
                schema=schema,
                truncate_ragged_lines=False,
            )
            if not _regular(table, data, delimiter, above):
                return None
            cells = table.select(**{key: pl.col(str(i)) for key, i in at.items()})
            return cells.with_row_index("line", above + 1)
    return None


def _regular(table: pl.DataFrame, data: bytes, delimiter: str, above: int) -> bool:
    """Whether each row is one line, and none is short, which polars would fill up in silence."""
    if b'"' in data and above + table.height != data.count(b"\n") + (not data.endswith(b"\n")):
        return False
    if not table[:, -1].has_nulls():
        return True
    start = sum(len(line) + 1 for line in data[:HEAD].split(b"\n")[:above])
    marks = np.count_nonzero(np.frombuffer(data, np.uint8)[start:] == ord(delimiter))
    quoted = pl.col(pl.String).str.count_matches(delimiter, literal=True).sum()
    marks -= sum(table.select(quoted, zero=0).row(0))
    filled = table.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
    return marks in (rows * (table.width - 1) for rows in (filled, table.height))
