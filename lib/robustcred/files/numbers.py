"""Numbers as people write them. One decimal mark holds for a whole column."""

import warnings
from collections.abc import Collection

import polars as pl

from .table import Source

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none"]
_CURRENCY = r"\p{Sc}|zł|Kč|元|\b(?:USD|EUR|GBP|CHF|PLN|CNY)\b"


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


def _tidy(source: Source, role: str) -> pl.Series:
    """Without padding and currency, with a plain minus sign, and null for a missing value."""
    text = source.cells[role].str.normalize("NFKC").str.strip_chars()
    currencies = text.str.extract(f"({_CURRENCY})")
    if currencies.drop_nulls().n_unique() > 1:
        first = currencies.drop_nulls()[0]
        row = (currencies != first).arg_true()[0]
        place = source.place(source.cells["line"][row], role)
        raise ValueError(f"{place}: {text[row]!r} is not in {first}, as the rows above are")
    bare = text.str.replace(_CURRENCY, "").str.strip_chars().str.replace("−", "-")
    bare = bare.set((bare == "-") & currencies.is_not_null(), "0")  # the accounting format's zero
    bare = bare.str.replace(r"^\(\s*(.+?)\s*\)$", "-${1}")
    return bare.set(text.str.to_lowercase().is_in(_MISSING), None)


def parse(source: Source, roles: Collection[str], decimal: str | None) -> pl.DataFrame:
    """The source's cells with these roles as floats, null where a value is missing."""
    cells, lines = source.cells, source.cells["line"]
    texts = {role: _tidy(source, role) for role in roles if cells[role].dtype == pl.String}
    readings: dict[str, dict[str, pl.Series]] = {}
    for role, text in texts.items():
        percent = text.str.ends_with("%") & (role == "ratio")
        plain = ~percent & text.str.contains("[1-9]")
        if percent.any() and plain.any():
            place = source.place(lines[plain.arg_true()[0]], role)
            raise ValueError(f"{place}: this value has no % sign, and others in the column do")
        bare = text.str.replace(r" ?%$", "") if role == "ratio" else text
        readings[role] = {
            mark: _read(bare, mark) / (1 + 99 * percent.cast(pl.Float64)) for mark in ".,"
        }
        if f"{role} value" in cells.columns:
            # A workbook's numeric cells have no decimal mark.
            stored = cells[f"{role} value"]
            sure = stored.is_not_null() & readings[role]["."].is_not_null()
            readings[role] = {m: stored.zip_with(sure, v) for m, v in readings[role].items()}

    values = {role: cells[role] for role in roles}
    for role, text in texts.items():
        mark, reason = (decimal, "as --decimal says") if decimal else _mark(source, readings, role)
        values[role] = readings[role][mark]
        if len(bad := (text.is_not_null() & readings[role][mark].is_null()).arg_true()):
            row = bad[0]
            cause = "is not a number"
            if text[row] == "-":
                cause += "; write 0 for none, or leave the cell empty for unknown"
            if any(values[row] is not None for values in readings[role].values()):
                cause += f" with the decimal mark {mark!r} ({reason})"
            raise ValueError(f"{source.place(lines[row], role)}: {cells[role][row][:40]!r} {cause}")
    for role, column in values.items():
        if not column.is_finite().all():
            if len(bad := column.is_infinite().arg_true()):
                raise ValueError(f"{source.place(lines[bad[0]], role)}: the number is infinite")
            values[role] = column.fill_nan(None)
    return cells.select("line", *source.headers).with_columns(**values)


def _first_clear(reading: dict[str, pl.Series]) -> tuple[int, str] | None:
    """The first row that can be read in one way only, and its decimal mark."""
    rows = (reading["."].is_null() != reading[","].is_null()).arg_true()
    return (rows[0], "," if reading["."][rows[0]] is None else ".") if len(rows) else None


def _mark(source: Source, readings: dict[str, dict[str, pl.Series]], role: str) -> tuple[str, str]:
    """A column's decimal mark and the reason: its own values, or else the other columns'."""
    lines, reading = source.cells["line"], readings[role]
    if clear := _first_clear(reading):
        return clear[1], f"as in {source.place(lines[clear[0]])}"
    others = {clear[1] for other in readings.values() if (clear := _first_clear(other))}
    doubtful = (reading["."] != reading[","]).arg_true()
    if len(others) == 1 or not len(doubtful):
        return max(others, default="."), ""
    row = doubtful[0]
    where = f"{source.place(lines[row], role)}: {source.cells[role][row]!r}"
    point, comma = (f"{reading[mark][row]:.10g}" for mark in ".,")
    if source.delimiter != ",":
        raise ValueError(f"{where} may be {point} or {comma}; pass --decimal . or --decimal ,")
    if "," in source.cells[role][row]:
        warnings.warn(
            f"{where} was read as {point}; if it is {comma}, pass --decimal ,", stacklevel=2
        )
    return ".", ""
