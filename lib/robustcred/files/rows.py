"""The rules for a file's rows: which are data, which are faulty, and which are summed."""

import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl

from .._core.groups import Groups
from .._core.messages import Argument, InputError, Part
from . import labels, totals
from .table import Source, groups_of, labels_of, sharing

# Rows. A longer file comes from no spreadsheet, and skips the costly warnings.
_HAND_MADE = 1_048_576


def checked(source: Source, rows: pl.DataFrame, add_up: bool) -> tuple[pl.DataFrame, Groups]:
    """The rows to rate, and their grouping by risk."""
    rows, groups = labels.tidied(rows)
    rows = _without_remarks(source, rows)
    groups = _regrouped(rows, groups)
    rows = totals.without_totals(source, rows, rows["risk"].gather(groups.first))
    for role in labels_of(rows.columns):
        label = role if role in ("risk", "period") else "group"
        cause = f"the {label} is missing; fill it in every row, merged cells included"
        rows = source.reject(rows, pl.col(role).is_null(), role, cause)
    rows = _valid(source, _summed(source, rows) if add_up else rows, add_up)
    groups = _regrouped(rows, groups)
    risks = rows["risk"].gather(groups.first)
    for role in groups_of(rows.columns):
        groups = groups.split(Groups.of(rows[role]))  # one label under two groups is two risks
        labels.warn_of_twins(rows[role].unique(maintain_order=True), "groups")
    _refuse_repeats(source, rows, groups)
    labels.warn_of_missing_marks(source, rows, risks)
    if rows.height <= _HAND_MADE:
        labels.warn_of_twins(risks)
        if "policies" not in rows.columns:
            totals.warn_of_unnamed_totals(source, rows)
    return rows, groups


def _regrouped(rows: pl.DataFrame, groups: Groups) -> Groups:
    """Rows are only ever dropped or merged, so a grouping of as many rows still holds."""
    return groups if rows.height == groups.size else labels.grouped(rows["risk"])


def _without_remarks(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Empty rows go in silence. So do those that lack all numbers and a label, but aloud."""
    names = pl.col(labels_of(rows.columns))
    remark = pl.all_horizontal(pl.col(source.request.numeric).is_null())
    remark &= pl.any_horizontal(names.is_null())
    remarks = rows.filter(remark)
    if remarks.is_empty():
        return rows
    if "risk" in source.headers:
        text = remarks.filter(pl.any_horizontal(pl.col(labels_of(source.headers)).is_not_null()))
        if text.height:
            warnings.warn(f"left out {source.lines_of(text)}: text without numbers", stacklevel=2)
    return rows.filter(~remark)


def _summed(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """One row a risk and period. Amounts add up, and a ratio is averaged by exposure."""
    keys, roles = labels_of(rows.columns), source.request.numeric
    if "exposure" in roles:
        # A row with exposure and no amount may be the exposure's own row. Beside complete rows it
        # is an unknown amount, whose exposure must not dilute the others.
        given = pl.all_horizontal(pl.col(r for r in roles if r != "exposure").is_not_null())
        exposed = (pl.col("exposure") > 0).fill_null(False)
        unknown = exposed & ~given & (exposed & given).any().over(keys)
        gaps = rows.filter(unknown)
        if gaps.height:
            warnings.warn(f"left out {source.lines_of(gaps)}: a value is missing", stacklevel=2)
            rows = rows.filter(~unknown)
    merged: dict[str, pl.Expr] = {
        r: pl.when(pl.col(r).count() > 0).then(pl.col(r).sum()) for r in roles
    }
    if "ratio" in roles:
        exposure = pl.col("exposure") if "exposure" in roles else pl.lit(1.0)
        weight = pl.when(pl.col("ratio").is_not_null()).then(exposure).otherwise(0.0)
        merged["ratio"] = ((pl.col("ratio") * weight).sum() / weight.sum()).fill_nan(None)
    partly = pl.any_horizontal(
        pl.col(r).is_null() & (pl.col(r).count().over(keys) > 0) for r in roles
    )
    gaps = rows.filter(partly)
    if gaps.height:
        warnings.warn(
            f"{source.lines_of(gaps)}: an empty cell adds nothing to its sum", stacklevel=2
        )
    return rows.group_by(keys, maintain_order=True).agg(pl.col("line").first(), **merged)


def _valid(source: Source, rows: pl.DataFrame, summed: bool) -> pl.DataFrame:
    roles = source.request.numeric

    def reject(wrong: pl.Expr, role: str, cause: str, way_out: Sequence[Part] = ()) -> None:
        nonlocal rows
        rows = source.reject(rows, wrong, role, lambda row: cause.format(row[role]), way_out)

    if "policies" in roles:
        reject(pl.col("claims").is_null(), "claims", "the number of claims is missing")
    for role in roles:
        if role not in ("loss", "ratio"):
            reject(pl.col(role) < 0, role, "{:.10g} is negative")
        if role in ("claims", "policies"):
            reject(pl.col(role) % 1 != 0, role, "{} is not a whole number")
    if "claims" in roles:
        reject(pl.col("claims") > 1e6, "claims", "{:.10g} is too large for a count of claims")
    way_out: list[Part] = []
    if not summed:
        way_out = [Argument("sum", True), " first adds up the rows of a risk and period, and "]
    for volume in (role for role in ("exposure", "expected") if role in roles):
        for role, words in [("loss", "a loss"), ("claims", "claims")]:
            if role in roles:
                unexposed = (pl.col(role) != 0) & (pl.col(volume).fill_null(0) == 0)
                reject(unexposed, volume, f"{words} with no {volume}", way_out)
    for role in (role for role in ("loss", "ratio") if role in roles and (rows[role] < 0).any()):
        where = source.lines_of(rows.filter(pl.col(role) < 0))
        warnings.warn(f"{where}: a negative {role}, counted as it is", stacklevel=2)
    return rows


def _refuse_repeats(source: Source, rows: pl.DataFrame, groups: Groups) -> None:
    """Which of two rows is the faulty one cannot be told, so neither is ever left out."""
    keys = groups.codes
    advice = Argument("policies"), " takes one row a record"
    if "policies" not in rows.columns:
        if "period" not in rows.columns:
            return
        advice = Argument("sum", True), " adds such rows up"
        periods = rows["period"].to_physical().to_numpy()
        keys = keys * (int(periods.max()) + 1)
        keys += periods
    if not np.all(keys[1:] > keys[:-1]) and pl.Series(keys).n_unique() < rows.height:
        earlier = rows.with_columns(key=keys).with_columns(
            earlier=pl.col("line").first().over("key")
        )
        repeats = earlier.filter(~pl.col("key").is_first_distinct())
        row = repeats.row(0, named=True)
        what = f"and period {row['period']!r} are" if "period" in row else "is"
        raise InputError(
            f"{source.place(row)}: risk {row['risk']!r} {what} already in line {row['earlier']}. "
            f"{sharing(repeats.height)}; ",
            *advice,
        )
