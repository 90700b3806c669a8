"""What a notebook's run and the build that started it agree on."""

import json
import re
from pathlib import Path
from typing import Any, TypeAlias

from .._core.messages import Argument
from ..audit.numbers import PrintedNumber

# Set by the build. Without OUT a notebook writes nothing, as in JupyterLab and under nbval.
OUT = "ROBUSTCRED_OUT"
CALLER = "ROBUSTCRED_CALLER"
STDIN = "standard input"  # the build's own, saved beside the notebooks' folders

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
        cause = "damaged, or not from robustcred"
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            if manifest["format"] == 1:
                manifest = _from_version_1(manifest)
            elif manifest["format"] > FORMAT:
                cause = "from a later robustcred, and needs an upgrade"
                raise ValueError
            manifests[path.parent.name] = manifest
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is {cause}; use another --out") from None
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


def as_parameter(argument: Argument) -> str:
    """An argument as the user of `robustcred reproduce` would give it.

    >>> print(as_parameter(Argument("cap")), as_parameter(Argument("drop_invalid", True)))
    -p cap -p drop_invalid true
    >>> print(as_parameter(Argument("decimal", ",")), as_parameter(Argument("out")))
    -p decimal , --out
    """
    name = "--out" if argument.name == "out" else f"-p {argument.name}"
    if argument.value is None:
        return name
    if isinstance(argument.value, bool):
        return f"{name} {str(argument.value).lower()}"
    return f"{name} {argument.value}"


def as_parameters(message: str) -> str:
    """A message about the command's options, for a notebook: --drop-invalid is -p drop_invalid."""
    message = re.sub(r"--(sum|trend|drop-invalid)\b", r"--\1 true", message)
    return re.sub(r"(?<!\S)--(?!out\b)([a-z-]+)", lambda m: f"-p {m[1].replace('-', '_')}", message)
