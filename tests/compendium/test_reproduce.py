"""`robustcred reproduce`, on the tiny paper of the manual and on reruns of the real ones."""

import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from conftest import ROOT, close, command, rows_of, snapshot
from robustcred.compendium import figures, parameters
from robustcred.compendium.publish import publish


@pytest.fixture
def project(tmp_path):
    """A scratch project with the paper of docs/adding-a-paper.md, exactly as the page gives it."""
    page = (ROOT / "docs/adding-a-paper.md").read_text("utf-8")
    blocks = re.findall(r"^```(toml|markdown|python)\n(.*?)^```", page, re.M | re.S)
    make = {"markdown": nbformat.v4.new_markdown_cell, "python": nbformat.v4.new_code_cell}
    cells = [make[kind](text.strip()) for kind, text in blocks[1:]]
    cells[2].metadata.tags = ["parameters"]
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/tiny.toml").write_text(blocks[0][1], "utf-8")
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/tiny.ipynb")
    return tmp_path


def reproduce(project, *arguments):
    return command("reproduce", "--notebooks", "notebooks", *arguments, cwd=project)


def edit(project, old, new):
    path = project / "notebooks/tiny.ipynb"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_an_added_paper_is_audited_reported_and_stable(project):
    done = reproduce(project)
    assert done.returncode == 0, done.stderr
    audit = {row["claim"]: row["verdict"] for row in rows_of(project / "results/audit.csv")}
    assert list(audit.values()) == ["reproduced", "explained", "proved", "corrected"]
    impacts = [row["impact"] for row in rows_of(project / "results/audit.csv")]
    assert impacts == ["", "conclusion", "", "misprint"]
    index = (project / "results/index.html").read_text("utf-8")
    assert 'href="tiny/index.html#slip"' in index and "A tiny paper" in index
    first = snapshot(project)
    assert b'"execution_count": 1' in first["notebooks/tiny.ipynb"]
    assert reproduce(project).returncode == 0
    assert snapshot(project) == first


def test_a_rerun_withholds_only_the_verdicts_that_it_touches(project):
    before = snapshot(project)
    assert "add --out DIR" in reproduce(project, "-p", "claims", "4").stderr
    assert snapshot(project) == before
    assert reproduce(project, "-p", "claims", "4", "--out", "mine").returncode == 0
    audit = {row["claim"]: row for row in rows_of(project / "mine/audit.csv")}
    assert [row["verdict"] for row in audit.values()] == ["reproduced", "", "proved", "corrected"]
    assert float(audit["premium"]["rerun_value"]) == close(6 / 15)
    assert "<code>claims</code> is <code>4</code>" in (project / "mine/index.html").read_text(
        "utf-8"
    )
    assert snapshot(project / "notebooks") == {Path(k).name: v for k, v in before.items()}


def test_an_edited_parameters_cell_cannot_reach_the_committed_results(project):
    edit(project, "claims = 3", "claims = 4")
    done = reproduce(project)
    assert done.returncode == 2 and "sets claims unlike the paper" in done.stderr
    assert not (project / "results").exists()


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("pass", "never called study.finish()"),
        ("import os; os._exit(1)", "lost its kernel"),
        ("study.printed['extra'] = '1'; study.finish()", "never recomputes ['extra']"),
    ],
)
def test_a_failed_run_exits_1_and_leaves_the_results_whole(project, new, message):
    shutil.copytree(ROOT / "results", project / "results")
    edit(project, "study.finish()", new)
    before, done = snapshot(project), reproduce(project)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr
    assert snapshot(project) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{ elsewhere = "equation 1" }', "true", "a misprint needs evidence"),
        (
            r"\hat{\theta} = \frac{\alpha + T}{\beta + n}",
            r"\hat{\theta} = \hat{\theta}",
            "compares nothing",
        ),
    ],
)
def test_a_faulty_ledger_stops_the_build(project, old, new, message):
    data = project / "notebooks/tiny.toml"
    data.write_text(data.read_text("utf-8").replace(old, new), "utf-8")
    done = reproduce(project)
    assert done.returncode == 1 and message in done.stderr and not (project / "results").exists()


