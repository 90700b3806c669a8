"""A claims file, checked and ready to rate."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from .._core.checks import Array, floats, one_of
from .._core.groups import Groups
from .._core.messages import InputError, parts_of
from . import numbers, rows, sources
from .table import Request, Source, groups_of


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A file's rows. `risk` and `period` are text as written, less any padding.

    `ratio` is the loss per unit of exposure, or the claims per unit if no loss or ratio was named.
    `exposure` is 1 if no column was named, and 0 in a row that is no observation. In a frequency
    table, `policies` says how many policies have each row's record.
    """

    risk: pl.Series
    _period: pl.Series | None
    ratio: Array
    exposure: Array
    claims: Array | None
    expected: Array | None
    groups: Groups = field(repr=False)
    policies: Array | None = None
    hierarchy: tuple[pl.Series, ...] = ()  # the columns of groups, the widest first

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
    risk: str | None = None,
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
    policies: str | None = None,
    group: str | Sequence[str] = (),
    sum: bool = False,
    drop_invalid: bool = False,
) -> Portfolio:
    """Read a table from text, gzip, xlsx, xls, ods or Parquet; the file "-" is standard input.

    The arguments up to `expected`, and `policies`, name columns, in any case and with any padding.
    Name a `loss` (a total), a `ratio` (per unit of exposure) or `claims`. A `*` in a name reads a
    wide table, and what it matches is the period. Without `risk`, each row is a risk. `group`
    names the columns of a hierarchy, the widest first.

    `sheet` is a name, or a number from 1. `encoding` and `decimal` ("." or ",") are for files that
    leave them in doubt. `sum` adds up the rows of one risk and period.

    A faulty row raises ValueError with its line, column and cause, unless `drop_invalid` is set.
    A row left out gives a warning.
    """
    named = {"risk": risk, "period": period, "loss": loss, "ratio": ratio}
    named |= {"exposure": exposure, "claims": claims, "expected": expected, "policies": policies}
    named |= {
        f"group_{i}": g for i, g in enumerate([group] if isinstance(group, str) else group, 1)
    }
    columns = {role: name for role, name in named.items() if name is not None}
    for role, name in columns.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"{role} must be the name of one column; got {name!r}")
    if (loss and ratio) or not (loss or ratio or claims):
        raise ValueError("name either a loss or a ratio column, or else claims")
    if policies and (period or sum or loss or ratio):
        raise ValueError(
            "policies counts records of claims; it takes no period, sum, loss or ratio"
        )
    if decimal is not None:
        one_of("decimal", decimal, ".", ",")
    name = "standard input" if str(file) == "-" else Path(file).name
    try:
        source = sources.load(Path(file), Request(columns, sheet, encoding, decimal, drop_invalid))
        return _measured(source, *rows.checked(source, numbers.parse(source), sum))
    except ValueError as error:
        raise InputError(f"{name}: ", *parts_of(error)) from None
    except (MemoryError, pl.exceptions.PanicException):
        raise ValueError(f"{name}: it is damaged, or needs more memory than there is") from None


def _measured(source: Source, table: pl.DataFrame, groups: Groups) -> Portfolio:
    """Give no weight to rows that are no observation."""
    roles = source.request.numeric
    values = {role: table[role].to_numpy() for role in roles}
    if "exposure" not in values:
        values["exposure"] = np.ones(table.height)
    observed = values.get("expected", values["exposure"]) != 0
    for role in roles:
        if table[role].has_nulls() and (missing := observed & np.isnan(values[role])).any():
            where = source.lines_of(table.filter(missing))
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
        amount, volume = values["loss" if "loss" in values else "claims"], values["exposure"]
        values["ratio"] = np.divide(amount, volume, np.zeros(table.height), where=volume > 0)
    for column in values.values():
        column.flags.writeable = False
    return Portfolio(
        table["risk"],
        table.get_column("period", default=None),
        values["ratio"],
        values["exposure"],
        values.get("claims"),
        values.get("expected"),
        groups,
        values.get("policies"),
        tuple(table[role] for role in groups_of(table.columns)),
    )
