"""Parquet files, through polars."""

import base64
import json
import re
from typing import Any

import polars as pl

from .header import find_columns, headers_by_role
from .table import MOST_ROWS, Request, Source, holds_numbers
from .words import notes

_ODD_ZONE = re.compile(
    rb"""
    (?<=\0)                     # a whole string of the stored schema
    [+-] \d\d : (?!00) \d\d     # an offset that is no whole number of hours
    (?=\0)
    """,
    re.VERBOSE,
)


def read_parquet(raw: bytes, request: Request) -> Source:
    """The cells of the requested columns."""
    try:
        scan = pl.scan_parquet(_in_known_zones(raw))
        schema = scan.collect_schema()
        names = schema.names()
        columns = find_columns(names, request.columns)
        if scan.select(pl.len()).collect().item() > MOST_ROWS:
            raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} rows")
        chosen = []
        for column in columns:
            name = names[column.position]
            cells = _column(pl.nth(column.position), name, schema[name], holds_numbers(column.role))
            chosen.append(cells.alias(column.name))
        table = scan.select(chosen).collect()
        named = {column.position for column in columns}
        texts = [
            pl.nth(position).cast(pl.String)
            for position, kind in enumerate(schema.dtypes())
            if position not in named and kind in (pl.String, pl.Categorical, pl.Enum)
        ]
        table = table.with_columns(notes(scan.select(texts).collect().iter_columns(), table.height))
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"cannot read the Parquet file: {str(error).splitlines()[0]}") from None
    return Source(
        cells=table.with_row_index("line", 1),
        headers=headers_by_role(columns, request.columns),
        request=request,
        unit="row",
        columns=columns,
        header=tuple(names),
    )


def _in_known_zones(raw: bytes) -> bytes:
    """polars panics at a time zone such as +05:30, in any column. Such times are read in UTC."""
    stored = pl.read_parquet_metadata(raw).get("ARROW:schema", "").encode()
    schema, replaced = _ODD_ZONE.subn(b"+00:00", base64.b64decode(stored))
    return raw.replace(stored, base64.b64encode(schema)) if replaced else raw


def _column(column: pl.Expr, name: str, kind: Any, numeric: bool) -> pl.Expr:
    """A column as floats, if it holds numbers and should; and otherwise as text."""
    if isinstance(kind, pl.Extension):
        if kind.ext_name() == "pandas.period":
            frequency = json.loads(kind.ext_metadata() or "")["freq"]
            return _pandas_period(column.ext.storage(), frequency)
        kind, column = kind.ext_storage(), column.ext.storage()
    if kind.is_nested() or kind in (pl.Duration, pl.Binary):
        raise ValueError(f"column {name} holds {kind}, not numbers or text")
    if kind.is_float():
        column = column.fill_nan(None)
    return column.cast(pl.Float64 if numeric and kind.is_numeric() else pl.String)


def _pandas_period(count: pl.Expr, frequency: str) -> pl.Expr:
    """pandas stores a period as a count from 1970. Unusual frequencies keep that count."""
    unit = frequency.partition("-")[0]  # as in Q-DEC
    if unit in ("Y", "A"):
        return (1970 + count).cast(pl.String)
    if unit == "Q":
        return pl.format("{}Q{}", 1970 + count // 4, count % 4 + 1)
    if unit == "M":
        month = (count % 12 + 1).cast(pl.String).str.zfill(2)
        return pl.format("{}-{}", 1970 + count // 12, month)
    if unit == "D":
        return count.cast(pl.Date).cast(pl.String)
    return pl.format("{} {}", pl.lit(unit), count)
