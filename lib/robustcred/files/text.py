"""Delimited text: by polars where it can be trusted, and otherwise by the csv module."""

import csv
import io
import mmap
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .table import HEAD, HEADER_WITHIN, Source, headers, likeness, locate


def is_plain(path: Path) -> bool:
    """Whether this is ASCII without quotes, which polars can read in place with no copy."""
    if not path.is_file() or path.stat().st_size < HEAD:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
        head = view[:HEAD]
        text = b"\n" in head and b"\0" not in head
        return text and view.find(b'"') < 0 and bool(np.frombuffer(view, np.uint8).max() < 128)


def _records(data: bytes, delimiter: str, strict: bool) -> Iterator[tuple[int, int, list[str]]]:
    """Each record with its first and last line."""
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
    reader, last = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict), 0
    try:
        for record in reader:
            first, last = last + 1, reader.line_num
            yield first, last, record
    except csv.Error as error:
        raise ValueError(f"line {last + 1}: a quotation mark is out of place ({error})") from None


def read_text(
    head: bytes,
    data: bytes | Path,
    columns: Mapping[str, str],
    numeric: Collection[str],
    decimal: str | None,
) -> Source:
    starts = [
        (delimiter, last, record)
        for delimiter in ",;\t|"
        for _, last, record in islice(_records(head, delimiter, False), HEADER_WITHIN)
    ]
    delimiter, above, header = max(
        starts, key=lambda s: likeness(s[2], columns), default=("", 0, [])
    )
    at = locate(header, columns)

    texts: dict[str, Any] = {str(i): pl.String for i in range(len(header))}
    own = {role: str(i) for role, i in at.items() if list(at.values()).count(i) == 1}
    typed = {own[role]: pl.Float64 for role in numeric if role in own}
    if "period" in own:
        texts[own["period"]] = pl.Categorical(pl.Categories.random())
    years = "period" in own and _short_numbers(head, delimiter, above, at["period"])
    quick = texts | typed | ({own["period"]: pl.UInt16} if years else {})
    # Only beside commas is 1.250 sure to be a decimal, so that polars may parse it.
    schemas = [quick, texts] if delimiter == "," and decimal != "," else [texts]
    cells = None
    if f'{delimiter} "'.encode() not in head:
        for schema in schemas:
            with suppress(pl.exceptions.PolarsError):
                table = pl.read_csv(
                    data,
                    glob=False,
                    has_header=False,
                    separator=delimiter,
                    skip_lines=above,
                    schema=schema,
                    truncate_ragged_lines=False,
                    row_index_name="line",
                    row_index_offset=above + 1,
                )
                cells = table.select("line", **{role: pl.col(str(i)) for role, i in at.items()})
                break
    # Quotes can join lines, and then rows no longer give line numbers.
    if cells is not None and isinstance(data, bytes) and b'"' in data:
        lines = data.count(b"\n") + (not data.endswith(b"\n"))
        cells = cells if above + cells.height == lines else None
    if cells is None:
        data = data if isinstance(data, bytes) else data.read_bytes()
        cells = _record_by_record(data, delimiter, above, len(header), at)
    return Source(cells, headers(header, at), delimiter=delimiter)


def _short_numbers(head: bytes, delimiter: str, above: int, column: int) -> bool:
    """Whether a column starts with whole numbers that would be written back the same."""
    rows = (record for line, _, record in _records(head, delimiter, False) if line > above)
    cells = ("".join(record[column : column + 1]) for record in islice(rows, 100))
    return all(re.fullmatch(r"[1-9]\d{0,3}", cell) for cell in cells)


def _record_by_record(
    data: bytes, delimiter: str, above: int, width: int, at: Mapping[str, int]
) -> pl.DataFrame:
    """The slow route, through Python's csv module, for ragged rows and unusual quoting."""
    lines: list[int] = []
    cells: dict[str, list[str]] = {role: [] for role in at}
    # Padding after a closing quote is harmless, but a strict reader would refuse it.
    data = re.sub(rb'" +(?=[%b\r\n])' % delimiter.encode(), b'"', data)
    for line, _, record in _records(data, delimiter, True):
        if line > above:
            if any(cell.strip() for cell in record[width:]):
                raise ValueError(
                    f"line {line} has {len(record)} fields and the header {width}; "
                    f"a value that holds {delimiter!r} needs quotes"
                )
            lines.append(line)
            for role, i in at.items():
                cells[role].append(record[i] if i < len(record) else "")
    schema = {"line": pl.UInt32} | dict.fromkeys(at, pl.String)
    return pl.DataFrame({"line": lines, **cells}, schema=schema)
