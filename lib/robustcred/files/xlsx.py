"""An xlsx workbook, made safe for its reader."""

import io
import re
import zipfile

from .table import MOST_CELLS

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_EMPTY = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData/></worksheet>'
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(1|true)"')
_NEW_ERROR = re.compile(
    rb"""
    (?<=v>)                         # a cell's whole value
    \# (?!N/A<) [A-Z_/0-9]+ [!?]?   # such as #SPILL! or #DIV/0!, but not #N/A
    (?= </ (?:\w+:)? v> )
    """,
    re.VERBOSE,
)
# The end of a formula, written out or shared, and then a stored value of 0.
_NEVER_CALCULATED = re.compile(rb"(</f>|<f [^>]*/>)<v>0</v>")
# The opening tag of a cell that is not empty, as in <c r="AB12" t="s">, with its column and row.
_FILLED_CELL = re.compile(rb' r="(?P<column>[A-Z]+)(?P<row>\d+)"[^>/]*>')
_FILLED_CELL_PAST_Z = re.compile(rb' r="(?P<column>[A-Z]{2,3})\d+"[^>/]*>')


def mended(archive: zipfile.ZipFile, raw: bytes) -> tuple[bytes, str]:
    """The workbook, and the far cell of a sheet that had to be emptied, if there was one.

    - A sheet whose cells span too large a rectangle is emptied: the reader would allocate it all.
    - Every error becomes #N/A, since the reader refuses a workbook for one that it does not know.
    - If the workbook asks to be calculated on opening, a formula's stored 0 is no result, and goes.
    """
    names = archive.namelist()
    book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    stale = _CALCULATE_ON_OPENING.search(book)
    changed = {}
    far_cell = ""
    for name in filter(_SHEET.fullmatch, names):
        sheet = before = archive.read(name)
        corner = _too_far(sheet)
        if corner:
            sheet, far_cell = _EMPTY, corner
        if b"v>#" in sheet:
            sheet = _NEW_ERROR.sub(b"#N/A", sheet)
        if stale and b"</f>" in sheet:
            sheet = _NEVER_CALCULATED.sub(rb"\1", sheet)
        if sheet != before:
            changed[name] = sheet
    if changed:
        raw = _repacked(archive, changed)
    return raw, far_cell


def _repacked(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, changed[name] if name in changed else archive.read(name))
    return packed.getvalue()


def _too_far(sheet: bytes) -> str:
    """The far corner of the filled cells, if it is past the limit. Columns A to Z never are."""
    columns = {match["column"] for match in _FILLED_CELL_PAST_Z.finditer(sheet)}
    if not columns:
        return ""
    column = max(columns, key=_column_number)
    row = max(int(match["row"]) for match in _FILLED_CELL.finditer(sheet))
    return f"{column.decode()}{row}" if _column_number(column) * row > MOST_CELLS else ""


def _column_number(letters: bytes) -> int:
    """1 for A, 26 for Z, 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + (letter - ord("A") + 1)
    return number
