"""The audit's totals, for the terminal, results/README.md and audit.csv."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ..audit.claims import FORMULA_VERDICTS, NUMBER_VERDICTS
from .formats import Manifest

Claims = Iterable[Mapping[str, Any]]
VERDICTS = (*NUMBER_VERDICTS, *FORMULA_VERDICTS)


def tally(claims: Claims, kind: str) -> str:
    """Such as "5 reproduced, 2 explained"."""
    counts = Counter(claim["verdict"] for claim in claims if claim["kind"] == kind)
    parts = [f"{counts[v]} {v or 'without verdict'}" for v in (*VERDICTS, "") if counts[v]]
    return ", ".join(parts) or "none"


def all_claims(manifests: Mapping[str, Manifest]) -> list[dict[str, Any]]:
    """The rows of audit.csv; `step` becomes a link from the results folder."""
    return [
        {"paper": name, **claim, "step": f"{name}/index.html#{claim['step']}".removesuffix("#")}
        for name, manifest in manifests.items()
        for claim in manifest["claims"]
    ]


def audit_csv(manifests: Mapping[str, Manifest]) -> str:
    """One row a claim."""
    claims, buffer = all_claims(manifests), io.StringIO()
    least = ["paper", "claim", "printed", "recomputed", "verdict", "explanation"]
    writer = csv.DictWriter(buffer, list(claims[0]) if claims else least, lineterminator="\n")
    writer.writeheader()
    writer.writerows(claims)
    return buffer.getvalue()


def count_rows(manifests: Mapping[str, Manifest]) -> list[list[str]]:
    """A heading, then the verdict counts of each paper and of all."""
    groups = {
        name: manifest["claims"] for name, manifest in manifests.items() if manifest["claims"]
    }
    if len(groups) > 1:
        groups["all"] = all_claims(manifests)
    counts = {name: Counter(c["verdict"] for c in claims) for name, claims in groups.items()}
    shown = [*VERDICTS, *[""] * any(count[""] for count in counts.values())]
    return [
        ["paper", *(verdict or "no verdict" for verdict in shown)],
        *([name, *(str(count[v]) for v in shown)] for name, count in counts.items()),
    ]


def terminal(manifests: Mapping[str, Manifest]) -> str:
    """The counts as aligned text."""
    rows = count_rows(manifests)
    if len(rows) == 1:
        return ""
    width = max(len(row[0]) for row in rows)
    lines = [
        row[0].ljust(width) + "".join(map(lambda c, h: c.rjust(len(h) + 2), row[1:], rows[0][1:]))
        for row in rows
    ]
    return "\n".join(
        [" " * width + f"  {' printed numbers ':-^34}  {' formulas ':-^26}", *lines, ""]
    )
