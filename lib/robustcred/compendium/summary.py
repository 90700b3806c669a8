"""The audit's totals and its headline, for the terminal, the report and audit.csv."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from statistics import median
from textwrap import fill

from .._core.columns import aligned
from ..audit.claims import FORMULA_VERDICTS, HOLDING, IMPACTS, NUMBER_VERDICTS, Row
from .formats import Claim, Finding, Manifest

Claims = Iterable[Claim]
VERDICTS = (*NUMBER_VERDICTS, *FORMULA_VERDICTS)


class PaperClaim(Claim):
    """A row of audit.csv. Its `step` is a link from the results folder."""

    paper: str


class PaperFinding(Finding):
    """A finding among those of other papers."""

    paper: str
    authors: str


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
        line += f" Of those corrected, misprints make up {len(misprints)}."
    return line


def standing(claim: Claim) -> str:
    """A claim's impact, or else "hold" or "no verdict"."""
    if claim["impact"]:
        return claim["impact"]
    return "hold" if claim["verdict"] in HOLDING else "no verdict"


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
    rows = [["paper", "claims", *standings]]
    for name, count in counts.items():
        rows.append([name, str(count.total()), *(str(count[key]) for key in standings)])
    return rows


def findings(manifests: Mapping[str, Manifest]) -> list[PaperFinding]:
    """All findings with their paper. Those that change a conclusion lead, the largest first."""
    found: list[PaperFinding] = [
        {"paper": name, "authors": manifest["authors"] or manifest["title"], **finding}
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
    text = (
        f"{len(numbers) - len(misses)} of {len(numbers)} printed numbers follow from the "
        "sources' own inputs and formulas."
    )
    if len(misses) < 2:
        return text
    papers = {claim["paper"] for claim in numbers}
    if len(papers) > 1:
        [(paper, most)] = Counter(claim["paper"] for claim in misses).most_common(1)
        authors = manifests[paper]["authors"] or paper
        text += f" {most} of the {len(misses)} misses are in one paper, by {authors}."
    sizes = [_percent_off(claim) for claim in misses]
    return f"{text} Their median size is {median(sizes):.1f} %, and the largest {max(sizes):.1f} %."


def _percent_off(claim: Claim) -> float:
    theirs, ours = float(claim["printed"]), float(claim["recomputed"])
    return 100 * abs(theirs - ours) / abs(ours or theirs)


def _extent_of_formulas(formulas: list[PaperClaim]) -> str:
    count = Counter(map(standing, formulas))
    return (
        f"{count['hold']} of {len(formulas)} formulas and statements hold. "
        f"Wrong, and changing a conclusion: {count['conclusion']}. "
        f"Wrong or loose, without changing one: {count['result']}. "
        f"Misprints, which count against no author: {count['misprint']}."
    )


def terminal(manifests: Mapping[str, Manifest]) -> str:
    """The counts by impact as aligned text, and the findings that change a conclusion."""
    if not all_claims(manifests):
        return ""
    text = "\n".join(aligned(count_rows(manifests))) + "\n\n"
    conclusions = [
        fill(f"- {finding['authors']}: {finding['text']}", 96, subsequent_indent="  ")
        for finding in findings(manifests)
        if finding["effect"]
    ]
    if conclusions:
        text += "What changes a conclusion:\n" + "\n".join(conclusions) + "\n\n"
    return text
