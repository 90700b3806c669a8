"""Rows that add up other rows, and would count everything twice.

A total needs both a mark and its arithmetic. The table is long by now, so a total column is just
the rows of one period. `sums` does the arithmetic.
"""

import warnings
from itertools import pairwise

import polars as pl

from . import sums
from .sums import ADDITIVE as ADDITIVE
from .table import OUTCOMES, Source, first_of, groups_of, labels_of
from .unmarked import warn_of_unnamed_totals as warn_of_unnamed_totals
from .words import MISSING_MARKS, NOTE, ONLY_TOTAL, STARTS_LIKE_TOTAL, is_like_total, without_word

# The marks, each with the number of rows that it must add up to be believed on its own.
_TERMS_NEEDED = {
    "word": 1,  # a label has a word for a total
    "blank": 2,  # a label is missing; the "sum" of one row would be ordinary data
    "missing": 2,  # a label such as NULL
    "extends": 1,  # the risk's label extends the one above, as "A yhteensä" does "A"
    "echo": 1,  # a label repeats that of its group
    "note": 2,  # a column that the user did not name has a word for a total
}
_FEW_ROWS = 100_000
_MOST_TRIALS = 12
_CODE = r"^[!-~]*[0-9]$"  # visible ASCII that ends in a digit, such as P-0017


def without_totals(source: Source, rows: pl.DataFrame, risks: pl.Series) -> pl.DataFrame:
    """Leave out the totals, with a warning. `risks` are the distinct labels, in their order."""
    marked = _marked(rows, risks)
    if marked is None:
        return rows
    marked = _judged(source, marked, suspect=pl.col("mark").is_not_null())
    marked = _with_namesakes_as_data(source, marked)
    _report(source, marked.filter("total"))
    return _doubtful(source, marked.filter(~pl.col("total"))).select(rows.columns)


