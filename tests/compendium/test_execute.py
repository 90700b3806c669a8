"""Real kernels: how a notebook's failure reaches the user, and how an interrupt stops them."""

import shutil
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from conftest import ROOT, call, snapshot


def project_with(folder, code):
    """A project with results, and a notebook of one cell."""
    shutil.copytree(ROOT / "results", folder / "results")
    (folder / "notebooks").mkdir()
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), folder / "notebooks/tiny.ipynb")


REFUSAL = """
from robustcred._core.messages import Argument, InputError
raise InputError("--sum is a label; try ", Argument("drop_invalid", True), " or ", Argument("cap"))
"""
# Windows could not remove the kernel's scratch folder with this file open in it.
HISTORY = """
import os, pathlib
raise LookupError(f"histories: {list(pathlib.Path(os.environ['IPYTHONDIR']).rglob('*.sqlite'))}")
"""


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [
        ("1 / 0", 1, "ZeroDivisionError"),
        ("import os; os._exit(1)", 1, "lost its kernel"),
        (REFUSAL, 2, "error: tiny: --sum is a label; try -p drop_invalid true or -p cap\n"),
        ("open('.', 'w')", 2, "error: tiny: [Errno 21] Is a directory: '.'\n"),
        (HISTORY, 1, "LookupError: histories: []"),
    ],
    ids=["our fault", "lost kernel", "bad input", "failed write", "no history file"],
)
def test_a_stopped_notebook_gives_its_cause_and_leaves_the_results_whole(
    tmp_path, code, status, message
):
    project_with(tmp_path, code)
    before = snapshot(tmp_path)
    done = call("reproduce", "--notebooks", "notebooks", cwd=tmp_path, kernels=True)
    assert done.returncode == status and message in done.stderr and "Traceback" not in done.stderr
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_stops_its_kernel_and_leaves_the_results_whole(tmp_path, stop):
    project_with(tmp_path, "import time; open('../started', 'w').close(); time.sleep(600)")
    before = snapshot(tmp_path / "results")
    words = [sys.executable, "-m", "robustcred", "reproduce", "--notebooks", "notebooks"]
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        while not (tmp_path / "started").exists():
            assert process.poll() is None
            time.sleep(0.1)
        kernels = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130 and kernels and not any(k.is_running() for k in kernels)
    assert snapshot(tmp_path / "results") == before
