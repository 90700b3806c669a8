"""A claims file, checked and ready to rate."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from .._checks import Array, floats, one_of
from .._groups import Groups
from . import numbers, periods, sources, totals
from .table import Source
from .totals import lines_of

_HAND_MADE = 1_048_576  # rows: a longer file comes from no spreadsheet, and skips two costly checks
_PADDING = r"^[\s\x00\u200b\ufeff]+|[\s\x00\u200b\ufeff]+$"


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A file's rows. `risk` and `period` are text as written, less any padding.

    `ratio` is the loss per unit of exposure, or the claims per unit if no loss or ratio was named.
    `exposure` is 1 if no column was named, and 0 in a row that is no observation.
    """

    risk: pl.Series
    _period: pl.Series | None
    ratio: Array
    exposure: Array
    claims: Array | None
    expected: Array | None
    groups: Groups = field(repr=False)

    @property
    def period(self) -> pl.Series | None:
        """None if no period column was named. Spellings of one period all become the first."""
        return None if self._period is None else self._period.cast(pl.String)

    @property
    def has_periods(self) -> bool:
        """Whether a period column was named."""
        return self._period is not None

    @property
    def risks(self) -> pl.Series:
        """The distinct risks, in order of first appearance."""
        return self.risk.gather(self.groups.first)

    def total(self, values: Array) -> Array:
        """A column summed over each risk's rows, aligned with `risks`."""
        column = floats("values", values)
        if column.shape != self.exposure.shape:
            raise ValueError("values must have one entry a row; was that column named?")
        return self.groups.sum(column)

    def __repr__(self) -> str:
        return f"Portfolio({self.groups.size:,} rows, {self.groups.first.size:,} risks)"


def read_portfolio(
    file: str | os.PathLike[str],
    risk: str,
    period: str | None = None,
    *,
    loss: str | None = None,
    ratio: str | None = None,
    exposure: str | None = None,
    claims: str | None = None,
    expected: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Portfolio:
    """Read a CSV, TSV, xlsx or Parquet file with one row a risk and period.

    The arguments up to `expected` name columns, in any case and with any padding. Name a `loss`
    (a total), a `ratio` (per unit of exposure) or `claims`. `sheet` is a name, or a number from 1.
    `encoding` and `decimal` ("." or ",") are for files that leave them in doubt.

    A fault raises ValueError with its line, column and cause. A row left out gives a warning.
    """
    named = {"risk": risk, "period": period, "loss": loss, "ratio": ratio}
    named |= {"exposure": exposure, "claims": claims, "expected": expected}
    columns = {role: name for role, name in named.items() if name is not None}
    for role, name in columns.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"{role} must be the name of one column; got {name!r}")
    if not risk or (loss and ratio) or not (loss or ratio or claims):
        raise ValueError("name the risk column, and either loss or ratio, or else claims")
    if decimal is not None:
        one_of("decimal", decimal, ".", ",")
    numeric = [role for role in columns if role not in ("risk", "period")]
    try:
        source = sources.load(Path(file), columns, numeric, sheet, encoding, decimal)
        rows, groups = _labelled(source, numbers.parse(source, numeric, decimal), numeric)
        return _measured(source, rows, groups)
    except ValueError as error:
        raise ValueError(f"{Path(file).name}: {error}") from None


def _refuse(
    source: Source, rows: pl.DataFrame, wrong: pl.Expr, role: str | None, cause: str
) -> None:
    if rows.select(wrong.any()).item():
        row = rows.filter(wrong).row(0, named=True)
        raise ValueError(f"{source.place(row['line'], role)}: {cause.format(**row)}")


def _labelled(
    source: Source, rows: pl.DataFrame, numeric: list[str]
) -> tuple[pl.DataFrame, Groups]:
    """The rows that are data, each with its labels, and their grouping by risk."""
    labels = [role for role in ("risk", "period") if role in rows.columns]
    if rows.height and not any(rows[role].has_nulls() for role in labels):
        # Most files are clean, and the distinct labels are enough to show it.
        rows = rows.with_columns(rows["risk"].rechunk())
        groups = Groups.of(rows["risk"])
        distinct = [
            rows["risk"].gather(groups.first),
            *(rows[r].unique().cast(pl.String) for r in labels[1:]),
        ]
        if not any(_needs_care(names) for names in distinct):
            return rows, groups

    rows = rows.with_columns(
        pl.col(labels).cast(pl.String).str.replace_all(_PADDING, "").replace("", None)
    )
    rows = rows.filter(pl.any_horizontal(pl.col(*labels, *numeric).is_not_null()))
    remark = pl.all_horizontal(pl.col(numeric).is_null()) & pl.any_horizontal(
        pl.col(labels).is_null()
    )
    if (remarks := rows.filter(remark)).height:
        warnings.warn(f"left out {lines_of(source, remarks)}: text without numbers", stacklevel=3)
    rows = totals.without_totals(source, rows.filter(~remark))
    for role in labels:
        _refuse(
            source,
            rows,
            pl.col(role).is_null(),
            role,
            f"the {role} is missing; fill it in every row, merged cells included",
        )
    if not rows.height:
        raise ValueError("there are no rows of data under the header")
    return rows, Groups.of(rows["risk"])


