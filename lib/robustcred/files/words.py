"""The words that mark a total, and what a row says in the columns that the user did not name."""

from collections.abc import Iterable

import polars as pl

NOTE = "note"  # the name of `notes` among a source's cells

_WORDS = (
    r"(?:grand[ _-]|sub-? ?)?totals?|totaal|totale|sum|summe|suma|summa|somme"
    r"|gesamt(?:summe|ergebnis)?|(?:teil)?ergebnis|zwischensumme|insgesamt|sous-total"
    r"|razem|ogółem|celkem|итого|всего|合计|总计|小计|汇总|合計"
)
_APART = r"[\s:_()-]"
# Such a word alone, perhaps with a colon.
ONLY_TOTAL = rf"(?i)^(?:{_WORDS}|all|overall)\s*:?$"
# With (?m), each line of a text is a label of its own.
LIKE_TOTAL = (
    rf"(?im)^ *(?:{_WORDS})(?:{_APART}|$)"  # Total, or Total North
    rf"|{_APART}(?:{_WORDS})[:)]? *$"  # North total
    r"|^ *(?:all|overall)(?:[ _][a-z]+s)? *$"  # All, or All years
)


def is_like_total(labels: pl.Series) -> pl.Series:
    """Whether each label has a word for a total. A missing one has none."""
    return labels.str.contains(LIKE_TOTAL).fill_null(False)


def notes(others: Iterable[pl.Series], rows: int) -> pl.Series:
    """For each row, a cell of these columns of text that has a word for a total.

    Without one it is "" if the row has any other text in them, and else null.
    """
    worded = filled = pl.repeat(None, rows, dtype=pl.String, eager=True)
    for column in others:
        distinct = column.drop_nulls().unique()
        blank = distinct.filter(distinct.str.strip_chars() == "")
        has_text = ~column.is_in(blank.implode()).fill_null(True)
        filled = filled.zip_with(~has_text, pl.Series([""]))
        totals = distinct.filter(is_like_total(distinct))
        if len(totals):
            worded = column.zip_with(column.is_in(totals.implode()).fill_null(False), worded)
    return worded.fill_null(filled).alias(NOTE)
