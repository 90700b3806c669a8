"""Run notebooks through papermill, side by side, on this interpreter."""

import copy
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from . import formats

_WIDGET = "application/vnd.jupyter.widget-view+json"


class NotebookError(Exception):
    """A notebook stopped. `bad_input` tells whether it refused the values that the user gave."""

    def __init__(self, message: str, bad_input: bool = False) -> None:
        super().__init__(message)
        self.bad_input = bad_input


@dataclass(frozen=True)
class Job:
    """A notebook as stored, its default parameters, and those that this run changes."""

    path: Path
    notebook: Any
    defaults: Mapping[str, Any]
    changes: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem


class _ThisInterpreter(KernelSpecManager):
    """Whatever kernels the user has registered, start the Python that is running now."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python", display_name="Python 3")


def execute(jobs: list[Job], staging: Path) -> dict[str, Any]:
    """Run each job into its folder under `staging`, and return the executed notebooks.

    The first failure, or an interrupt, stops the other kernels.
    """
    kernels: list[AsyncKernelManager] = []
    stopping, done, start = threading.Event(), {}, monotonic()
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    _progress(f"Running {', '.join(job.name for job in jobs)}")
    # One more than the cores, since a kernel idles while it starts and stops.
    with ThreadPoolExecutor((os.cpu_count() or 1) + 1) as pool:
        longest_first = sorted(jobs, key=lambda job: -len(job.notebook.cells))
        running = {pool.submit(_run, job, staging, kernels, stopping): job for job in longest_first}
        try:
            for future in as_completed(running):
                name = running[future].name
                done[name] = future.result()
                _progress(
                    f"[{len(done)}/{len(jobs)}] {name} done after {monotonic() - start:.0f} s"
                )
        finally:
            stopping.set()
            for kernel in kernels:
                if process := getattr(kernel.provisioner, "process", None):
                    process.kill()
    return done


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _run(job: Job, staging: Path, kernels: list[Any], stopping: threading.Event) -> Any:
    if stopping.is_set():
        return None
    (staging / job.name).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        kernel = AsyncKernelManager(kernel_spec_manager=_ThisInterpreter())
        kernel.log = logging.getLogger("papermill")
        kernel.connection_file = str(Path(scratch) / "kernel.json")
        if os.name == "posix" and len(scratch) < 90:  # a socket's path has a length limit
            kernel.transport, kernel.ip = "ipc", str(Path(scratch) / "k")
        environment = {formats.OUT: str(staging / job.name), formats.CALLER: str(Path.cwd())}
        kernels.append(kernel)
        run_sync(kernel.start_kernel)(
            cwd=job.path.parent,
            # An empty profile keeps the user's start-up scripts out of the results.
            env={**os.environ, **environment, "IPYTHONDIR": scratch, "MPLBACKEND": "svg"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            if stopping.is_set():
                return None
            executed = papermill.execute_notebook(
                copy.deepcopy(job.notebook),
                None,
                dict(job.changes),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == "ValueError" and job.changes:
                cause = formats.as_parameters(error.evalue)
                raise NotebookError(f"{job.name}: {cause}", bad_input=True) from None
            raise NotebookError(
                f"{job.name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
                f"\n\n{error.source}"
            ) from None
        except RuntimeError as error:
            raise NotebookError(f"{job.name} lost its kernel: {error}") from None
        finally:
            with suppress(RuntimeError):
                run_sync(kernel.shutdown_kernel)(now=True)
    return _normalised(executed)


def _normalised(notebook: Any) -> Any:
    """Without what differs from run to run: times, paths, widget ids and the kernel's details."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        elif "injected-parameters" in cell.metadata.tags:
            cell.id = "injected-parameters"
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_WIDGET, None)
    return notebook
