"""The labels of risks and periods: their padding, their spellings, and those that may mislead."""

import warnings

import polars as pl

from .._core.groups import Groups
from . import periods
from .table import Source, groups_of

_PADDING = r"^[\s\x00\u200b\ufeff]+|[\s\x00\u200b\ufeff]+$"
# Cyrillic and Greek small letters whose capitals, at least, look like Latin ones.
_TWINS = dict(zip("авекмнорстухіαβεζηικμνορτυχ", "abekmhopctyxiabezhikmnoptyx", strict=True))


def _trimmed(names: pl.Series) -> pl.Series:
    return names.cast(pl.String).str.replace_all(_PADDING, "").replace("", None)


def grouped(risk: pl.Series) -> Groups:
    """Rows without a label form one group."""
    if risk.is_empty():
        raise ValueError("there are no rows of data under the header")
    return Groups.of(risk.fill_null("") if risk.has_nulls() else risk)


def tidied(rows: pl.DataFrame) -> tuple[pl.DataFrame, Groups]:
    """Labels without padding, or null if blank, and the rows' grouping by risk.

    Labels repeat, so the work is done on the distinct ones.
    """
    risk = rows["risk"].rechunk()
    groups = grouped(risk)
    names = risk.gather(groups.first)
    if not names.str.contains(r"^[!-~](.*[!-~])?$").all() and not _trimmed(names).equals(names):
        risk = _trimmed(names).gather(groups.codes)
        groups = grouped(risk)
    above = (_trimmed(rows[role]) for role in groups_of(rows.columns))
    rows = rows.with_columns(*above, risk=risk)
    if "period" in rows.columns:
        rows = rows.with_columns(period=_one_spelling(rows["period"]))
    return rows, groups


def _one_spelling(written: pl.Series) -> pl.Series:
    """Spellings of one period, such as 2021 and 2021.0, all become the first one used."""
    if written.dtype == pl.String:
        written = written.cast(pl.Categorical(pl.Categories.random()))
    spellings = written.unique(maintain_order=True).drop_nulls().cast(pl.String)
    first: dict[str, str] = {}
    same = [
        name and first.setdefault(periods.canonical(name), name) for name in _trimmed(spellings)
    ]
    if same == spellings.to_list():
        return written
    changed = written.cast(pl.String).replace(spellings, pl.Series(same, dtype=pl.String))
    return changed.cast(pl.Categorical(pl.Categories.random()))


def warn_of_twins(risks: pl.Series, kind: str = "risks") -> None:
    """Two labels may differ only in case, in how an accent is stored, or in invisible ways."""
    looks = risks.str.replace_all(r"\p{Cf}", "").str.normalize("NFKC").str.to_lowercase()
    looks = looks.str.replace_all(r"[\s\p{Pd}]+", " ").str.replace_many(_TWINS)
    if len(twins := looks.filter(~looks.is_first_distinct())):
        first, second = risks.filter(looks == twins[0])[:2]
        how = f"{first!r} and {second!r} differ only in case"
        if first.lower() != second.lower():
            how = f"{first!a} and {second!a} look alike"
        more = f"; so for {len(twins) - 1:,} more labels" * (len(twins) > 1)
        warnings.warn(f"{how}, and are two {kind}{more}", stacklevel=2)


def warn_of_missing_marks(source: Source, rows: pl.DataFrame, risks: pl.Series) -> None:
    """NA is a label, but among quoted labels or plain numbers it may mean missing."""
    for mark in risks.filter(risks.is_in(["NA", "N/A", "#N/A", "NaN", "nan", "NULL", "None"])):
        numbers = risks.filter(risks != mark).str.contains(r"^(0|[1-9]\d*)(\.0)?$").all()
        if mark != "NA" or source.bare_na or numbers:
            where = source.lines_of(rows.filter(pl.col("risk") == mark))
            warnings.warn(
                f"{where}: {mark!r} is rated as one risk; if it marks a missing label, fill it in",
                stacklevel=2,
            )
