"""Numbers as people write them. One decimal mark holds for a whole file."""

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
    bare = bare.str.replace(r"^\(\s*(.+?)\s*\)$", "-${1}")
    return bare.set(text.str.to_lowercase().is_in(_MISSING), None)


def parse(source: Source, roles: Collection[str], decimal: str | None) -> pl.DataFrame:
    """The source's cells with these roles as floats, null where a value is missing."""
    cells, lines = source.cells, source.cells["line"]
    texts = {role: _tidy(source, role) for role in roles if cells[role].dtype == pl.String}
    readings: dict[str, dict[str, pl.Series]] = {}
    for role, text in texts.items():
        percent = text.str.ends_with("%") & (role == "ratio")
        bare = text.str.replace(r" ?%$", "") if role == "ratio" else text
        readings[role] = {
            mark: _read(bare, mark) / (1 + 99 * percent.cast(pl.Float64)) for mark in ".,"
        }
        if f"{role} value" in cells.columns:
            # A workbook's numeric cells have no decimal mark. A text cell such as "1.250" has a
            # value too, but gives itself away by its final zero or by the others' commas.
            stored = cells[f"{role} value"]
            commas = (readings[role]["."].is_null() & readings[role][","].is_not_null()).any()
            doubtful = text.str.contains(r"^[1-9]\d{0,2}\.\d\d" + (r"\d$" if commas else "0$"))
            sure = stored.is_not_null() & readings[role]["."].is_not_null() & ~doubtful
            readings[role] = {m: stored.zip_with(sure, v) for m, v in readings[role].items()}

    mark, reason = (decimal, "as --decimal says") if decimal else _decimal_mark(source, readings)
    for role, text in texts.items():
        if len(bad := (text.is_not_null() & readings[role][mark].is_null()).arg_true()):
            row = bad[0]
            cause = "is not a number"
            if any(values[row] is not None for values in readings[role].values()):
                cause += f" with the decimal mark {mark!r} ({reason})"
            raise ValueError(f"{source.place(lines[row], role)}: {cells[role][row][:40]!r} {cause}")
    values = {role: readings[role][mark] if role in texts else cells[role] for role in roles}
    for role, column in values.items():
        if not column.is_finite().all():
            if len(bad := column.is_infinite().arg_true()):
                raise ValueError(f"{source.place(lines[bad[0]], role)}: the number is infinite")
            values[role] = column.fill_nan(None)
    return cells.select("line", *source.headers).with_columns(**values)


def _decimal_mark(source: Source, readings: dict[str, dict[str, pl.Series]]) -> tuple[str, str]:
    """From the first value that can be read in one way only."""
    lines, decisive, ambiguous = source.cells["line"], [], []
    for role, reading in readings.items():
        for mark, other in [(".", ","), (",", ".")]:
            only = reading[mark].is_not_null() & reading[other].is_null()
            decisive += [(row, mark, role) for row in only.arg_true().head(1)]
        ambiguous += [(row, role) for row in (reading["."] != reading[","]).arg_true().head(1)]
    if decisive:
        row, mark, role = min(decisive)
        return mark, f"as in {source.place(lines[row], role)}"
    if ambiguous:
        row, role = min(ambiguous)
        where = f"{source.place(lines[row], role)}: {source.cells[role][row]!r}"
        point, comma = (readings[role][mark][row] for mark in ".,")
        if source.delimiter != ",":
            raise ValueError(
                f"{where} may be {point:.10g} or {comma:.10g}; pass --decimal . or --decimal ,"
            )
        warnings.warn(
            f"{where} was read as {point:.10g}; if it is {comma:.10g}, pass --decimal ,",
            stacklevel=2,
        )
    return ".", ""
