"""The audit's totals and its headline, for the terminal, the report and audit.csv."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields
from statistics import median
from textwrap import fill
from typing import Any

from .._core.columns import aligned
from ..audit.claims import FORMULA_VERDICTS, HOLDING, IMPACTS, NUMBER_VERDICTS, Row
from .formats import Manifest

Claims = Iterable[Mapping[str, Any]]
VERDICTS = (*NUMBER_VERDICTS, *FORMULA_VERDICTS)


def tally(claims: Claims, kind: str) -> str:
    """Such as "5 reproduced, 2 explained"."""
    counts = Counter(claim["verdict"] for claim in claims if claim["kind"] == kind)
    parts = [f"{counts[v]} {v or 'without verdict'}" for v in (*VERDICTS, "") if counts[v]]
    return ", ".join(parts) or "none"


def standing(claim: Mapping[str, Any]) -> str:
    """A claim's impact, or else "hold" or "no verdict"."""
    return claim["impact"] or ("hold" if claim["verdict"] in HOLDING else "no verdict")


def all_claims(manifests: Mapping[str, Manifest]) -> list[dict[str, Any]]:
    """The rows of audit.csv; `step` becomes a link from the results folder."""
    return [
        {"paper": name, **claim, "step": f"{name}/index.html#{claim['step']}".removesuffix("#")}
        for name, manifest in manifests.items()
        for claim in manifest["claims"]
    ]


def audit_csv(manifests: Mapping[str, Manifest]) -> str:
    """One row a claim."""
    buffer, columns = io.StringIO(), ["paper", *(field.name for field in fields(Row))]
    writer = csv.DictWriter(buffer, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(all_claims(manifests))
    return buffer.getvalue()


def count_rows(manifests: Mapping[str, Manifest]) -> list[list[str]]:
    """A heading, then the claims of each paper and of all, counted by impact."""
    groups = {name: each["claims"] for name, each in manifests.items() if each["claims"]}
    if len(groups) > 1:
        groups["all"] = all_claims(manifests)
    counts = {name: Counter(map(standing, claims)) for name, claims in groups.items()}
    shown = ["hold", *IMPACTS, *["no verdict"] * any(c["no verdict"] for c in counts.values())]
    return [
        ["paper", "claims", *shown],
        *([name, str(c.total()), *(str(c[key]) for key in shown)] for name, c in counts.items()),
    ]


def findings(manifests: Mapping[str, Manifest]) -> list[dict[str, Any]]:
    """All findings with their paper. Those that change a conclusion lead, the largest first."""

    def size(finding: Mapping[str, Any]) -> float:
        theirs, ours = finding["effect"] or (1, 1)
        return abs(theirs - ours) / max(abs(theirs), abs(ours))

    found = [
        {"paper": name, "authors": each["authors"] or each["title"], **finding}
        for name, each in manifests.items()
        for finding in each["findings"]
    ]
    return sorted(found, key=size, reverse=True)


def extent(manifests: Mapping[str, Manifest]) -> list[str]:
    """How many numbers and formulas hold, where the misses lie, and how large they are."""
    judged = [claim for claim in all_claims(manifests) if claim["verdict"]]
    numbers, formulas = ([c for c in judged if c["kind"] == kind] for kind in ("number", "formula"))
    misses, said = [claim for claim in numbers if claim["impact"]], []
    if numbers:
        text = f"{len(numbers) - len(misses)} of {len(numbers)} printed numbers follow from the "
        said.append(text + "sources' own inputs and formulas.")
    if len(misses) > 1:
        [(paper, most)] = Counter(claim["paper"] for claim in misses).most_common(1)
        pairs = [(float(claim["printed"]), float(claim["recomputed"])) for claim in misses]
        sizes = [100 * abs(theirs - ours) / abs(ours or theirs) for theirs, ours in pairs]
        said[0] += (
            f" {most} of the {len(misses)} misses are in one paper, by "
            f"{manifests[paper]['authors'] or paper}."
        ) * (len({claim["paper"] for claim in numbers}) > 1)
        said[0] += (
            f" Their median size is {median(sizes):.1f} %, and the largest {max(sizes):.1f} %."
        )
    if formulas:
        count = Counter(map(standing, formulas))
        said.append(
            f"{count['hold']} of {len(formulas)} formulas and statements hold. Wrong, "
            f"and changing a conclusion: {count['conclusion']}. Wrong or loose, without "
            f"changing one: {count['result']}. "
            f"Misprints, which count against no author: {count['misprint']}."
        )
    return said


def terminal(manifests: Mapping[str, Manifest]) -> str:
    """The counts by impact as aligned text, and the findings that change a conclusion."""
    rows = count_rows(manifests)
    if len(rows) == 1:
        return ""
    changed = [
        fill(f"- {found['authors']}: {found['text']}", 96, subsequent_indent="  ")
        for found in findings(manifests)
        if found["effect"]
    ]
    lines = [*aligned(rows), "", *["What changes a conclusion:", *changed, ""] * bool(changed)]
    return "\n".join([*lines, ""])
