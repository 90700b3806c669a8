"""Verdicts on the formulas of a paper's data file. docs/adding-a-paper.md describes an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan
from typing import Any

from sympy.core.function import AppliedUndef

from ..derive.steps import latex
from ..latex.reading import UnreadableError, relations
from ..latex.symbols import count, stacked, tokens
from . import impact
from .claims import AuditError, Row, anchor
from .meanings import Meanings, Point
from .numbers import PrintedNumber
from .trial import Failure, Trial

_SHARED = ("symbols", "domain", "put")
_KEYS = {*_SHARED, "name", "place", "transcribed", "mended", "right", "misprint", "words", "note"}
_KEYS |= {"using", "at", "along"}


def ledger(paper: Mapping[str, Any], meanings: Meanings) -> list[Row]:
    """A row for each of the paper's `formulas`. A fault of the audit's own raises AuditError."""
    claims: dict[str, _Claim] = {}
    name = ""
    try:
        for entry in paper.get("formulas", []):
            name = entry.get("name", "a formula")
            claim = _Claim(_completed(entry, paper), meanings)
            for other in claims.values():
                if name == other.row.claim or tokens(claim.tested) == tokens(other.tested):
                    raise AuditError(f"it repeats {other.row.claim!r}; a repeat gets no row")
            claims[name] = claim
        for name, claim in claims.items():
            if "misprint" in claim.entry:
                evidence = claim.evidence(claims, paper)
                explanation = f"{claim.row.explanation} {evidence}"
                claim.row = replace(claim.row, impact="misprint", explanation=explanation)
            note = claim.entry.get("note", "")
            claims[name].row = replace(
                claim.row, explanation=f"{claim.row.explanation} {note}".strip()
            )
    except (AuditError, UnreadableError) as error:
        raise AuditError(f"{name}: {error}") from None
    return [claim.row for claim in claims.values()]


def _completed(entry: Mapping[str, Any], paper: Mapping[str, Any]) -> dict[str, Any]:
    """An entry with what it shares with the whole paper, and with the contexts that it is using."""
    if odd := (entry.keys() - _KEYS) | ({"name", "place", "transcribed"} - entry.keys()):
        raise AuditError(f"unknown or missing keys {sorted(odd)}")
    if odd := set(entry.get("using", [])) - paper.get("contexts", {}).keys():
        raise AuditError(f"there is no context {sorted(odd)}")
    layers = [paper, *(paper["contexts"][name] for name in entry.get("using", [])), entry]
    shared = {
        key: {k: v for part in layers for k, v in part.get(key, {}).items()} for key in _SHARED
    }
    lines = [entry["transcribed"].strip(), *(part["where"] for part in layers if "where" in part)]
    return {**entry, **shared, "transcribed": "\n".join(lines)}


def _edited(text: str, edits: Mapping[str, str]) -> str:
    for old, new in edits.items():
        if old not in text:
            raise AuditError(f"{old!r} is not in the formula")
        text = text.replace(old, new)
    return text


class _Claim:
    """One entry, judged. `tested` is the transcription after any declared mending."""

    def __init__(self, entry: Mapping[str, Any], meanings: Meanings) -> None:
        self.entry, self.meanings = entry, meanings
        self.tested = _edited(entry["transcribed"], entry.get("mended", {}))
        self.right = _edited(self.tested, entry.get("right", {}))
        for statement in meanings.read(self.tested, entry, "blind"):
            if all(r.left == r.right for r in relations(statement, asserted=True)):
                raise AuditError("it compares nothing: both sides are the same, or a definition")
        self.subject = meanings.used[:1]
        self.trials = self._trials(self.tested)
        if not self.trials:
            raise AuditError("it compares nothing: it only defines symbols")
        failures = [(trial, found) for trial in self.trials if (found := trial.failure())]
        if bool(failures) != ("right" in entry):
            raise AuditError(
                f"it fails, and no right form is given. {self._refutation(*failures[0])}"
                if failures
                else "it holds as it stands, and yet a right form is given"
            )
        verdict, recomputed, explanation = (
            self._corrected(*failures[0]) if failures else self._held()
        )
        words = f"The source says in words {entry['words']}. " if "words" in entry else ""
        self.row = Row(
            claim=entry["name"],
            printed=stacked(entry["transcribed"]),
            recomputed=stacked(recomputed),
            verdict=verdict,
            explanation=words + explanation,
            kind="formula",
            step=anchor(entry["name"]),
            impact="result" if failures else "",
            place=entry["place"],
            mended=stacked(self.tested) if "mended" in entry else "",
        )

    def _trials(self, text: str) -> list[Trial]:
        twins = self.meanings.read(text, self.entry, "judged")
        pairs = zip(self.meanings.read(text, self.entry, "derived"), twins, strict=True)
        self.derived = self.meanings.derived
        return [Trial(*pair, self.meanings, self.entry) for pair in pairs]

    def _coverage(self, trials: Sequence[Trial]) -> str:
        if any(0 < trial.unreached() == len(trial.outcomes) for trial in trials):
            raise AuditError("it compares nothing: no case of the domain tries its condition")
        cases = f"all {min(trial.cases for trial in trials)} cases tried"
        return cases + ", though one of its branches never arose" * any(
            t.unreached() for t in trials
        )

    def _held(self) -> tuple[str, str, str]:
        if "mended" in self.entry:
            try:
                self.meanings.read(self.entry["transcribed"], self.entry, "blind")
            except UnreadableError:
                pass
            else:
                raise AuditError("it can be read as transcribed, so judge it so, with a right form")
        cases = self._coverage(self.trials)
        ours = "\n".join(
            rf"{symbol} \text{{, found numerically}}"
            if value.has(AppliedUndef)
            else latex(value, symbol)
            for symbol, value in self.derived.items()
        )
        ours = ours or r"\text{each side, worked out}"
        if not all(trial.proved() for trial in self.trials):
            methods = " and ".join(sorted({m for trial in self.trials for m in trial.methods}))
            against = f", by {methods}" * bool(methods)
            return "checked", ours, f"It holds in {cases}{against}."
        if any(trial.outcomes for trial in self.trials):
            return (
                "proved",
                ours,
                f"sympy finds the same boundary, and the direction holds in {cases}.",
            )
        return "proved", ours, "sympy proves it from the definitions."

    def _corrected(self, trial: Trial, failure: Failure) -> tuple[str, str, str]:
        if self.subject and not trial.methods:
            raise AuditError("our derivation alone may not refute it: give its result a judge")
        refutation, mended = self._refutation(trial, failure), self._trials(self.right)
        for each in mended:
            if found := each.failure():
                raise AuditError(f"our right form fails too. {self._refutation(each, found)}")
        return (
            "corrected",
            self.right,
            f"{refutation} The right form holds in {self._coverage(mended)}.",
        )

    def _where(self, point: Mapping[Any, float]) -> str:
        """In the source's own symbols."""
        symbols = self.entry["symbols"].items()
        spelt = {
            v: k for k, v in symbols if isinstance(v, str) and count(k, self.tested + self.right)
        }
        return ", ".join(
            f"${spelt.get(self.meanings.name_of(symbol), latex(symbol))} = {value:.6g}$"
            for symbol, value in point.items()
        )

    def _refutation(self, trial: Trial, failure: Failure) -> str:
        line = f"in line {self.trials.index(trial) + 1} " if trial in self.trials[1:] else ""
        start = f"At {self._where(failure.point)}, {line}"
        if failure.relation is None:
            return start + "one side of the equivalence is true and the other false."
        left, right = (
            "no real number" if isnan(x) else f"{round(x, 12):z.5g}" for x in failure.sides
        )
        judged = f" (by {' and '.join(trial.methods)})" * bool(trial.methods)
        if failure.relation.sign != "=":
            return f"{start}it claims that {left} {failure.relation.sign} {right}{judged}."
        return f"{start}it gives {right} where the true value is {left}{judged}."

    def evidence(self, claims: Mapping[str, "_Claim"], paper: Mapping[str, Any]) -> str:
        """Why this is a misprint, in words, once the entry's evidence has been checked."""
        evidence = self.entry["misprint"]
        if self.row.verdict != "corrected":
            raise AuditError("it holds, so it is no misprint")
        match evidence:
            case {"restored": True}:
                return impact.restored(self.tested, self.right)
            case {"elsewhere": str(name)} if name in claims:
                other = claims[name]
                same = bool(self.subject) and self.subject == other.subject
                forms = self.tested, self.right, other.entry["transcribed"]
                return impact.elsewhere(other.row, same, evidence.get("prints"), *forms)
            case {"gives": str(name), "at": dict(at)}:
                printed = (paper.get("inputs", {}) | paper.get("printed", {})).get(name)
                number = PrintedNumber(name, None if printed is None else str(printed), None)
                values = (self._value(text, at) for text in (self.tested, self.right))
                return impact.follows(number, *(evidence.get("times", 1) * x for x in values))
        raise AuditError("a misprint needs evidence: restored, elsewhere or gives")

    def _value(self, text: str, at: Mapping[str, float]) -> float:
        """What the last line's own formula gives: its right side, unless that is only a result."""
        *_, blind = relations(self.meanings.read(text, self.entry, "blind")[-1])
        trial = self._trials(text)[-1]
        *_, last = relations(trial.statement)
        values = trial.values(Point(self.entry["domain"], 0, at))
        return values[last.left if isinstance(blind.right, AppliedUndef) else last.right]
