"""Delimited text. The rules are here; `regular` reads most files faster, to the same result."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import polars as pl

from .header import Column, find_columns, headers_by_role, likeness
from .regular import Shape, end_of_line, read_regular
from .table import HEAD, HEADER_WITHIN, MOST_ROWS, Request, Source
from .words import notes

_DELIMITERS = [",", ";", "\t", "|", " "]
_LONGEST_HEAD = 10_000_000  # bytes within which the header must end
_LONGEST_FIELD = 2**31 - 1  # the most that the csv module allows on every system


class _Record(NamedTuple):
    """One row of the file. A quoted value may spread it over several lines."""

    first_line: int
    last_line: int
    fields: list[str]


def read_text(data: bytes, request: Request) -> Source:
    """The cells of the requested columns, from text in UTF-8."""
    with _fields_of_any_length():
        return _read(data, request)


@contextmanager
def _fields_of_any_length() -> Iterator[None]:
    """The csv module refuses a field of over 131,072 characters, which polars would read."""
    usual = csv.field_size_limit(_LONGEST_FIELD)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _read(data: bytes, request: Request) -> Source:
    head = _head(data)
    delimiter, header = _find_header(head, request.columns)
    names = header.fields
    cut_short = len(head) < end_of_line(data, HEADER_WITHIN)
    if cut_short and not likeness(names, request.columns).names_matched:
        raise ValueError(
            f"no header with these columns ends within the limit of {_LONGEST_HEAD / 1e6:g} MB"
        )
    if _has_row_names(head, delimiter, header):
        names = ["", *names]
    columns = find_columns(names, request.columns)
    headers = headers_by_role(columns, request.columns)
    headers_quoted = any(f'"{name}"'.encode() in head for name in headers.values())
    source = Source(
        cells=pl.DataFrame(),
        headers=headers,
        request=request,
        delimiter=delimiter,
        bare_na=headers_quoted and b'"NA"' not in data,
        columns=columns,
        header=tuple(names),
        header_line=header.first_line,
    )
    shape = Shape(delimiter, header_line=header.last_line, width=len(names))
    cells = read_regular(data, shape, columns, request.decimal)
    if cells is None:
        cells = _of_even_length(source, _record_by_record(data, shape, columns), shape.width)
    return replace(source, cells=cells)


def _head(data: bytes) -> bytes:
    """The whole lines in which to look for the header, and for some rows under it."""
    end = max(HEAD, end_of_line(data, 2 * HEADER_WITHIN))
    end = min(end, _LONGEST_HEAD)
    if end < len(data):
        end = data.rfind(b"\n", 0, end) + 1
    return data[:end]


def _records(data: bytes, delimiter: str, *, strict: bool) -> Iterator[_Record]:
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for fields in reader:
            yield _Record(line, reader.line_num, fields)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: a quotation mark is out of place ({error})") from None


def _find_header(head: bytes, names: Mapping[str, str]) -> tuple[str, _Record]:
    """The delimiter and the record that look most like the header. Of equals, the first wins."""
    best = ("", _Record(0, 0, []))
    best_score = None
    for delimiter in _DELIMITERS:
        for record in islice(_records(head, delimiter, strict=False), HEADER_WITHIN):
            like = likeness(record.fields, names)
            # A space is the delimiter only if no other finds as many of the names.
            score = (like.names_matched, delimiter != " ", like.periods_matched, like.cells_filled)
            if best_score is None or score > best_score:
                best, best_score = (delimiter, record), score
    return best


def _has_row_names(head: bytes, delimiter: str, header: _Record) -> bool:
    """R's write.table starts each row with a name, quoted or counting from 1, under no header."""
    if not header.fields:
        return False
    lines = head.splitlines()[header.last_line : header.last_line + HEADER_WITHIN]
    records = _records(b"\n".join(lines), delimiter, strict=False)
    rows = [record.fields for record in records if record.fields]
    one_field_more = {len(row) for row in rows} == {len(header.fields) + 1}
    if not one_field_more or not any(row[-1].strip() for row in rows):
        return False
    names = [row[0] for row in rows]
    counted = names == [str(number) for number in range(1, len(rows) + 1)]
    quoted = all(line.startswith(b'"') for line in lines if line)
    return counted or (quoted and len(set(names)) == len(names))


def _record_by_record(data: bytes, shape: Shape, columns: Sequence[Column]) -> pl.DataFrame:
    """The wanted cells, with each row's number of `fields` and the place of its `last` value."""
    if data.count(b"\n") > MOST_ROWS:
        raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} lines")
    # Spaces between a closing quote and the end of its field are harmless, but a strict reader
    # would refuse them.
    field_ends = b"\r\n" + shape.delimiter.strip(" ").encode()
    data = re.sub(rb'" +(?=[%b])' % field_ends, b'"', data)

    lines, lengths, lasts, others = [], [], [], []
    named = {column.position for column in columns}
    texts: list[list[str]] = [[] for _ in columns]
    for line, _, fields in _records(data, shape.delimiter, strict=True):
        if line <= shape.header_line:
            continue
        length = last = len(fields)
        while last and not fields[last - 1].strip():
            last -= 1
        lines.append(line)
        lengths.append(length)
        lasts.append(last)
        others.append("\n".join(cell for at, cell in enumerate(fields[:last]) if at not in named))
        for column, cells in zip(columns, texts, strict=True):
            cells.append(fields[column.position] if column.position < length else "")

    table = [
        pl.Series("line", lines, pl.UInt32),
        pl.Series("fields", lengths, pl.UInt32),
        pl.Series("last", lasts, pl.UInt32),
        notes([pl.Series(others, dtype=pl.String)], len(lines)),
    ]
    for column, cells in zip(columns, texts, strict=True):
        table.append(pl.Series(column.name, cells, pl.String))
    return pl.DataFrame(table)


def _of_even_length(source: Source, rows: pl.DataFrame, width: int) -> pl.DataFrame:
    """Rows differ in length when a value holds the delimiter, and then it is cut in two."""
    advice = f"a value that holds {source.delimiter!r} needs quotes"
    rows = source.reject(
        rows,
        wrong=pl.col("last") > width,
        role=None,
        cause=lambda row: f"has {row['fields']} fields and the header {width}; {advice}",
    )
    filled = rows.select("line", "fields").filter(rows["last"] > 1)
    lengths = Counter(filled["fields"])
    if len(lengths) > 1:
        usual, _ = lengths.most_common(1)[0]
        odd = filled.filter(pl.col("fields") != usual)
        warnings.warn(
            f"{source.lines_of(odd)}: the rows differ in their number of fields; {advice}",
            stacklevel=2,
        )
    return rows.drop("fields", "last")
