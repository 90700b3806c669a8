"""Rows that add up other rows, and would count everything twice."""

import warnings

import polars as pl

from .table import Source

_WORDS = (
    r"(?:grand |sub-? ?)?totals?|totaal|totale|sum|summe|suma|summa|somme|gesamt(?:summe|ergebnis)?"
    r"|insgesamt|razem|ogółem|celkem|итого|всего|合计|总计|小计|汇总|合計"
)
_EXACT = rf"(?i)^(?:{_WORDS}|all|overall)\s*:?$"
LIKE_TOTAL = rf"(?i)^(?:{_WORDS})(?:[\s:]|$)|\s(?:{_WORDS}):?$|^(?:all|overall)(?: risks| years)?$"
ADDITIVE = ("loss", "exposure", "claims", "expected")


def lines_of(source: Source, rows: pl.DataFrame) -> str:
    """Such as "line 6" or "line 6, 9, 12 and 40 more"."""
    first, *others = rows["line"].head(3).to_list()
    more = f" and {rows.height - 3:,} more" * (rows.height > 3)
    return ", ".join([source.place(first), *map(str, others)]) + more


def without_totals(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out, with a warning, rows with a blank or total-like label that equal a sum of others.

    The sum may be over all rows, a period, a risk, or the block since the last such row.
    """
    labels = [role for role in ("risk", "period") if role in rows.columns]
    amounts = [role for role in ADDITIVE if role in rows.columns]
    suspect = pl.any_horizontal(pl.col(labels).str.contains(LIKE_TOTAL).fill_null(True))
    marked = rows.with_columns(suspect=suspect, block=suspect.cum_sum() - suspect)

    def adds_up(scope: str | None) -> pl.Expr:
        close = []
        for role in amounts:
            total = pl.col(role).filter(~pl.col("suspect")).sum()
            total = total.over(scope) if scope else total
            close.append(((pl.col(role) - total).abs() <= 1e-3 * total.abs()).fill_null(True))
        return pl.all_horizontal(close) & pl.any_horizontal(pl.col(amounts).is_not_null())

    matches = [adds_up(scope) for scope in (None, "block", *labels)] if amounts else [pl.lit(False)]
    marked = marked.with_columns(total=pl.col("suspect") & pl.any_horizontal(matches))
    if (totals := marked.filter("total")).height:
        warnings.warn(f"left out {lines_of(source, totals)}: totals of other rows", stacklevel=2)
    kept = marked.filter(~pl.col("total"))

    doubtful = kept.filter(pl.col("suspect") & pl.all_horizontal(pl.col(labels).is_not_null()))
    # A risk can be called Total, but then it has periods of its own like any other.
    refused = pl.col("risk").str.contains(_EXACT) & (pl.len().over("risk") == 1)
    if "period" in labels:
        refused |= pl.col("period").str.contains(LIKE_TOTAL)
    if (wrong := doubtful.filter(refused)).height:
        raise ValueError(
            f"{source.place(wrong['line'][0])} looks like a totals row, but is no sum of the other "
            "rows; delete it, or rename it if it is data"
        )
    if doubtful.height:
        warnings.warn(
            f"{lines_of(source, doubtful)}: {doubtful['risk'][0]!r} reads like a total but is no "
            "sum of other rows, so it is rated as a risk",
            stacklevel=2,
        )
    return kept.select(rows.columns)


def warn_of_unnamed_totals(source: Source, rows: pl.DataFrame) -> None:
    """A risk or a period that equals the sum of all the others may be a total under any name."""
    amounts = [role for role in ADDITIVE if role in rows.columns]
    for role in ("risk", "period"):
        if amounts and role in rows.columns:
            sums = rows.group_by(role).agg(pl.col(amounts).sum(), pl.col("line").min())
            each = pl.col(amounts)
            half = pl.all_horizontal((2 * each - each.sum()).abs() < 1e-6 * each.sum().abs())
            for row in sums.filter(half & (pl.len() > 2)).iter_rows(named=True):
                warnings.warn(
                    f"{source.place(row['line'])}: {role} {str(row[role])!r} equals the sum of all "
                    "the others, and was counted; delete it if it is a total",
                    stacklevel=2,
                )
