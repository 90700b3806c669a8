"""The audit's totals and its headline, for the terminal, the report and audit.csv."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from statistics import median
from textwrap import fill
from typing import Literal

from .._core.columns import aligned
from ..audit.claims import FORMULA_VERDICTS, HOLDING, IMPACTS, NUMBER_VERDICTS, Row
from ..audit.numbers import percent_off
from .formats import Claim, Finding, Manifest

Claims = Iterable[Claim]
Outcome = Literal["stands", "changes", "open"]
VERDICTS = (*NUMBER_VERDICTS, *FORMULA_VERDICTS)

_WIDTH = 96
_NO_BREAK = "\N{NO-BREAK SPACE}"


class PaperClaim(Claim):
    """A row of audit.csv. Its `step` is a link from the results folder."""

    paper: str


class PaperFinding(Finding):
    """A finding among those of other papers."""

    paper: str
    authors: str
    citation: str


def tally(claims: Claims, kind: str) -> str:
    """Such as "5 reproduced, 2 explained"."""
    counts = Counter(claim["verdict"] for claim in claims if claim["kind"] == kind)
    parts = [f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict]]
    if counts[""]:
        parts.append(f"{counts['']} without verdict")
    return ", ".join(parts) or "none"


def in_all(claims: Sequence[Claim]) -> str:
    """The closing line of one notebook's audit, as Markdown."""
    line = f"**In all.** Numbers: {tally(claims, 'number')}. Formulas: {tally(claims, 'formula')}."
    misprints = [claim for claim in claims if claim["impact"] == "misprint"]
    if misprints:
        line += f" Of those that differ, misprints make up {len(misprints)}."
    refuted = [claim for claim in claims if claim["verdict"] == "reproduced" and claim["impact"]]
    if refuted:
        line += f" Of those reproduced, a faulty formula gives {len(refuted)}."
    return line


def standing(claim: Claim) -> str:
    """A claim's impact, or else "hold" or "no verdict"."""
    if claim["impact"]:
        return claim["impact"]
    return "hold" if claim["verdict"] in HOLDING else "no verdict"


def verdict_in_words(claim: Claim) -> str:
    """The verdict, with the reason if a number is reproduced and yet does not hold."""
    if claim["verdict"] == "reproduced" and claim["impact"]:
        return "reproduced by a faulty formula"
    return claim["verdict"]


def all_claims(manifests: Mapping[str, Manifest]) -> list[PaperClaim]:
    """The rows of audit.csv."""
    rows: list[PaperClaim] = []
    for name, manifest in manifests.items():
        for claim in manifest["claims"]:
            link = f"{name}/index.html"
            if claim["step"]:
                link += f"#{claim['step']}"
            rows.append({"paper": name, **claim, "step": link})
    return rows


