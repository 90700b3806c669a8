"""An xlsx workbook, made safe for its reader."""

import io
import re
import zipfile

from .table import MOST_CELLS

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_EMPTY = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData/></worksheet>'
_NEW_ERROR = re.compile(rb"(?<=v>)#(?!N/A<)[A-Z_/0-9]+[!?]?(?=</(?:\w+:)?v>)")
_NEVER_CALCULATED = re.compile(rb"(</f>|<f [^>]*/>)<v>0</v>")


def mended(archive: zipfile.ZipFile, raw: bytes) -> tuple[bytes, str]:
    """The workbook, and the far cell of a sheet that had to be emptied, if there was one.

    - A sheet whose cells span too large a rectangle is emptied: the reader would allocate it all.
    - Every error becomes #N/A, since the reader refuses a workbook for one that it does not know.
    - If the workbook asks to be calculated on opening, a formula's stored 0 is no result, and goes.
    """
    names = archive.namelist()
    book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', book)
    changed, far = {}, ""
    for name in filter(_SHEET.fullmatch, names):
        sheet = before = archive.read(name)
        if corner := _too_far(sheet):
            sheet, far = _EMPTY, corner
        if b"v>#" in sheet:
            sheet = _NEW_ERROR.sub(b"#N/A", sheet)
        if stale and b"</f>" in sheet:
            sheet = _NEVER_CALCULATED.sub(rb"\1", sheet)
        if sheet != before:
            changed[name] = sheet
    if not changed:
        return raw, far
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as copy:
        for name in names:
            copy.writestr(name, changed.get(name) or archive.read(name))
    return packed.getvalue(), far


def _too_far(sheet: bytes) -> str:
    """The far corner of the filled cells, if it is past the limit. Columns A to Z never are."""
    filled = rb' r="(%b)(\d+)"[^>/]*>'
    wide = {match[1] for match in re.finditer(filled % rb"[A-Z]{2,3}", sheet)}
    if not wide:
        return ""
    column = max(wide, key=lambda letters: (len(letters), letters))
    row = max(int(match[2]) for match in re.finditer(filled % rb"[A-Z]+", sheet))
    width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(column)))
    return f"{column.decode()}{row}" if width * row > MOST_CELLS else ""