def _needs_care(names: pl.Series) -> bool:
    unusual = names.filter(~names.str.contains(r"^[\w-]*[0-9]$"))  # most labels are codes
    return unusual.str.contains(f"^$|{_PADDING}|{totals.LIKE_TOTAL}").any()


def _distinct_periods(source: Source, rows: pl.DataFrame, groups: Groups) -> pl.Series:
    """Refuse a repeated risk and period. Spellings of one period become the first one used."""
    written = rows["period"]
    if written.dtype == pl.String:
        written = written.cast(pl.Categorical(pl.Categories.random()))
    codes, spellings = written.to_physical().to_numpy(), written.unique(maintain_order=True)
    first: dict[str, int] = {}
    same = np.zeros(int(codes.max()) + 1, dtype=np.min_scalar_type(len(spellings)))
    for i, (code, spelling) in enumerate(zip(spellings.to_physical(), spellings, strict=True)):
        same[code] = first.setdefault(periods.canonical(str(spelling)), i)
    codes = same[codes]
    if len(first) < len(spellings):
        written = spellings.gather(codes)
    if groups.scattered is None:  # a sorted file has no repeats if each risk's periods advance
        advancing = codes[1:] > codes[:-1]
        advancing[groups.first[1:] - 1] = True
        if advancing.all():
            return written
    keys = groups.codes * len(spellings)
    keys += codes
    if groups.first.size * len(spellings) <= 32 * keys.size:
        taken = np.zeros(groups.first.size * len(spellings), dtype=bool)
        taken[keys] = True
        distinct = int(np.count_nonzero(taken))
    else:
        distinct = pl.Series(keys).n_unique()
    if distinct < keys.size:
        keyed = rows.with_columns(key=keys).with_columns(earlier=pl.col("line").first().over("key"))
        cause = "risk {risk!r} and period '{period}' are already in line {earlier}; merge the rows"
        _refuse(source, keyed, pl.col("line") != pl.col("earlier"), None, cause)
    return written


def _warn_of_case(risks: pl.Series) -> None:
    folded = risks.str.to_lowercase()
    if len(twins := folded.filter(~folded.is_first_distinct())):
        first, second = risks.filter(folded == twins[0])[:2]
        warnings.warn(
            f"{first!r} and {second!r} differ only in case, and are two risks", stacklevel=2
        )


def _measured(source: Source, rows: pl.DataFrame, groups: Groups) -> Portfolio:
    """Check the numbers, and give no weight to rows that are no observation."""
    roles = [role for role in rows.columns if role not in ("line", "risk", "period")]
    period = _distinct_periods(source, rows, groups) if "period" in rows.columns else None
    if rows.height <= _HAND_MADE:
        totals.warn_of_unnamed_totals(source, rows)
        _warn_of_case(rows["risk"].gather(groups.first))
    for role in roles:
        if role not in ("loss", "ratio"):
            _refuse(source, rows, pl.col(role) < 0, role, f"{{{role}:.10g}} is negative")
        elif (rows[role] < 0).any():
            negative = rows.filter(pl.col(role) < 0)
            warnings.warn(
                f"{lines_of(source, negative)}: a negative {role}, counted as it is", stacklevel=3
            )
    if "claims" in roles:
        _refuse(
            source,
            rows,
            pl.col("claims") > 1e6,
            "claims",
            "{claims:.10g} is too large for a count of claims",
        )
        _refuse(source, rows, pl.col("claims") % 1 != 0, "claims", "{claims} is not a whole number")
    for volume in {"exposure", "expected"} & set(roles):
        for role, words in [("loss", "a loss"), ("claims", "claims")]:
            if role in roles:
                unexposed = (pl.col(role) != 0) & (pl.col(volume).fill_null(0) == 0)
                _refuse(source, rows, unexposed, volume, f"{words} with no {volume}")

    values = {role: rows[role].to_numpy() for role in roles}
    if "exposure" not in values:
        values["exposure"] = np.ones(rows.height)
    observed = values.get("expected", values["exposure"]) != 0
    for role in roles:
        if rows[role].has_nulls() and (missing := observed & rows[role].is_null().to_numpy()).any():
            where = lines_of(source, rows.filter(missing))
            warnings.warn(
                f"left out {where}: no value in column {source.headers[role]}"
                + " (an empty cell, an error or an uncalculated formula)"
                * source.unit.startswith("sheet"),
                stacklevel=3,
            )
            observed &= ~missing
    if not observed.any():
        raise ValueError("no row has both a value and an exposure")
    if not observed.all():
        values = {role: np.where(observed, column, 0.0) for role, column in values.items()}
    if "ratio" not in values:
        amount = values["loss" if "loss" in values else "claims"]
        values["ratio"] = np.divide(
            amount, values["exposure"], np.zeros(rows.height), where=observed
        )
    for column in values.values():
        column.flags.writeable = False
    claims, expected = values.get("claims"), values.get("expected")
    return Portfolio(
        rows["risk"], period, values["ratio"], values["exposure"], claims, expected, groups
    )
