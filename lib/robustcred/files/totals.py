"""Rows that add up other rows, and would count everything twice."""

import warnings

import polars as pl

from .table import Source, groups_of, labels_of

_WORDS = (
    r"(?:grand |sub-? ?)?totals?|totaal|totale|sum|summe|suma|summa|somme|gesamt(?:summe|ergebnis)?"
    r"|insgesamt|razem|ogółem|celkem|итого|всего|合计|总计|小计|汇总|合計"
)
_EXACT = rf"(?i)^(?:{_WORDS}|all|overall)\s*:?$"  # such a word alone, perhaps with a colon
_LIKE_TOTAL = (
    rf"(?i)^(?:{_WORDS})(?:[\s:]|$)"  # Total, or Total North
    rf"|\s(?:{_WORDS}):?$"  # North total
    r"|^(?:all|overall)(?: risks| years)?$"
)
_CODE = r"^[!-~]*[0-9]$"  # visible ASCII that ends in a digit, such as P-0017
ADDITIVE = ("loss", "exposure", "claims", "expected")


def without_totals(source: Source, rows: pl.DataFrame, risks: pl.Series) -> pl.DataFrame:
    """Leave out, with a warning, rows that are labelled like a total and equal a sum of others.

    Such a label is blank, has a word for "total", or extends the risk above it, as "A Ergebnis"
    does. The sum may be over all rows, the block since the last such row, or a period or a risk,
    also within a group.
    `risks` are the distinct labels, in their order.
    """
    labels = labels_of(rows.columns)
    names = {"risk": risks, **{role: rows[role].unique().cast(pl.String) for role in labels[1:]}}
    # A code is no word, and leaving codes aside makes the search ten times quicker.
    words = {role: each.filter(~each.str.contains(_CODE)) for role, each in names.items()}
    totals = {role: each.filter(each.str.contains(_LIKE_TOTAL)) for role, each in words.items()}
    extensions = _extensions(risks) if len(words["risk"]) else risks.clear()
    any_worded = any(len(each) > 0 for each in totals.values())
    any_blank = any(each.has_nulls() for each in names.values())
    if not any_worded and not any_blank and extensions.is_empty():
        return rows

    worded = pl.any_horizontal(pl.col(r).cast(pl.String).is_in(totals[r].to_list()) for r in labels)
    blank = pl.any_horizontal(pl.col(labels).is_null())
    lone = pl.col("risk").is_in(extensions.to_list()) & ~pl.col("risk").is_duplicated()
    lone &= pl.col("risk").shift(1) == pl.col("risk").shift(2)
    marked = rows.with_columns(worded=worded.fill_null(False), lone=lone.fill_null(False))
    suspect = pl.col("worded") | pl.col("lone") | blank
    block = suspect.cum_sum().shift(1, fill_value=0)  # the number of suspects above a row
    marked = marked.with_columns(suspect=suspect, block=block)
    # Under a blank label, the "sum" of one row or of zeros is no evidence: it is ordinary data.
    only_blank = blank & ~pl.col("worded") & ~pl.col("lone")
    marked = marked.with_columns(least=pl.when(only_blank).then(2).otherwise(0))
    marked = marked.with_columns(total=pl.col("suspect") & _adds_up(rows.columns, labels))
    found = marked.filter("total")
    if found.height:
        where = source.lines_of(found)
        if source.is_wide:
            warnings.warn(f"left out some cells in {where}: totals of other cells", stacklevel=2)
        else:
            warnings.warn(f"left out {where}: totals of other rows", stacklevel=2)
    return _doubtful(source, marked.filter(~pl.col("total")), labels).select(rows.columns)


def _extensions(risks: pl.Series) -> pl.Series:
    label, above = pl.col("label"), pl.col("label").shift()
    extends = label.str.starts_with(above + " ") | label.str.ends_with(" " + above)
    return risks.to_frame("label").filter(extends).to_series()


def _adds_up(columns: list[str], labels: list[str]) -> pl.Expr:
    """Whether a row's amounts are those of at least `least` other rows that are not all 0."""
    amounts, data = [role for role in ADDITIVE if role in columns], ~pl.col("suspect")
    if not amounts:
        return pl.lit(False)
    scopes = []
    groups = groups_of(labels)
    within = [
        pl.struct(*groups[:depth], role)
        for depth in range(1, len(groups) + 1)
        for role in labels
        if role not in groups
    ]
    for scope in (pl.lit(0), *map(pl.col, ["block", *labels]), *within):
        terms = (data & pl.any_horizontal(pl.col(amounts) != 0)).sum().over(scope)
        sums = {role: pl.col(role).filter(data).sum().over(scope) for role in amounts}
        close = (((pl.col(r) - s).abs() <= 1e-3 * s.abs()).fill_null(True) for r, s in sums.items())
        scopes.append(pl.all_horizontal(close) & (terms >= pl.col("least")))
    return pl.any_horizontal(scopes) & pl.any_horizontal(pl.col(amounts).is_not_null())


def _doubtful(source: Source, rows: pl.DataFrame, labels: list[str]) -> pl.DataFrame:
    """A risk can be called Total, but then it has periods of its own like any other."""
    doubtful = pl.col("worded") & pl.all_horizontal(pl.col(labels).is_not_null())
    refused = pl.col("risk").str.contains(_EXACT) & (pl.len().over("risk") == 1)
    if "period" in labels:
        refused |= pl.col("period").cast(pl.String).str.contains(_LIKE_TOTAL)
    cause = "looks like a totals row, but is no sum of the other rows; rename it if it is data"
    rows = source.reject(rows, doubtful & refused, None, cause)
    kept = rows.filter(doubtful)
    if kept.height:
        warnings.warn(
            f"{source.lines_of(kept)}: {kept['risk'][0]!r} reads like a total but is no "
            "sum of other rows, so it is rated as a risk",
            stacklevel=2,
        )
    return rows


def warn_of_unnamed_totals(source: Source, rows: pl.DataFrame) -> None:
    """A risk or a period that equals the sum of all the others may be a total under any name."""
    amounts = [role for role in ADDITIVE if role in rows.columns]
    for role in labels_of(rows.columns):
        if amounts:
            sums = rows.group_by(role).agg(pl.col(amounts).sum(), pl.col("line").min())
            each = pl.col(amounts)
            half = pl.all_horizontal((2 * each - each.sum()).abs() < 1e-6 * each.sum().abs())
            others = pl.any_horizontal(each != 0).sum() - 1
            for row in sums.filter(half & (others > 1)).sort("line").iter_rows(named=True):
                warnings.warn(
                    f"{source.place(row)}: {role} {str(row[role])!r} equals the sum of all "
                    "the others, and was counted; delete it if it is a total",
                    stacklevel=2,
                )
