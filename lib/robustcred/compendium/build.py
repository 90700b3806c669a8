"""`robustcred reproduce`: from notebooks and parameters to a results folder."""

import json
import shlex
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import nbformat

from .. import __version__
from . import formats, parameters, report
from .execute import Job, NotebookError, execute
from .formats import Manifest
from .publish import publish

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
    earlier = formats.read_manifests(out)
    _refuse_strangers(out, report.TOP_LEVEL * (not earlier and not committed))

    files: dict[Path, bytes | None] = {}
    manifests = dict(earlier)
    with tempfile.TemporaryDirectory(prefix="robustcred-") as scratch:
        staging = Path(scratch)
        executed = execute(jobs, staging)
        saved = formats.read_manifests(staging)
        for job in jobs:
            if job.name not in saved:
                raise NotebookError(f"{job.name} never called study.finish()")
            manifest = manifests[job.name] = saved[job.name]
            _complete(manifest, job, executed[job.name], staging / job.name, {*earlier, *saved})
            if committed and manifest["changed_inputs"]:
                inputs = ", ".join(manifest["changed_inputs"])
                raise ValueError(f"{job.path.name} sets {inputs} unlike the paper, and {refusal}")
            if job.changes:
                for message in manifest["warnings"]:
                    warnings.warn(f"{job.name}: {message}", stacklevel=2)
            before = earlier.get(job.name, {}).get("files", [])
            if not committed:
                _refuse_strangers(out / job.name, set(manifest["files"]) - set(before))
            files |= {out / job.name / Path(name).name: None for name in before}
            files |= {
                out / job.name / p.name: p.read_bytes() for p in (staging / job.name).iterdir()
            }
            # A notebook saved again while this ran holds newer work, and is left as it is.
            if out == folder.parent / "results" and committed and _read(job.path) == job.notebook:
                files[job.path] = _serialised(executed[job.name])
    manifests = dict(sorted(manifests.items()))
    publish(files | {out / name: content for name, content in report.top_level(manifests).items()})
    return manifests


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


def _refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    for name in sorted(names):
        if (folder / name).exists():
            raise ValueError(f"{folder / name} is not from robustcred; choose another --out")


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
