"""`robustcred reproduce`: from notebooks and parameters to a results folder."""

import json
import os
import shlex
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import nbformat

from .._core.version import __version__
from .._core.writable import check_writable
from . import formats, parameters, report
from .execute import Job, NotebookError, execute
from .formats import Manifest
from .publish import locked, publish

_PACKAGES = ("numpy", "scipy", "sympy", "matplotlib", "polars", "papermill")


def shipped_notebooks() -> Path:
    """Inside the package when it came from a wheel, and beside lib/ in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks"
        if (package / "notebooks").is_dir()
        else package.parents[1] / "notebooks"
    )


def reproduce(
    names: Sequence[str] = (),
    out: Path = Path("results"),
    settings: Iterable[Sequence[str]] = (),
    notebooks: Path | None = None,
) -> dict[str, Manifest]:
    """Run the named notebooks (or all), and update `out` only if every one succeeds.

    `settings` are (name, text) pairs. Results of other notebooks in `out` stay, and the audit and
    the report cover them too. The results/ folder beside a notebooks/ folder takes default
    parameters only, and a run into it also stores the executed notebooks.
    """
    folder, out = (notebooks or shipped_notebooks()).resolve(), out.resolve()
    jobs = _jobs(folder, names, {pair[0]: pair[1] for pair in settings})
    committed = out.name == "results" and any(
        (out.parent / "notebooks" / j.path.name).exists() for j in jobs
    )
    refusal = "a run with other inputs never overwrites the committed results: add --out DIR"
    if committed and any(job.changes for job in jobs):
        raise ValueError(refusal)
    if any(path.is_file() for path in (out, *out.parents)):
        raise ValueError(f"--out must be a folder; {out} is, or lies under, a file")
    for path in (out, out / "assets", *(out / job.name for job in jobs)):
        check_writable(path)
    known = _earlier(out, {job.name: ["index.html"] for job in jobs})

    files: dict[Path, bytes | None] = {}
    with tempfile.TemporaryDirectory(prefix="robustcred-") as scratch:
        staging = Path(scratch)
        if any(job.changes.get("file") == "-" for job in jobs):
            with (staging / formats.STDIN).open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        executed = execute(jobs, staging)
        saved = formats.read_manifests(staging)
        for job in jobs:
            if job.name not in saved:
                raise NotebookError(f"{job.name} never called study.finish()")
            manifest = saved[job.name]
            _complete(manifest, job, executed[job.name], staging / job.name, {*known, *saved})
            if committed and manifest["changed_inputs"]:
                inputs = ", ".join(manifest["changed_inputs"])
                raise ValueError(f"{job.path.name} sets {inputs} unlike the paper, and {refusal}")
            for message in manifest["warnings"] * bool(job.changes):
                warnings.warn(f"{job.name}: {message}", stacklevel=2)
            files |= {
                out / job.name / p.name: p.read_bytes() for p in (staging / job.name).iterdir()
            }
            # A notebook saved again while this ran holds newer work, and is left as it is.
            if out == folder.parent / "results" and committed and _read(job.path) == job.notebook:
                files[job.path] = _serialised(executed[job.name])

    with locked(out):  # another run may have finished meanwhile, so look again
        earlier = _earlier(out, {name: manifest["files"] for name, manifest in saved.items()})
        manifests = dict(sorted((earlier | saved).items()))
        before = (
            (name, file) for name in saved.keys() & earlier for file in earlier[name]["files"]
        )
        outdated = dict.fromkeys(out / name / Path(file).name for name, file in before)
        top = {out / name: content for name, content in report.top_level(manifests).items()}
        publish(outdated | files | top)
    return manifests


def _earlier(out: Path, planned: Mapping[str, Iterable[str]]) -> dict[str, Manifest]:
    """The results already in `out`. Refuses if a planned file would replace one that is not ours.

    A notebook's files are ours if its manifest lists them, and the report's if they bear its marks.
    """
    earlier = formats.read_manifests(out)
    for name, manifest in earlier.items():
        if not {"files", "claims", "title"} <= manifest.keys():
            raise ValueError(f"{out / name / formats.MANIFEST} is damaged; use another --out")
    strangers = report.strangers(out) + [
        out / name / file
        for name, files in planned.items()
        for file in sorted(set(files) - set(earlier.get(name, {}).get("files", [])))
        if os.path.lexists(out / name / file)
    ]
    if strangers:
        raise ValueError(f"{strangers[0]} is not from robustcred; move it, or use another --out")
    return earlier


def _read(path: Path) -> Any:
    return nbformat.read(path, as_version=4)


def _serialised(notebook: Any) -> bytes:
    return (nbformat.writes(nbformat.from_dict(notebook)) + "\n").encode()


def _jobs(folder: Path, names: Sequence[str], settings: Mapping[str, str]) -> list[Job]:
    known = {path.stem: path for path in sorted(folder.glob("*.ipynb"))}
    if not known:
        raise ValueError(f"there are no notebooks in {folder}")
    chosen = dict.fromkeys(Path(name).name.removesuffix(".ipynb") for name in names) or known
    if unknown := [name for name in chosen if name not in known]:
        raise ValueError(f"no notebook {unknown[0]!r}; the notebooks are {', '.join(known)}")
    stored = {name: _read(known[name]) for name in chosen}
    if not names:  # a notebook of text alone, such as the start page, has nothing to run
        stored = {k: v for k, v in stored.items() if any(c.cell_type == "code" for c in v.cells)}
    defaults = {name: parameters.defaults(notebook) for name, notebook in stored.items()}
    valid = "; ".join(f"{name} takes {', '.join(values)}" for name, values in defaults.items())
    for key in settings:
        if not any(key in values for values in defaults.values()):
            raise ValueError(f"no parameter {key!r}; {valid}")
    jobs = []
    for name, values in defaults.items():
        try:
            given = {
                k: parameters.parse(k, v, values[k]) for k, v in settings.items() if k in values
            }
        except ValueError as error:
            raise ValueError(f"{error}; {name} takes {', '.join(values)}") from None
        changes = {key: value for key, value in given.items() if value != values[key]}
        jobs.append(Job(known[name], stored[name], values, changes))
    return jobs


def _complete(manifest: Manifest, job: Job, notebook: Any, folder: Path, pages: set[str]) -> None:
    """Add the run's provenance and its page to what the notebook saved."""
    words = ["robustcred", "reproduce", job.name]
    for key, value in job.changes.items():
        words += ["-p", key, value if isinstance(value, str) else json.dumps(value)]
    manifest |= {
        "title": report.title_of(notebook) or job.name,
        "defaults": job.defaults,
        "changes": job.changes,
        "command": shlex.join(words + ["--out", "DIR"] * bool(job.changes)),
        "versions": {"robustcred": __version__} | {p: metadata.version(p) for p in _PACKAGES},
    }
    (folder / "index.html").write_text(
        report.page(job.name, notebook, manifest, pages), encoding="utf-8"
    )
    if job.changes:
        (folder / job.path.name).write_bytes(_serialised(notebook))
    manifest["files"] = sorted(path.name for path in folder.iterdir())
    formats.write_manifest(folder, manifest)