def audit_csv(manifests: Mapping[str, Manifest]) -> str:
    """One row a claim."""
    buffer = io.StringIO()
    columns = ["paper", *(field.name for field in fields(Row))]
    writer = csv.DictWriter(buffer, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(all_claims(manifests))
    return buffer.getvalue()


def count_rows(manifests: Mapping[str, Manifest]) -> list[list[str]]:
    """A heading, then the claims of each paper and of all, counted by impact."""
    counts = {
        name: Counter(map(standing, manifest["claims"]))
        for name, manifest in manifests.items()
        if manifest["claims"]
    }
    overall = Counter(map(standing, all_claims(manifests)))
    if len(counts) > 1:
        counts["all"] = overall
    standings = ["hold", *IMPACTS]
    if overall["no verdict"]:
        standings.append("no verdict")
    rows = [["paper", "statements", *standings]]
    for name, count in counts.items():
        rows.append([name, str(count.total()), *(str(count[key]) for key in standings)])
    return rows


def findings(manifests: Mapping[str, Manifest]) -> list[PaperFinding]:
    """All findings with their paper. Those that change a conclusion lead, the largest first."""
    found: list[PaperFinding] = [
        {
            "paper": name,
            "authors": manifest["authors"] or manifest["title"],
            "citation": citation(name, manifest),
            **finding,
        }
        for name, manifest in manifests.items()
        for finding in manifest["findings"]
    ]
    return sorted(found, key=_relative_effect, reverse=True)


def _relative_effect(finding: Finding) -> float:
    if not finding["effect"]:
        return 0.0
    theirs, ours = finding["effect"]
    return abs(theirs - ours) / max(abs(theirs), abs(ours))


def extent(manifests: Mapping[str, Manifest]) -> list[str]:
    """How many numbers and formulas hold, where the misses lie, and how large they are."""
    judged = [claim for claim in all_claims(manifests) if claim["verdict"]]
    numbers = [claim for claim in judged if claim["kind"] == "number"]
    formulas = [claim for claim in judged if claim["kind"] == "formula"]
    paragraphs = []
    if numbers:
        paragraphs.append(_extent_of_numbers(numbers, manifests))
    if formulas:
        paragraphs.append(_extent_of_formulas(formulas))
    return paragraphs


def _extent_of_numbers(numbers: list[PaperClaim], manifests: Mapping[str, Manifest]) -> str:
    misses = [claim for claim in numbers if claim["impact"]]
    text = f"{len(numbers) - len(misses)} of {len(numbers)} printed numbers hold."
    if len(misses) < 2:
        return text
    papers = {claim["paper"] for claim in numbers}
    if len(papers) > 1:
        [(paper, most)] = Counter(claim["paper"] for claim in misses).most_common(1)
        authors = manifests[paper]["authors"] or paper
        text += f" {most} of the {len(misses)} misses are in one paper, by {authors}."
        if manifests[paper]["common_causes"]:
            text += f" {manifests[paper]['common_causes']}"
    stand = sources(manifests, "stands")
    in_standing = [claim for claim in numbers if claim["paper"] in stand]
    if 0 < len(in_standing) < len(numbers):
        text += f" {_extent_where_sources_stand(in_standing)}"
    sizes = [percent_off(float(claim["printed"]), our_value(claim)) for claim in misses]
    return f"{text} The median of all misses is {median(sizes):.1f} %."


def _extent_where_sources_stand(numbers: list[PaperClaim]) -> str:
    count = Counter(map(standing, numbers))
    text = f"In the sources that stand, {count['hold']} of {len(numbers)} hold"
    slight = count["rounding"] + count["misprint"]
    if slight:
        text += f", and rounding or misprints account for {slight} more"
    return f"{text}."


def our_value(number: Claim) -> float:
    """What a judged number should be: its right value if it has one, and else the recomputed."""
    return float(number["right_value"] or number["recomputed"])


def _extent_of_formulas(formulas: list[PaperClaim]) -> str:
    count = Counter(map(standing, formulas))
    sentences = [f"{count['hold']} of {len(formulas)} formulas hold."]
    for impact, words in [
        ("conclusion", "Wrong, and changing a conclusion"),
        ("result", "Wrong or loose, without changing one"),
        ("misprint", "Misprints, which count against no author"),
    ]:
        if count[impact]:
            sentences.append(f"{words}: {count[impact]}.")
    return " ".join(sentences)


def citation(name: str, manifest: Manifest) -> str:
    """A source's authors, title and year, as far as its manifest has them."""
    text = manifest["authors"] or manifest["title"] or name
    if manifest["source_title"]:
        text += f", “{manifest['source_title']}”"
    if manifest["year"]:
        text += f" ({manifest['year']})"
    return text


def outcome(manifest: Manifest) -> Outcome:
    """Whether a source's conclusions stand. That takes a verdict and an impact for all of it."""
    if any(finding["effect"] for finding in manifest["findings"]):
        return "changes"
    # Format 1 did not ask whether a difference changes a conclusion.
    unweighed = manifest["format"] == 1 and any(claim["impact"] for claim in manifest["claims"])
    if unweighed or not all(claim["verdict"] for claim in manifest["claims"]):
        return "open"
    return "stands"


def sources(manifests: Mapping[str, Manifest], wanted: Outcome) -> list[str]:
    """The notebooks that audit a source with this outcome."""
    audits = {name: manifest for name, manifest in manifests.items() if manifest["claims"]}
    return [name for name, manifest in audits.items() if outcome(manifest) == wanted]


def headline(manifests: Mapping[str, Manifest]) -> str:
    """How many sources stand and how many do not, in a sentence or three."""
    stand = len(sources(manifests, "stands"))
    change = len(sources(manifests, "changes"))
    left_open = len(sources(manifests, "open"))
    total = stand + change + left_open
    which = _changed_conclusions(manifests)
    if total == 1:
        if stand:
            return "The source stands: no finding changes its conclusions."
        if change:
            return f"A conclusion of the source changes{which}."
        return "The source is not judged in full in these results."
    if total and stand == total:
        return "Both sources stand." if total == 2 else f"All {_in_words(total)} sources stand."

    sentences = []
    of_all = f" of the {_in_words(total)} sources"  # said once, in the first sentence
    if stand:
        verb = "stands" if stand == 1 else "stand"
        sentences.append(f"{_in_words(stand).capitalize()}{of_all} {verb}.")
        of_all = ""
    if change:
        sentences.append(f"In {_in_words(change)}{of_all}, a conclusion changes{which}.")
        of_all = ""
    if left_open:
        verb = "is" if left_open == 1 else "are"
        subject = f"{_in_words(left_open).capitalize()}{of_all}"
        sentences.append(f"{subject} {verb} not judged in full in these results.")
    return " ".join(sentences)


def _changed_conclusions(manifests: Mapping[str, Manifest]) -> str:
    """Their names after a colon, if each of them has one."""
    names = [
        finding["conclusion"]
        for manifest in manifests.values()
        for finding in manifest["findings"]
        if finding["effect"]
    ]
    return f": {'; '.join(names)}" if names and all(names) else ""


def _in_words(count: int) -> str:
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    return words[count] if count < len(words) else str(count)


def terminal(manifests: Mapping[str, Manifest]) -> str:
    """The headline, the findings that change a conclusion, and the counts as aligned text."""
    if not all_claims(manifests):
        return ""
    paragraphs = [fill(headline(manifests), _WIDTH)]
    for finding in findings(manifests):
        if finding["effect"]:
            # A number stays on the line of its per cent sign.
            words = f"{finding['citation']}: {finding['text']}".replace(" %", _NO_BREAK + "%")
            paragraphs.append(fill(words, _WIDTH).replace(_NO_BREAK, " "))
    paragraphs.append("\n".join(aligned(count_rows(manifests))))
    return "\n\n".join(paragraphs) + "\n\n"
