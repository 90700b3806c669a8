"""Tell a file's format from its content, and fetch the named columns."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from .encoding import to_utf8
from .table import HEAD, MOST_BYTES, MOST_ROWS, Source, headers, locate
from .text import is_plain, read_text
from .workbook import read_workbook


def load(
    path: Path,
    columns: Mapping[str, str],
    numeric: Collection[str],
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
) -> Source:
    """Read the columns, given by role. The format is told from the content, not the suffix."""
    too_large = f"the file is larger than the limit of {MOST_BYTES / 2**30:g} GiB"
    try:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(too_large)
        with path.open("rb") as file:
            if sheet is None and encoding is None and is_plain(path):
                return read_text(file.read(HEAD), path, columns, numeric, decimal)
            raw = file.read() if path.is_file() else file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise ValueError(too_large)
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, columns, numeric, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or password-protected workbook; save it as xlsx or CSV")
    if sheet is not None:
        raise ValueError("a sheet was named, but this is not a workbook")
    if raw.startswith(b"PAR1"):
        return _parquet(raw, columns, numeric)
    data = to_utf8(raw, encoding, columns.values())
    if b"\n" not in data[:HEAD]:
        data = data.replace(b"\r", b"\n")
    return read_text(data[:HEAD], data, columns, numeric, decimal)


def _parquet(raw: bytes, columns: Mapping[str, str], numeric: Collection[str]) -> Source:
    try:
        scan = pl.scan_parquet(raw)
        schema = scan.collect_schema()
        header = schema.names()
        at = locate(header, columns)
        if scan.select(pl.len()).collect().item() > MOST_ROWS:
            raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} rows")
        chosen = {}
        for role, i in at.items():
            kind: Any = schema[header[i]]
            column = pl.nth(i)
            if isinstance(kind, pl.Extension):  # such as a pandas Period, stored as its ordinal
                kind, column = kind.ext_storage(), column.ext.storage()
            if kind.is_nested() or kind in (pl.Duration, pl.Binary):
                raise ValueError(f"column {header[i]} holds {kind}, not numbers or text")
            chosen[role] = column.cast(
                pl.Float64 if role in numeric and kind.is_numeric() else pl.String
            )
        table = scan.select(**chosen).collect()
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"cannot read the Parquet file: {str(error).splitlines()[0]}") from None
    return Source(table.with_row_index("line", 1), headers(header, at), unit="row")
