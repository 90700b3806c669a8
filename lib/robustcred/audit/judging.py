"""The verdict on one entry of a data file, and the words that explain it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan

from sympy.core.function import AppliedUndef

from ..derive.steps import Expr, latex
from ..latex.reading import UnreadableError, relations
from ..latex.symbols import count, stacked
from .claims import AuditError, Row, anchor
from .entry import Entry
from .meanings import Meanings
from .trial import Failure, Trial


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """An entry and its row."""

    entry: Entry
    row: Row
    subject: str | None  # the meaning of the first result in it, which is what it is about


@dataclass(frozen=True, kw_only=True)
class _Ruling:
    verdict: str
    recomputed: str  # LaTeX, one statement a line
    explanation: str
    impact: str = ""


def judge(entry: Entry, meanings: Meanings) -> Judgement:
    """Try each line of an entry. It must fail if, and only if, it comes with a right form."""
    subject = _subject(entry, meanings)
    trials, derived = trials_of(entry.tested, entry, meanings)
    if not trials:
        raise AuditError("it compares nothing: it only defines symbols")

    failures = [trial.failure() for trial in trials]
    for line, (trial, failure) in enumerate(zip(trials, failures, strict=True), start=1):
        if failure is not None:
            refutation = _refutation(entry, trial, failure, line)
            if entry.right is None:
                raise AuditError(f"it fails, and no right form is given. {refutation}")
            if subject is not None and not trial.methods:
                raise AuditError("our derivation alone may not refute it: give its result a judge")
            ruling = _corrected(entry, entry.right, meanings, refutation)
            return Judgement(entry=entry, row=_row(entry, ruling), subject=subject)

    if entry.right is not None:
        raise AuditError("it holds as it stands, and yet a right form is given")
    if entry.mended is not None and _is_readable(entry, meanings):
        raise AuditError("it can be read as transcribed, so judge it so, with a right form")
    return Judgement(entry=entry, row=_row(entry, _held(trials, derived)), subject=subject)


def trials_of(
    text: str, entry: Entry, meanings: Meanings
) -> tuple[list[Trial], Mapping[str, Expr]]:
    """A trial for each line of one of the entry's forms, and the derived results in that form."""
    judged = meanings.reading(text, entry.scope, "judged")
    ours = meanings.reading(text, entry.scope, "derived")
    cases = {"domain": entry.scope.domain, "at": list(entry.at), "along": entry.along}
    trials = [
        Trial(statement, twin, meanings, cases)
        for statement, twin in zip(ours.statements, judged.statements, strict=True)
    ]
    return trials, ours.derived


def _subject(entry: Entry, meanings: Meanings) -> str | None:
    """The first result that the entry names. A line that is true by its form alone is refused."""
    blind = meanings.reading(entry.tested, entry.scope, "blind")
    for statement in blind.statements:
        asserted = relations(statement, asserted=True)
        if all(relation.left == relation.right for relation in asserted):
            raise AuditError("it compares nothing: both sides are the same, or a definition")
    return blind.used[0] if blind.used else None


def _is_readable(entry: Entry, meanings: Meanings) -> bool:
    try:
        meanings.reading(entry.transcribed, entry.scope, "blind")
    except UnreadableError:
        return False
    return True


def _row(entry: Entry, ruling: _Ruling) -> Row:
    explanation = ruling.explanation
    if entry.words is not None:
        explanation = f"The source says in words {entry.words}. {explanation}"
    return Row(
        claim=entry.name,
        printed=stacked(entry.transcribed),
        recomputed=stacked(ruling.recomputed),
        verdict=ruling.verdict,
        explanation=explanation,
        kind="formula",
        step=anchor(entry.name),
        impact=ruling.impact,
        place=entry.place,
        mended="" if entry.mended is None else stacked(entry.mended),
    )


def _held(trials: Sequence[Trial], derived: Mapping[str, Expr]) -> _Ruling:
    """No case refutes it. It is proved if sympy closes every line, and otherwise checked."""
    cases = _coverage(trials)
    if not all(trial.proved() for trial in trials):
        verdict = "checked"
        methods = sorted({method for trial in trials for method in trial.methods})
        if methods:
            explanation = f"It holds in {cases}, by {' and '.join(methods)}."
        else:
            explanation = f"It holds in {cases}."
    elif any(trial.outcomes for trial in trials):
        verdict = "proved"
        explanation = f"sympy finds the same boundary, and the direction holds in {cases}."
    else:
        verdict = "proved"
        explanation = "sympy proves it from the definitions."
    return _Ruling(verdict=verdict, recomputed=_our_results(derived), explanation=explanation)


def _our_results(derived: Mapping[str, Expr]) -> str:
    if not derived:
        return r"\text{each side, worked out}"
    lines = []
    for symbol, value in derived.items():
        if value.has(AppliedUndef):
            lines.append(rf"{symbol} \text{{, found numerically}}")
        else:
            lines.append(latex(value, symbol))
    return "\n".join(lines)


def _corrected(entry: Entry, right: str, meanings: Meanings, refutation: str) -> _Ruling:
    """A case refutes it. Our right form must then pass the same trial."""
    trials, _ = trials_of(right, entry, meanings)
    for trial in trials:
        failure = trial.failure()
        if failure is not None:
            raise AuditError(f"our right form fails too. {_refutation(entry, trial, failure)}")
    return _Ruling(
        verdict="corrected",
        recomputed=right,
        explanation=f"{refutation} The right form holds in {_coverage(trials)}.",
        impact="result",
    )


def _coverage(trials: Sequence[Trial]) -> str:
    """How many cases were tried, in words. A line none of whose conditions arose is refused."""
    for trial in trials:
        if trial.outcomes and trial.unreached() == len(trial.outcomes):
            raise AuditError("it compares nothing: no case of the domain tries its condition")
    cases = f"all {min(trial.cases for trial in trials)} cases tried"
    if any(trial.unreached() for trial in trials):
        return f"{cases}, though one of its branches never arose"
    return cases


def _refutation(entry: Entry, trial: Trial, failure: Failure, line: int = 1) -> str:
    """The counterexample in a sentence, which names the line unless it is the first."""
    start = f"At {_point_in_words(entry, trial.meanings, failure.point)}, "
    if line > 1:
        start += f"in line {line} "
    if failure.relation is None:
        return f"{start}one side of the equivalence is true and the other false."

    left, right = (_number_in_words(side) for side in failure.sides)
    judges = f" (by {' and '.join(trial.methods)})" if trial.methods else ""
    if failure.relation.sign == "=":
        return f"{start}it gives {right} where the true value is {left}{judges}."
    return f"{start}it claims that {left} {failure.relation.sign} {right}{judges}."


def _number_in_words(value: float) -> str:
    return "no real number" if isnan(value) else f"{round(value, 12):z.5g}"


def _point_in_words(entry: Entry, meanings: Meanings, point: Mapping[Expr, float]) -> str:
    """Each variable's value, under the source's own symbol where the formula has one."""
    both_forms = entry.tested + (entry.right or "")
    spellings = {}
    for spelling, meaning in entry.scope.symbols.items():
        if isinstance(meaning, str) and count(spelling, both_forms):
            spellings[meaning] = spelling
    values = []
    for variable, value in point.items():
        spelling = spellings.get(meanings.name_of(variable), latex(variable))
        values.append(f"${spelling} = {value:.6g}$")
    return ", ".join(values)
