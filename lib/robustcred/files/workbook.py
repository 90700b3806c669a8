"""Workbooks, through fastexcel."""

import io
import re
import zipfile
from collections.abc import Collection, Mapping
from typing import Final

import polars as pl

from .encoding import fold
from .table import HEADER_WITHIN, MOST_BYTES, MOST_CELLS, Source, headers, likeness, locate

_NUMERIC: Final = ("float", "boolean")


def _check_workbook_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB"
            )
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise ValueError(
                "this is a zip archive but no xlsx workbook; unpack it, or save as xlsx"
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


def read_workbook(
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
            rows = list(enumerate(text.head(HEADER_WITHIN).rows(), 1)) or [(0, ())]
            above, header = max(rows, key=lambda row: likeness(row[1], columns))
            found.append((likeness(header, columns), name, text, above, header))
        complete = [repr(name) for score, name, *_ in found if score[0] == len(columns)]
        if len(complete) > 1:
            raise ValueError(
                f"the sheets {', '.join(complete)} all have these columns; choose with --sheet"
            )
        _, name, text, above, header = max(found, key=lambda sheet: sheet[0])
        at = locate(header, columns)
        # Text that looks like a number converts to a float, but only a true number to a boolean.
        values, numbers = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
            for kind in _NUMERIC
        )
    except (zipfile.BadZipFile, fastexcel.FastExcelError) as error:
        raise ValueError(f"cannot read the workbook: {str(error).splitlines()[0]}") from None
    cells = {role: text[:, i] for role, i in at.items()}
    cells |= {
        f"{role} value": values[:, at[role]].set(numbers[:, at[role]].is_null(), None)
        for role in numeric
    }
    table = pl.DataFrame(cells).with_row_index("line", 1)[above:]
    return Source(table, headers(header, at), unit=f"sheet {name!r}, line")
