"""From the `misprint` key of an entry to its evidence. `impact` holds the rule for each kind."""

from collections.abc import Mapping
from typing import Any

from sympy.core.function import AppliedUndef

from ..latex.reading import relations
from . import impact
from .claims import AuditError
from .entry import Entry
from .judging import Judgement, trials_of
from .meanings import Meanings, Point
from .numbers import PrintedNumber


def evidence(
    judgement: Judgement,
    others: Mapping[str, Judgement],
    paper: Mapping[str, Any],
    meanings: Meanings,
) -> str:
    """Why a corrected formula is a misprint, in words. Evidence that fails raises AuditError."""
    entry = judgement.entry
    if entry.right is None:
        raise AuditError("it holds, so it is no misprint")

    match entry.misprint:
        case {"restored": True}:
            return impact.restored(entry.tested, entry.right)
        case {"elsewhere": str(name)} if name in others:
            other = others[name]
            return impact.elsewhere(
                other.row,
                same_result=judgement.subject is not None and judgement.subject == other.subject,
                fragment=entry.misprint.get("prints"),
                faulty=entry.tested,
                right=entry.right,
                there=other.entry.transcribed,
            )
        case {"gives": str(name), "at": dict(at)}:
            times = entry.misprint.get("times", 1)
            return impact.follows(
                _printed_number(name, paper),
                faulty=times * _value(entry.tested, at, entry, meanings),
                right=times * _value(entry.right, at, entry, meanings),
            )
    raise AuditError("a misprint needs evidence: restored, elsewhere or gives")


def _printed_number(name: str, paper: Mapping[str, Any]) -> PrintedNumber:
    numbers = paper.get("inputs", {}) | paper.get("printed", {})
    printed = str(numbers[name]) if name in numbers else None
    return PrintedNumber(name, printed, value=None)


def _value(text: str, at: Mapping[str, float], entry: Entry, meanings: Meanings) -> float:
    """What the last line's own formula gives: its right side, unless that is only a result."""
    blind = meanings.reading(text, entry.scope, "blind").statements[-1]
    right_is_a_result = isinstance(list(relations(blind))[-1].right, AppliedUndef)

    trials, _ = trials_of(text, entry, meanings)
    last_line = trials[-1]
    relation = list(relations(last_line.statement))[-1]
    values = last_line.values(Point(entry.scope.domain, index=0, given=at))
    return values[relation.left] if right_is_a_result else values[relation.right]