def _with_namesakes_as_data(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """A risk may be called "Total Energies". It is data then, and the real totals include it.

    So marked series that are no sum are tried as data: all at once, and then one by one. A trial
    is kept if more rows add up with it.
    """
    is_open = pl.col("suspect") & ~pl.col("total")
    has_labels = _has_all_labels(rows)
    namesakes = rows.filter(is_open & has_labels & ~pl.col("in_total") & ~pl.col("only_word"))
    names = namesakes["series"].unique(maintain_order=True).to_list()
    trials = [names] if names else []
    if len(names) > 1 and rows.height <= _FEW_ROWS:
        trials += [[name] for name in names[:_MOST_TRIALS]]

    best = rows
    for trial in trials:
        is_data = pl.col("series").is_in(trial)
        for start in [rows] if best is rows else [rows, best]:
            if start.filter(is_open & ~is_data).is_empty():
                continue
            tried = _judged(source, start, suspect=pl.col("suspect") & ~is_data.fill_null(False))
            if tried["total"].sum() > best["total"].sum():
                best = tried
    return best


def _marked(rows: pl.DataFrame, risks: pl.Series) -> pl.DataFrame | None:
    """The rows with their `mark` and the `series` of rows that share it; None if none has any."""
    labels = labels_of(rows.columns)
    distinct = {role: rows[role].unique().cast(pl.String) for role in labels[1:]}
    distinct["risk"] = risks
    # Leaving codes aside makes the search of a million labels ten times quicker.
    is_code = risks.str.contains(_CODE) & ~risks.str.contains(STARTS_LIKE_TOTAL)
    plain = distinct | {"risk": risks.filter(~is_code)}
    worded = {role: each.filter(is_like_total(each)) for role, each in plain.items()}
    extensions = _extensions(risks) if len(plain["risk"]) else risks.clear()

    tests = {}
    if any(len(each) for each in worded.values()):
        tests["word"] = pl.any_horizontal(_is_in(role, worded[role]) for role in labels)
    if any(each.has_nulls() for each in distinct.values()):
        tests["blank"] = pl.any_horizontal(pl.col(labels).is_null())
    if any(each.is_in(MISSING_MARKS).any() for each in plain.values()):
        tests["missing"] = pl.any_horizontal(_is_in(r, pl.Series(MISSING_MARKS)) for r in labels)
    if len(extensions):
        is_lone = _is_in("risk", extensions) & ~pl.col("risk").is_duplicated()
        tests["extends"] = is_lone & (pl.col("risk").shift(1) == pl.col("risk").shift(2))
    path = [*groups_of(labels), "risk"]
    if len(path) > 1:
        echoes = (pl.col(role) == pl.col(above) for above, role in pairwise(path))
        tests["echo"] = pl.any_horizontal(echoes)
    if NOTE in rows.columns and (rows[NOTE] != "").any():
        tests["note"] = pl.col(NOTE) != ""
    if "blank" in tests and "note" in tests:  # together they are as plain as a word
        tests["word"] = tests.get("word", False) | (tests["blank"] & tests["note"])
    if not tests:
        return None
    marks = [pl.when(tests[name]).then(pl.lit(name)) for name in _TERMS_NEEDED if name in tests]
    rows = rows.with_columns(mark=pl.coalesce(marks))
    if rows["mark"].null_count() == rows.height:
        return None

    in_period = _is_in("period", worded["period"]) if "period" in labels else pl.lit(False)
    series = (
        pl.when(in_period)
        .then(pl.col("period").cast(pl.String) if "period" in labels else None)
        .when(mark="blank")
        .then(pl.col("line").cast(pl.String))
        .when(mark="missing")
        .then(pl.concat_str([_if_missing(role) for role in labels], separator="\n"))
        .when(mark="note")
        .then(NOTE if NOTE in rows.columns else None)
        .when(pl.col("mark").is_not_null())
        .then(pl.concat_str(path, separator="\n", ignore_nulls=True))
    )
    only_word = pl.any_horizontal(
        _is_in(role, each.filter(each.str.contains(ONLY_TOTAL))) for role, each in worded.items()
    )
    return rows.with_columns(series=series, in_period=in_period, only_word=only_word | in_period)


def _has_all_labels(rows: pl.DataFrame) -> pl.Expr:
    return pl.all_horizontal(pl.col(labels_of(rows.columns)).is_not_null())


def _is_in(role: str, labels: pl.Series) -> pl.Expr:
    return pl.col(role).cast(pl.String).is_in(labels.implode()).fill_null(False)


def _if_missing(role: str) -> pl.Expr:
    """The label if it is one such as NULL, and else nothing."""
    label = pl.col(role).cast(pl.String)
    return pl.when(label.is_in(MISSING_MARKS)).then(label).otherwise(pl.lit(""))


def _extensions(risks: pl.Series) -> pl.Series:
    label, above = pl.col("label"), pl.col("label").shift()
    extends = label.str.starts_with(above + " ") | label.str.ends_with(" " + above)
    return risks.to_frame("label").filter(extends).to_series()


def _judged(source: Source, rows: pl.DataFrame, suspect: pl.Expr) -> pl.DataFrame:
    """Add whether each row is a `total`, and whether its series is one (`in_total`).

    The rows of a series stand or fall together, by a majority of those that are not 0. So one
    coincidence makes no total, and one mistyped total no risk.
    """
    rows = rows.with_columns(suspect=suspect)
    rows = rows.with_columns(sums.terms_added_up(_comparable(source, rows)))
    series = ["mark", "series"]
    adds_up = pl.col("terms").is_not_null()
    is_zero = pl.all_horizontal(pl.col(source.request.numeric).fill_null(0) == 0)
    majority = (adds_up.filter(~is_zero).mean().fill_null(1) >= 0.5).over(series)
    needed = pl.col("mark").replace_strict(_TERMS_NEEDED, default=None)
    # A cover may be called "All risks", and rows without claims add up by chance.
    outcomes = [role for role in (*OUTCOMES, "policies") if role in rows.columns]
    is_telling = (pl.col("mark") != "note") | pl.any_horizontal(pl.col(outcomes) != 0)
    terms = pl.when(is_telling).then("terms")
    rows = rows.with_columns(
        possible=pl.col("suspect") & majority & adds_up.any().over(series),
        convincing=(terms.max().over(series) >= needed).fill_null(False),
    )
    # Once a file is known to have totals, one of zeros or of a single row is believed too.
    has_totals = (pl.col("possible") & pl.col("convincing")).any()
    by_company = has_totals & pl.col("mark").is_in(["word", "missing", "extends", "note"])
    in_total = (pl.col("possible") & (pl.col("convincing") | by_company)).fill_null(False)
    return rows.with_columns(in_total=in_total, total=in_total & adds_up)


def _comparable(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as `sums` needs them. "North Total" is looked for among the rows of "North"."""
    bare = []
    for role in (*groups_of(rows.columns), "risk"):
        label = pl.col(role)
        is_of_data = label.is_in(label.filter(~pl.col("suspect")).unique().implode())
        bare.append(pl.when(is_of_data).then(label).otherwise(without_word(label)))
    # In a wide table, a column that holds for every period is not added up in a total column.
    shared = [pl.when(~pl.col("in_period")).then(role).alias(role) for role in source.shared_roles]
    return rows.with_columns(*bare, *shared)


def _report(source: Source, totals: pl.DataFrame) -> None:
    columns = totals.filter(pl.col("in_period") & source.is_wide)
    if columns.height:
        source.leave_out_periods(columns["period"].unique(maintain_order=True), "totals")
    lines = totals.filter(~(pl.col("in_period") & source.is_wide))
    names = lines.filter(pl.col("mark").is_in(["word", "extends", "echo", "note"]))["series"]
    names = names.filter(names != "").unique(maintain_order=True).str.replace_all("\n", " / ")
    called = f", called {first_of(names)}" if len(names) else ""
    source.leave_out(lines, f"totals of other rows{called}")


def _doubtful(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Marked rows that are no sum. A risk can be called Total, if it has periods like any other."""
    has_labels = _has_all_labels(rows)
    is_alone = pl.col("only_word") & (pl.len().over("risk") == 1)
    is_invalid = has_labels & (pl.col("in_total") | pl.col("in_period") | is_alone)
    is_invalid |= ~has_labels & (pl.col("mark") == "word").fill_null(False)
    has_amount = pl.any_horizontal(pl.col(source.request.numeric).is_not_null())
    cause = "looks like a totals row, but is no sum of the other rows; rename it if it is data"
    if source.is_wide and rows.select((is_invalid & pl.col("in_period")).any()).item():
        cause = "has a total column that is no sum of its other columns; rename it if it is data"
    rows = rows.filter(~(is_invalid & ~has_amount))
    rows = source.reject(rows, is_invalid, None, cause)

    # A note that several risks share is a category, such as "total loss".
    is_own_note = (pl.col("mark") == "note") & (pl.col("risk").n_unique().over("series") == 1)
    kept = rows.filter(has_labels & ((pl.col("mark") == "word") | is_own_note))
    if kept.height:
        label = kept["series"][0].replace("\n", " / ")
        fate = "counted" if kept["mark"][0] == "note" else "rated as a risk"
        warnings.warn(
            f"{source.lines_of(kept)}: {label!r} reads like a total but is no sum of other rows, "
            f"so it is {fate}",
            stacklevel=2,
        )
    return rows
