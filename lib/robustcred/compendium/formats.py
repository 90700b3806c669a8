"""What a notebook's run and the build that started it agree on."""

import json
from pathlib import Path
from typing import Any, TypeAlias

from ..audit.numbers import PrintedNumber

# Set by the build. Without OUT a notebook writes nothing, as in JupyterLab and under nbval.
OUT = "ROBUSTCRED_OUT"
CALLER = "ROBUSTCRED_CALLER"

# Each notebook's folder holds one manifest: its claims, findings, outputs, parameters and files.
MANIFEST = "study.json"
FORMAT = 2

Manifest: TypeAlias = dict[str, Any]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Save a manifest in a notebook's folder."""
    text = json.dumps({"format": FORMAT, **manifest}, indent=1, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def read_manifests(results: Path) -> dict[str, Manifest]:
    """The manifests in a results folder, by notebook."""
    manifests = {}
    for path in sorted(results.glob(f"*/{MANIFEST}")):
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            version = manifest["format"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is damaged; delete its folder or use another --out") from None
        if version not in (1, FORMAT):
            raise ValueError(f"{path} is from a later robustcred; upgrade or use another --out")
        manifests[path.parent.name] = _from_version_1(manifest) if version == 1 else manifest
    return manifests


def _from_version_1(manifest: Manifest) -> Manifest:
    """Version 1 weighed nothing, so a difference gets the impact that needs no judgement."""
    for claim in manifest["claims"]:
        impact = "result" * (claim["verdict"] == "corrected")
        if claim["kind"] == "number" and claim["verdict"]:
            impact = PrintedNumber("", claim["printed"], float(claim["recomputed"])).impact
        claim |= {"impact": impact, "place": "", "mended": ""}
    for finding in manifest["findings"]:
        finding |= {"claims": [], "effect": [], "figure": ""}
    return {**manifest, "authors": "", "lesson": 0}
