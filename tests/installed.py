"""The package outside the checkout. It downloads every dependency, so only .ci/run calls it."""

import json
import os
import subprocess
import sys

import pytest

from conftest import ROOT, differences


def run(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, text=True, **options)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_makes_the_same_compendium(route, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT)
        [source] = tmp_path.glob("*.whl")
    tools, empty = tmp_path / "env/bin", tmp_path / "empty"
    run(sys.executable, "-m", "venv", tools.parent)
    run(tools / "pip", "install", "-q", "-c", ROOT / "requirements.lock", source)
    [package] = tools.parent.glob("lib/*/site-packages/robustcred")
    assert (package / "py.typed").exists() and (package / "notebooks/hachemeister.csv").exists()
    assert not (tools / "pytest").exists() and not (tools / "jupyter-lab").exists()

    # The user's own "python3" kernel is broken, and must not be the one that starts.
    decoy = tmp_path / "jupyter/kernels/python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "decoy"}))
    empty.mkdir()
    environment = os.environ | {"JUPYTER_PATH": str(tmp_path / "jupyter")}
    run(tools / "robustcred", "reproduce", "--out", "made", cwd=empty, env=environment)
    assert differences(empty / "made", ROOT / "results") == []
