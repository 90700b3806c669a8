"""Delimited text. The rules are here; `quick` reads a regular file faster, to the same result."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import polars as pl

from . import quick
from .table import HEAD, HEADER_WITHIN, Request, Source, likeness, locate


def read_text(data: bytes, request: Request) -> Source:
    head, columns = data[:HEAD], request.columns
    starts = [
        (delimiter, last, record)
        for delimiter in ",;\t| "
        for _, last, record in islice(_records(head, delimiter, False), HEADER_WITHIN)
    ]

    def score(start: tuple[str, int, list[str]]) -> tuple[int, bool, int]:
        """A space is the delimiter only if no other finds as many of the names."""
        matched, filled = likeness(start[2], columns)
        return matched, start[0] != " ", filled

    delimiter, above, header = max(starts, key=score, default=("", 0, []))
    if _has_row_names(head, delimiter, above, len(header)):
        header = ["", *header]
    at, headers = locate(header, columns)
    quoted = any(f'"{name}"'.encode() in head for name in headers.values())
    bare_na = quoted and b'"NA"' not in data
    source = Source(pl.DataFrame(), headers, request, delimiter=delimiter, bare_na=bare_na)
    cells = quick.read(data, delimiter, above, len(header), at, request.decimal)
    if cells is None:
        cells = _even(source, _record_by_record(data, delimiter, above, at), len(header))
    return replace(source, cells=cells)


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


def _has_row_names(head: bytes, delimiter: str, above: int, width: int) -> bool:
    """R's write.table starts each row with a name, quoted or counting from 1, under no header."""
    if not width:
        return False
    lines = head.splitlines()[above : above + HEADER_WITHIN][: -1 if len(head) == HEAD else None]
    rows = [record for *_, record in _records(b"\n".join(lines), delimiter, False) if record]
    names = [row[0] for row in rows]
    counted = names == [str(i) for i in range(1, len(rows) + 1)]
    quoted = len(set(names)) == len(names) and all(line[:1] in b'"' for line in lines)
    longer = {len(row) for row in rows} == {width + 1} and any(row[-1].strip() for row in rows)
    return longer and (counted or quoted)


def _record_by_record(
    data: bytes, delimiter: str, above: int, at: Mapping[str, int]
) -> pl.DataFrame:
    """The wanted cells, with each row's number of `fields` and the place of its `last` value."""
    # Padding after a closing quote is harmless, but a strict reader would refuse it.
    data = re.sub(rb'" +(?=[%b\r\n])' % delimiter.strip(" ").encode(), b'"', data)
    schema = dict.fromkeys(["line", "fields", "last"], pl.UInt32) | dict.fromkeys(at, pl.String)
    columns: list[list[object]] = [[] for _ in schema]
    for line, _, record in _records(data, delimiter, True):
        if line > above:
            last = len(record)
            while last and not record[last - 1].strip():
                last -= 1
            cells = (record[i] if i < len(record) else "" for i in at.values())
            for column, value in zip(columns, (line, len(record), last, *cells), strict=True):
                column.append(value)
    return pl.DataFrame(dict(zip(schema, columns, strict=True)), schema=schema)


def _even(source: Source, rows: pl.DataFrame, width: int) -> pl.DataFrame:
    """Rows differ in length when a value holds the delimiter, and then it is cut in two."""
    advice = f"a value that holds {source.delimiter!r} needs quotes"
    rows = source.reject(
        rows,
        pl.col("last") > width,
        None,
        lambda row: f"has {row['fields']} fields and the header {width}; {advice}",
    )
    filled = rows.filter(pl.col("last") > 1)
    if len(lengths := Counter(filled["fields"])) > 1:
        odd = filled.filter(pl.col("fields") != lengths.most_common(1)[0][0])
        warnings.warn(
            f"{source.lines_of(odd)}: the rows differ in their number of fields; {advice}",
            stacklevel=2,
        )
    return rows.drop("fields", "last")