def test_a_paper_and_a_results_folder_of_version_1_still_work(project):
    shutil.copytree(ROOT / "tests/released/version_1", project / "old")
    stored = rows_of(project / "old/saved/audit.csv")
    assert reproduce(project, "--out", "old/saved").returncode == 0
    kept = [row for row in rows_of(project / "old/saved/audit.csv") if row["paper"] != "tiny"]
    assert [{key: row[key] for key in stored[0]} for row in kept] == stored
    impacts = {row["claim"]: row["impact"] for row in kept}
    assert [impacts[c] for c in ("prior rate", "equation 6", "equation 7")] == [
        "rounding",
        "result",
        "",
    ]
    assert "The example swaps" in (project / "old/saved/index.html").read_text("utf-8")

    done = command("reproduce", "--notebooks", "old/papers", "--out", "old/saved", cwd=project)
    assert done.returncode == 0, done.stderr
    again = [row for row in rows_of(project / "old/saved/audit.csv") if row["paper"] != "tiny"]
    assert [(r["claim"], r["verdict"]) for r in again] == [
        (r["claim"], r["verdict"]) for r in stored
    ]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_stops_its_kernel_and_leaves_the_results_whole(project, stop):
    shutil.copytree(ROOT / "results", project / "results")
    edit(project, "study.finish()", "import time; open('../started', 'w').close(); time.sleep(600)")
    before = snapshot(project / "results")
    words = [sys.executable, "-m", "robustcred", "reproduce", "--notebooks", "notebooks"]
    with subprocess.Popen(
        words,
        cwd=project,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        while not (project / "started").exists():
            assert process.poll() is None
            time.sleep(0.1)
        kernels = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130 and kernels and not any(k.is_running() for k in kernels)
    assert snapshot(project / "results") == before


@pytest.mark.parametrize(
    "name",
    ["README.md", "index.html", "audit.csv", "assets/mathjax.js", "tiny/slip.csv", "x/study.json"],
)
def test_a_users_own_file_in_results_is_never_replaced(project, name):
    (project / "results" / name).parent.mkdir(parents=True)
    (project / "results" / name).write_text("mine")
    before, done = snapshot(project), reproduce(project)
    assert done.returncode == 2 and "not from robustcred" in done.stderr
    assert "delete" not in done.stderr and snapshot(project) == before


def test_a_readme_written_over_ours_is_the_users(project):
    assert reproduce(project).returncode == 0
    (project / "results/README.md").write_text("mine")
    assert reproduce(project).returncode == 2
    assert (project / "results/README.md").read_text() == "mine"


def test_two_runs_into_one_folder_both_appear(project):
    edit(
        project,
        "study.finish()",
        "study.finish(); open('../started', 'w').close(); import os, time; [time.sleep(0.1) "
        "for _ in iter(lambda: os.path.exists('../go'), True)]",
    )
    words = [
        sys.executable,
        "-m",
        "robustcred",
        "reproduce",
        "--notebooks",
        "notebooks",
        "--out",
        "both",
    ]
    with subprocess.Popen(words, cwd=project, stdout=subprocess.DEVNULL) as slow:
        while not (project / "started").exists():
            assert slow.poll() is None
            time.sleep(0.1)
        done = command("reproduce", "limited_fluctuation", "--out", "both", cwd=project)
        (project / "go").touch()
    assert done.returncode == slow.returncode == 0
    assert {row["paper"] for row in rows_of(project / "both/audit.csv")} == {
        "tiny",
        "limited_fluctuation",
    }


def test_old_outputs_go_and_other_files_stay(project):
    assert reproduce(project, "--out", "mine").returncode == 0
    (project / "mine/tiny/notes.txt").write_text("mine")
    edit(project, r"\"slip\"", r"\"cause\"")
    assert reproduce(project, "--out", "mine").returncode == 0
    names = {path.name for path in (project / "mine/tiny").iterdir()}
    assert {"notes.txt", "cause.csv"} <= names and "slip.csv" not in names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bonus"], "no notebook 'bonus'; the notebooks are balanced_loss, bonus_malus"),
        (["bonus_malus", "-p", "eps", "1"], "bonus_malus takes epsilon, shape"),
        (["bonus_malus", "-p", "epsilon", "high"], "epsilon must be a number"),
        (["bonus_malus", "--out", "."], "README.md is not from robustcred"),
        (["bonus_malus", "--out", "README.md"], "must be a folder"),
        (["bonus_malus", "--out", "/proc/results"], "cannot write in /proc"),
        (["limited_fluctuation", "-p", "tolerance", "-1e-3"], "tolerance must be"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, message):
    (tmp_path / "README.md").write_text("mine")
    done = command("reproduce", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert snapshot(tmp_path) == {"README.md": b"mine"}


def test_the_papers_rerun_with_other_shapes_of_input(tmp_path):
    settings = {"frequencies": "[0.2, 1e-1]", "c": "-0.3", "policies": "[900, 800, 700]"}
    settings |= {"claims": "[30, 20, 25]", "average_claims": "[10, 20, 30]", "omega": "0"}
    settings |= {"safety": "0.125"}
    settings |= {"observation_sd": "0.3"}  # amounts in thousands: an sd that rounds to 0
    options = [word for pair in settings.items() for word in ("-p", *pair)]
    names = ["bonus_malus", "linex_minimax", "flood_premium", "balanced_loss"]
    done = command("reproduce", *names, *options, "--out", "mine", cwd=tmp_path)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    page = (tmp_path / "mine/flood_premium/index.html").read_text("utf-8")
    assert "12.5\xa0% for safety" in page and "Not tried in this run" in page
    audit = {row["claim"]: row["verdict"] for row in rows_of(tmp_path / "mine/audit.csv")}
    assert audit["table 1 t=4 k=0"] == audit["claim size year 1"] == ""
    assert audit["prior premium"] == "reproduced" and audit["theorem 2, Γ1"] == "corrected"
    assert len(rows_of(tmp_path / "mine/bonus_malus/table_1.csv")) == 3


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("1e-3", 0.1, 0.001),
        ("1/9", 0.1, 1 / 9),
        ("2", 0.1, 2.0),
        ("1e3", 5, 1000),
        ("[1, 2e-1]", [0.5], [1.0, 0.2]),
        ("1,-2", [3], [1, -2]),
        ("0.5", [0.1, 0.2], [0.5]),
        ("false", True, False),
        ("007", "risk", "007"),
    ],
)
def test_parameters_parse_by_their_defaults_type(text, default, value):
    assert repr(parameters.parse("name", text, default)) == repr(value)


