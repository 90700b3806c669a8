"""Parquet files, through polars."""

import base64
import json
import re
from typing import Any

import polars as pl

from .table import MOST_ROWS, Request, Source, holds_numbers, locate


def read_parquet(raw: bytes, request: Request) -> Source:
    try:
        scan = pl.scan_parquet(_in_known_zones(raw))
        schema = scan.collect_schema()
        header = schema.names()
        at, headers = locate(header, request.columns)
        if scan.select(pl.len()).collect().item() > MOST_ROWS:
            raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} rows")
        chosen = {
            key: _column(pl.nth(i), header[i], schema[header[i]], holds_numbers(key))
            for key, i in at.items()
        }
        table = scan.select(**chosen).collect()
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"cannot read the Parquet file: {str(error).splitlines()[0]}") from None
    return Source(table.with_row_index("line", 1), headers, request, unit="row")


def _in_known_zones(raw: bytes) -> bytes:
    """polars panics at a time zone such as +05:30, in any column. Such times are read in UTC."""
    stored = pl.read_parquet_metadata(raw).get("ARROW:schema", "").encode()
    odd_zone = rb"(?<=\0)[+-]\d\d:(?!00)\d\d(?=\0)"
    schema, found = re.subn(odd_zone, b"+00:00", base64.b64decode(stored))
    return raw.replace(stored, base64.b64encode(schema)) if found else raw


def _column(column: pl.Expr, name: str, kind: Any, numeric: bool) -> pl.Expr:
    if isinstance(kind, pl.Extension):
        if kind.ext_name() == "pandas.period":
            return _pandas_period(
                column.ext.storage(), json.loads(kind.ext_metadata() or "")["freq"]
            )
        kind, column = kind.ext_storage(), column.ext.storage()
    if kind.is_nested() or kind in (pl.Duration, pl.Binary):
        raise ValueError(f"column {name} holds {kind}, not numbers or text")
    if kind.is_float():
        column = column.fill_nan(None)
    return column.cast(pl.Float64 if numeric and kind.is_numeric() else pl.String)


def _pandas_period(count: pl.Expr, frequency: str) -> pl.Expr:
    """pandas stores a period as a count from 1970. Unusual frequencies keep that count."""
    unit = frequency.partition("-")[0]
    year, quarter, month = (1970 + count // each for each in (1, 4, 12))
    return {
        "Y": year,
        "A": year,
        "Q": pl.format("{}Q{}", quarter, count % 4 + 1),
        "M": pl.format("{}-{}", month, (count % 12 + 1).cast(pl.String).str.zfill(2)),
        "D": count.cast(pl.Date),
    }.get(unit, pl.format("{} {}", pl.lit(unit), count)).cast(pl.String)
