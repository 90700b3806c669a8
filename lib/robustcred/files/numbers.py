"""Numbers as people write them. One decimal mark holds for a whole column."""

import warnings
from collections.abc import Iterator
from functools import partial

import polars as pl

from .._core.messages import Argument, InputError, InputWarning, Part
from .table import Cells, Source, labels_of

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none"]
_CURRENCY = r"\p{Sc}|zł|Kč|元|\b(?:USD|EUR|GBP|CHF|PLN|CNY)\b"
_AS_TOLD = "as told"


def _pattern(decimal: str) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{2,3}})*{group}\d{{3}}|(?:[ '’]\d{{3}})+)"
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?$"


def _read(text: pl.Series, decimal: str) -> pl.Series:
    """The values under this decimal mark; null where the text does not fit it."""
    digits = text.str.replace_all(rf"[ '’{',' if decimal == '.' else '.'}]", "").str.replace(
        ",", "."
    )
    return digits.cast(pl.Float64, strict=False).set(~text.str.contains(_pattern(decimal)), None)


def _tidy(text: pl.Series) -> pl.Series:
    """Without currency and padding, with a plain minus sign in front, and null if missing."""
    bare = text.str.replace(_CURRENCY, "").str.strip_chars().str.replace("−", "-")
    bare = bare.set((bare == "-") & text.str.contains(_CURRENCY), "0")  # the accounting format's 0
    bare = bare.str.replace(r"^\(\s*(.+?)\s*\)$|^([\d.,].*?)\s*-$", "-${1}${2}")
    return bare.set(text.str.to_lowercase().is_in(_MISSING), None)


def _readings(source: Source, role: str, text: pl.Series) -> dict[str, pl.Series]:
    """A column's values under each decimal mark."""
    percent = text.str.ends_with("%") & (role == "ratio")
    bare = text.str.replace(r" ?%$", "") if role == "ratio" else text
    readings = {mark: _read(bare, mark) / (1 + 99 * percent.cast(pl.Float64)) for mark in ".,"}
    if f"{role} value" not in source.cells.columns:
        return readings
    stored = source.cells[f"{role} value"]  # a workbook's numeric cells have no decimal mark
    sure = stored.is_not_null() & readings["."].is_not_null()
    return {mark: stored.zip_with(sure, values) for mark, values in readings.items()}


def _faults(
    written: pl.Series, text: pl.Series, reading: dict[str, pl.Series], mark: str, reason: str
) -> Iterator[tuple[pl.Series, str]]:
    """The cells that have each fault, and that fault in words, with {} for the cell's text."""
    currencies = written.str.extract(f"({_CURRENCY})")
    for first in currencies.drop_nulls().head(1):
        yield currencies != first, f"{{}} is not in {first}, as the rows above are"
    if (text.str.ends_with("%") & reading[mark].is_not_null()).any():
        plain = ~text.str.ends_with("%") & text.str.contains("[1-9]")
        yield plain, "this value has no % sign, and others in the column do"
    unread = text.is_not_null() & reading[mark].is_null()
    other = reading[".,".replace(mark, "")].is_not_null()
    yield unread & other, f"{{}} is not a number with the decimal mark {mark!r} ({reason})"
    yield text == "-", "{} is not a number; write 0 for none, or leave the cell empty for unknown"
    open_class = text.str.contains(r"(?i)^(\d+ ?(\+|or more)|[>≥]=? ?\d+)$")
    yield (
        open_class,
        "{} is not a number; write an open class as one number, since leaving it out biases "
        "the fit",
    )
    yield unread, "{} is not a number"


def parse(source: Source) -> pl.DataFrame:
    """The source's cells with its numeric roles as floats, null where a value is missing."""
    cells, roles, decimal = source.cells, source.request.numeric, source.request.decimal
    written = {
        role: cells[role].str.normalize("NFKC").str.strip_chars()
        for role in roles
        if cells[role].dtype == pl.String
    }
    texts = {role: _tidy(column) for role, column in written.items()}
    readings = {role: _readings(source, role, text) for role, text in texts.items()}
    causes = []
    for role, text in texts.items():
        mark, reason = (decimal, _AS_TOLD) if decimal else _mark(source, readings, role)
        cells = cells.with_columns(**{role: readings[role][mark], f"{role} text": cells[role]})
        for wrong, words in _faults(written[role], text, readings[role], mark, reason):
            cells = cells.with_columns(wrong.alias(f"{role} {words}"))
            causes.append((role, words))
    for role, words in causes:
        cells = source.reject(cells, pl.col(f"{role} {words}"), role, partial(_quoted, role, words))
    for role in roles:
        if not cells[role].is_finite().all():
            cells = source.reject(cells, pl.col(role).is_infinite(), role, "the number is infinite")
            cells = cells.with_columns(pl.col(role).fill_nan(None))
    return cells.select("line", *labels_of(cells.columns), *roles)


def _quoted(role: str, words: str, row: Cells) -> list[Part]:
    cell = repr(row[f"{role} text"][:40])
    if words.endswith(f"({_AS_TOLD})"):
        start = words.removesuffix(f"{_AS_TOLD})").replace("{}", cell)
        return [start, "as ", Argument("decimal"), " says)"]
    return [words.replace("{}", cell)]


def _first_clear(reading: dict[str, pl.Series]) -> tuple[int, str] | None:
    """The first row that can be read in one way only, and its decimal mark."""
    rows = (reading["."].is_null() != reading[","].is_null()).arg_true()
    return (rows[0], "," if reading["."][rows[0]] is None else ".") if len(rows) else None


def _mark(source: Source, readings: dict[str, dict[str, pl.Series]], role: str) -> tuple[str, str]:
    """A column's decimal mark and the reason: its own values, or else the other columns'."""
    cells, reading = source.cells, readings[role]
    if clear := _first_clear(reading):
        return clear[1], f"as in {source.place(cells.row(clear[0], named=True))}"
    others = {clear[1] for other in readings.values() if (clear := _first_clear(other))}
    doubtful = (reading["."] != reading[","]).arg_true()
    if len(others) == 1 or not len(doubtful):
        return max(others, default="."), ""
    row = doubtful[0]
    where = f"{source.place(cells.row(row, named=True), role)}: {source.cells[role][row]!r}"
    point, comma = (f"{reading[mark][row]:.10g}" for mark in ".,")
    if source.delimiter != ",":
        raise InputError(
            f"{where} may be {point} or {comma}; pass ",
            Argument("decimal", "."),
            " or ",
            Argument("decimal", ","),
        )
    if "," in source.cells[role][row]:
        warnings.warn(
            InputWarning(
                f"{where} was read as {point}; if it is {comma}, pass ", Argument("decimal", ",")
            ),
            stacklevel=2,
        )
    return ".", ""
