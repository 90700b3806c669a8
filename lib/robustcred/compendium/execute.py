"""Run notebooks through papermill, side by side, on this interpreter."""

import copy
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbformat import NotebookNode

from . import formats
from .jobs import Job

__all__ = ["Job", "NotebookError", "execute"]

_WIDGET = "application/vnd.jupyter.widget-view+json"


class NotebookError(Exception):
    """A notebook stopped. With `bad_input` the cause lies in the user's values, files or disk."""

    def __init__(self, message: str, bad_input: bool = False) -> None:
        super().__init__(message)
        self.bad_input = bad_input


class _ThisInterpreter(KernelSpecManager):
    """Whatever kernels the user has registered, start the Python that is running now."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [
            *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
            "--ext=robustcred.compendium.kernel",
            # On Windows an open history.sqlite would keep its scratch folder from being removed.
            "--HistoryManager.enabled=False",
        ]
        return KernelSpec(argv=launch, language="python", display_name="Python 3")


class _Kernels:
    """The kernels of one build, which can all be stopped at once."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._managers: list[AsyncKernelManager] = []

    @contextmanager
    def start(self, cwd: Path, out: Path) -> Iterator[AsyncKernelManager]:
        """A kernel that works in `cwd`, and whose notebook saves its results in `out`."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            kernel = AsyncKernelManager(kernel_spec_manager=_ThisInterpreter())
            kernel.log = logging.getLogger("papermill")
            kernel.connection_file = str(Path(scratch) / "kernel.json")
            if os.name == "posix" and len(scratch) < 90:  # a socket's path has a length limit
                kernel.transport = "ipc"
                kernel.ip = str(Path(scratch) / "k")
            environment = {
                "OPENBLAS_NUM_THREADS": "1",  # the kernels fill the cores, and idle threads spin
                **os.environ,
                formats.OUT: str(out),
                formats.CALLER: str(Path.cwd()),
                "IPYTHONDIR": scratch,  # an empty profile keeps the user's start-up scripts out
                "MPLBACKEND": "svg",
            }
            self._managers.append(kernel)
            run_sync(kernel.start_kernel)(
                cwd=cwd, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            try:
                yield kernel
            finally:
                with suppress(RuntimeError):
                    run_sync(kernel.shutdown_kernel)(now=True)

    def stop(self) -> None:
        """Kill those that still run, and ask that no more be started."""
        self.stopping.set()
        for kernel in self._managers:
            process = getattr(kernel.provisioner, "process", None)
            if process:
                process.kill()


def execute(jobs: list[Job], staging: Path) -> dict[str, NotebookNode]:
    """Run each job into its folder under `staging`, and return the executed notebooks.

    The first failure, or an interrupt, stops the other kernels.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    _progress(f"Running {', '.join(job.name for job in jobs)}")
    start = monotonic()
    kernels = _Kernels()
    executed = {}
    longest_first = sorted(jobs, key=lambda job: len(job.notebook.cells), reverse=True)
    # One more than the cores, since a kernel idles while it starts and stops.
    with ThreadPoolExecutor((os.cpu_count() or 1) + 1) as pool:
        running = {pool.submit(_run, job, staging, kernels): job for job in longest_first}
        try:
            for future in as_completed(running):
                name = running[future].name
                executed[name] = future.result()
                seconds = monotonic() - start
                _progress(f"[{len(executed)}/{len(jobs)}] {name} done after {seconds:.0f} s")
        finally:
            kernels.stop()
    return executed


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _run(job: Job, staging: Path, kernels: _Kernels) -> NotebookNode:
    """The executed notebook. Once the build is stopping nobody reads it, so nothing is run."""
    if kernels.stopping.is_set():
        return job.notebook
    (staging / job.name).mkdir()
    with kernels.start(cwd=job.path.parent, out=staging / job.name) as kernel:
        if kernels.stopping.is_set():  # it may have started too late to be killed
            return job.notebook
        try:
            executed = papermill.execute_notebook(
                copy.deepcopy(job.notebook),
                output_path=None,
                parameters=dict(job.changes),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            raise _failure(job, error) from None
        except RuntimeError as error:
            raise NotebookError(f"{job.name} lost its kernel: {error}") from None
    _normalise(executed)
    return executed


def _failure(job: Job, error: papermill.PapermillExecutionError) -> NotebookError:
    """The user's fault in one line, or ours with its cell. kernel.py names and words the first."""
    refused_a_change = error.ename == "ValueError" and bool(job.changes)
    if error.ename in ("InputError", "OSError") or refused_a_change:
        return NotebookError(f"{job.name}: {error.evalue}", bad_input=True)
    return NotebookError(
        f"{job.name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
        f"\n\n{error.source}"
    )


def _normalise(notebook: NotebookNode) -> None:
    """Remove what differs from run to run: times, paths, widget ids and the kernel's details."""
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
