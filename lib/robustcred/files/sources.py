"""Find the table in a text file, a workbook or a Parquet file, and fetch the named columns."""

import csv
import difflib
import io
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from .encoding import fold, to_utf8

MOST_BYTES = 2 * 2**30  # of a file, and of a workbook once unpacked
MOST_ROWS = 100_000_000  # of a Parquet file, which can pack far more
MOST_CELLS = 100_000_000  # in the rectangle that a sheet spans, since all are held in memory
_HEADER_WITHIN = 100  # rows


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
        size = path.stat().st_size
        if size > MOST_BYTES:
            raise ValueError(too_large)
        with path.open("rb") as file:
            raw = file.read() if path.is_file() else file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise ValueError(too_large)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, columns, numeric, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or password-protected workbook; save it as xlsx or CSV")
    if sheet is not None:
        raise ValueError("a sheet was named, but this is not a workbook")
    if raw.startswith(b"PAR1"):
        return _parquet(raw, columns, numeric)
    return _text(to_utf8(raw, encoding, columns.values()), columns, numeric, decimal)


def _positions(row: Sequence[str | None], columns: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each wanted name stands in a row. An exact match beats one in another case."""
    folded = [fold(cell or "") for cell in row]
    return {
        role: [i for i, cell in enumerate(row) if cell == name]
        or [i for i, cell in enumerate(folded) if cell == fold(name)]
        for role, name in columns.items()
    }


def _likeness(row: Sequence[str | None], columns: Mapping[str, str]) -> tuple[int, int]:
    """How much a row looks like the header: names matched, then cells filled."""
    matched = sum(map(bool, _positions(row, columns).values()))
    return matched, sum(bool(cell and cell.strip()) for cell in row)


def _locate(row: Sequence[str | None], columns: Mapping[str, str]) -> dict[str, int]:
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


def _headers(row: Sequence[str | None], at: Mapping[str, int]) -> dict[str, str]:
    return {role: (row[i] or "").strip() for role, i in at.items()}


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


def _text(
    data: bytes, columns: Mapping[str, str], numeric: Collection[str], decimal: str | None
) -> Source:
    head = data[:100_000]
    if b"\n" not in head:
        data = data.replace(b"\r", b"\n")
    starts = [
        (delimiter, last, record)
        for delimiter in ",;\t|"
        for _, last, record in islice(_records(head, delimiter, False), _HEADER_WITHIN)
    ]
    delimiter, above, header = max(
        starts, key=lambda s: _likeness(s[2], columns), default=("", 0, [])
    )
    at = _locate(header, columns)

    # Only beside commas is 1.250 sure to be a decimal, so that polars may parse it.
    plain = {at[role] for role in numeric} - {at[role] for role in at if role not in numeric}
    attempts = [plain, set()] if delimiter == "," and decimal != "," else [set()]
    cells = None
    if f'{delimiter} "'.encode() not in head:
        for floats in attempts:
            with suppress(pl.exceptions.PolarsError):
                table = pl.read_csv(
                    data,
                    has_header=False,
                    separator=delimiter,
                    skip_lines=above,
                    schema={
                        str(i): pl.Float64 if i in floats else pl.String for i in range(len(header))
                    },
                    truncate_ragged_lines=False,
                    row_index_name="line",
                    row_index_offset=above + 1,
                )
                cells = table.select("line", **{role: pl.col(str(i)) for role, i in at.items()})
                break
    # Quotes can join lines, and then rows no longer give line numbers.
    if cells is None or (
        b'"' in data and above + cells.height != data.count(b"\n") + (not data.endswith(b"\n"))
    ):
        cells = _record_by_record(data, delimiter, above, len(header), at)
    return Source(cells, _headers(header, at), delimiter=delimiter)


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


def _check_workbook_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB"
            )
        for name in archive.namelist():
            with archive.open(name) as part:
                span = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if span:
                width = sum((c - 64) * 26**i for i, c in enumerate(reversed(span[1])))
                if width * int(span[2]) > MOST_CELLS:
                    raise ValueError(
                        f"a sheet reaches cell {(span[1] + span[2]).decode()}, past the limit of "
                        f"{MOST_CELLS:,} cells; delete the stray rows and columns"
                    )


def _workbook(
    raw: bytes, columns: Mapping[str, str], numeric: Collection[str], sheet: str | int | None
) -> Source:
    import fastexcel

    try:
        _check_workbook_size(raw)
        book = fastexcel.read_excel(raw)
        listed, names = ", ".join(map(repr, book.sheet_names)), book.sheet_names
        if sheet is not None:
            names = [name for name in names if fold(name) == fold(str(sheet))] or [
                name for i, name in enumerate(names, 1) if str(i) == str(sheet)
            ]
            if not names:
                raise ValueError(f"no sheet {sheet!r}; the sheets are {listed}")
        found = []
        for name in names:
            text = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            rows = list(enumerate(text.head(_HEADER_WITHIN).rows(), 1)) or [(0, ())]
            above, header = max(rows, key=lambda row: _likeness(row[1], columns))
            found.append((_likeness(header, columns), name, text, above, header))
        complete = [repr(name) for likeness, name, *_ in found if likeness[0] == len(columns)]
        if len(complete) > 1:
            raise ValueError(
                f"the sheets {', '.join(complete)} all have these columns; choose with --sheet"
            )
        _, name, text, above, header = max(found, key=lambda sheet: sheet[0])
        at = _locate(header, columns)
        values = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    except (zipfile.BadZipFile, fastexcel.FastExcelError) as error:
        raise ValueError(f"cannot read the workbook: {str(error).splitlines()[0]}") from None
    cells = {role: text[:, i] for role, i in at.items()}
    cells |= {f"{role} value": values[:, at[role]] for role in numeric}
    table = pl.DataFrame(cells).with_row_index("line", 1)[above:]
    return Source(table, _headers(header, at), unit=f"sheet {name!r}, line")


def _parquet(raw: bytes, columns: Mapping[str, str], numeric: Collection[str]) -> Source:
    try:
        scan = pl.scan_parquet(raw)
        schema = scan.collect_schema()
        header = schema.names()
        at = _locate(header, columns)
        if scan.select(pl.len()).collect().item() > MOST_ROWS:
            raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} rows")
        kinds = {
            role: pl.Float64 if role in numeric and schema[header[i]].is_numeric() else pl.String
            for role, i in at.items()
        }
        table = scan.select(
            **{role: pl.nth(i).cast(kinds[role]) for role, i in at.items()}
        ).collect()
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"cannot read the Parquet file: {str(error).splitlines()[0]}") from None
    return Source(table.with_row_index("line", 1), _headers(header, at), unit="row")
