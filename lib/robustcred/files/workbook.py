"""Workbooks in xlsx, xls and ods, through fastexcel."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Callable
from typing import Final

import polars as pl

from .._core.messages import Argument, InputError, parts_of
from . import xlsx
from .encoding import fold
from .table import (
    HEADER_WITHIN,
    MOST_BYTES,
    MOST_CELLS,
    Request,
    Source,
    holds_numbers,
    likeness,
    locate,
)

_NUMERIC: Final = ("float", "boolean")


def read_workbook(raw: bytes, request: Request, isolated: Callable[..., Source]) -> Source:
    """Check the archive, and have `isolated` run the reader on it."""
    raw, far = _checked(raw) if raw.startswith(b"PK") else (raw, "")
    stray = (
        f"a sheet reaches cell {far}, past the limit of {MOST_CELLS:,} cells, and was not read; "
        "delete its stray rows and columns"
    )
    try:
        source = isolated(_read_sheet, raw, request)
    except ValueError as error:
        if far:
            raise InputError(f"{stray}. Without it, ", *parts_of(error)) from None
        raise
    if far and request.sheet is None:
        warnings.warn(stray, stacklevel=2)
    return source


def _checked(raw: bytes) -> tuple[bytes, str]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise ValueError(
                    f"the workbook unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB"
                )
            if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
                raise ValueError("this is a zip archive but no workbook; unpack it first")
            return xlsx.mended(archive, raw)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"cannot read the workbook: {error}") from None


def _read_sheet(raw: bytes, request: Request) -> Source:
    import fastexcel

    sheet, columns = request.sheet, request.columns
    try:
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
            rows = list(enumerate(text.head(HEADER_WITHIN).rows(), 1)) or [(0, ())]
            above, header = max(rows, key=lambda row: likeness(row[1], columns))
            found.append((likeness(header, columns), name, text, above, header))
        complete = [repr(name) for score, name, *_ in found if score[0] == len(columns)]
        if len(complete) > 1:
            raise InputError(
                f"the sheets {', '.join(complete)} all have these columns; choose with ",
                Argument("sheet"),
            )
        _, name, text, above, header = max(found, key=lambda sheet: sheet[0])
        at, headers = locate(header, columns)
        # Text that looks like a number converts to a float, but only a true number to a boolean.
        values, numbers = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
            for kind in _NUMERIC
        )
    except fastexcel.FastExcelError as error:
        locked = "; if it has a password, save it without" * (not raw.startswith(b"PK"))
        raise ValueError(
            f"cannot read the workbook: {str(error).splitlines()[0]}{locked}"
        ) from None
    cells = {key: text[:, i] for key, i in at.items()}
    for key in filter(holds_numbers, at):
        role, star, period = key.partition("*")
        stored = values[:, at[key]].set(numbers[:, at[key]].is_null(), None)
        cells[f"{role} value{star}{period}"] = stored
    table = pl.DataFrame(cells).with_row_index("line", 1)[above:]
    return Source(table, headers, request, unit=f"sheet {name!r}, line")