@pytest.mark.parametrize(
    ("text", "default"),
    [
        ("[1]", 0.1),
        ("1.5", 5),
        ("true", 0.1),
        ("nan", 0.1),
        ("1e999", 0.1),
        ("1/0", 0.1),
        ("[]", [1]),
        ("", 1),
    ],
)
def test_a_wrong_type_is_refused(text, default):
    with pytest.raises(ValueError, match="name must be"):
        parameters.parse("name", text, default)


def test_publishing_is_undone_when_a_rename_fails(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_text("old")
    before, rename = snapshot(tmp_path), Path.replace

    def failing(source, target):
        if source.suffix == ".new" and target.name == "c":
            raise OSError("disk trouble")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="disk trouble"):
        publish(
            {
                tmp_path / "a": b"new",
                tmp_path / "b": None,
                tmp_path / "d/e": b"",
                tmp_path / "c": b"",
            }
        )
    assert snapshot(tmp_path) == before and not (tmp_path / "d").exists()


def test_moving_a_slider_redraws_its_figure(monkeypatch):
    import ipywidgets

    def draw(value):
        ax = figures.axes("x", f"drawn at {value}")
        ax.plot([0, 1], [0, value])
        return ax

    boxes, box = [], ipywidgets.VBox
    monkeypatch.setattr(ipywidgets, "VBox", lambda parts: boxes.append(parts) or box(parts))
    figures.slider(draw, "c", 0, 1, 0.1, 0.5)
    control, picture = boxes[0]
    assert b"drawn at 0.5" in bytes(picture.value)
    control.value = 0.8
    assert b"drawn at 0.8" in bytes(picture.value)
