"""Formulas as data: reading their LaTeX, their verdicts, and the evidence behind an impact."""

import math

import pytest
import sympy as sp

from robustcred.audit import direct
from robustcred.audit.claims import AuditError, Row
from robustcred.audit.formulas import audit_formula
from robustcred.audit.impact import check_conclusion
from robustcred.audit.ledger import ledger
from robustcred.audit.meanings import Meanings
from robustcred.derive import conjugate
from robustcred.latex import symbols as latex
from robustcred.latex.reading import UnreadableError, read

x, y = sp.symbols("x y", positive=True)
GLOSSARY = {("x",): lambda: x, ("y",): lambda: y, latex.tokens("f(#)"): lambda v: v**2}
RIGHT = r"m = \frac{\alpha + T}{\beta + n}"
SIGN = {"transcribed": r"m = \frac{\alpha - T}{\beta + n}", "right": {"- T": "+ T"}}
LOST = {"transcribed": r"m = (\alpha + T)(\beta + n)", "right": {")(": ")/("}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"x/2y + 1", x / (2 * y) + 1),
        (r"\frac{1}{x} \ln \frac{y}{2} - x", sp.log(y / 2) / x - x),
        (r"e^{-xy}y^2 \ln^2 x", sp.exp(-x * y) * y**2 * sp.log(x) ** 2),
        (r"x(y + 1) - f(y + 1)", x * (y + 1) - (y + 1) ** 2),
        (r"25\% \sqrt{x} \cdot \left[x - y\right]^{2}", sp.sqrt(x) * (x - y) ** 2 / 4),
        (r"-x^2 + \left|x - y\right|", abs(x - y) - x**2),
    ],
)
def test_latex_is_read_as_a_mathematician_would(text, value):
    [statement] = read(f"x = {text}", GLOSSARY)
    assert sp.simplify(statement.right - value) == 0


@pytest.mark.parametrize("text", ["x = z", "x = (y", "x = y)", "x + y", "x = y_1", r"x = \frac{y}"])
def test_what_is_not_understood_is_refused(text):
    with pytest.raises(UnreadableError):
        read(text, GLOSSARY)


def test_boxes_keep_the_latex_whole():
    assert latex.marked(r"x_1 y + \frac{a}{b}", r"x_2 z + \frac{a}{b}") == (
        r"x_{\boxed{1}} {\boxed{y}} + \frac{a}{b}"
    )
    assert latex.marked(r"\sqrt{\frac{a}{b}}", "a") == r"\sqrt{\frac{a}{{\boxed{b}}}}"


def integrated(alpha, beta, T, n):
    """Quadrature."""
    moments = (
        direct.integral(lambda t, j=j: t ** (alpha + T - j) * math.exp(-(beta + n) * t), 0, 50)
        for j in (0, 1)
    )
    return next(moments) / next(moments)


def biased(alpha, beta, T, n):
    """A faulty judge."""
    return 1.01 * (alpha + T) / (beta + n)


def judged(*entries, meaning=("poisson_gamma('mean')", "integrated()")):
    paper = {
        "printed": {"premium": "0.50"},
        "domain": {"alpha": [2, 5], "beta": [1, 5], "T": [0.1, 30], "n": [1, 5]},
        "symbols": {"m": list(meaning)},
        "formulas": [{"name": f"f{i}", "place": "here"} | e for i, e in enumerate(entries)],
    }
    return ledger(paper, Meanings(conjugate, integrated, biased))


@pytest.mark.parametrize(
    ("entry", "verdict"),
    [
        ({"transcribed": RIGHT}, "proved"),
        ({"transcribed": r"m > 1 \iff T > \beta + n - \alpha", "along": "T"}, "proved"),
        ({"transcribed": r"m < \max(T/n, \alpha/\beta)"}, "checked"),
        ({"transcribed": r"m = \frac{a + T}{\beta + n}", "mended": {"{a": r"{\alpha"}}, "proved"),
        (SIGN, "corrected"),
    ],
)
def test_verdicts(entry, verdict):
    [row] = judged(entry)
    assert (row.verdict, row.printed) == (verdict, entry["transcribed"])
    assert row.impact == "result" * (verdict == "corrected")


@pytest.mark.parametrize(
    "wrong",
    [
        r"m > 1 \iff T < \beta + n - \alpha",
        r"m > 1 \iff T \ge \beta + n - \alpha",
        r"m > 1 \iff T > 1.0001(\beta + n - \alpha)",
        r"m = \begin{cases} (\alpha + T)/(\beta + n) & \text{if } T > 0 \\ 1 & \text{if } T > "
        r"5 \end{cases}",
    ],
)
def test_a_wrong_direction_a_moved_boundary_and_overlapping_cases_are_seen(wrong):
    with pytest.raises(AuditError, match="it fails"):
        judged({"transcribed": wrong, "along": "T"})


@pytest.mark.parametrize(
    "text",
    [
        "m = m",
        r"\alpha + T = T + \alpha",
        "z = m\n\\text{where } z = m",
        r"\text{where } z = m",
        r"T < 0 \implies m = 1",
        r"T < 0 \iff m < 0",
    ],
)
def test_a_row_that_compares_nothing_is_refused(text):
    with pytest.raises(AuditError, match="compares nothing"):
        judged({"transcribed": text})


@pytest.mark.parametrize(
    ("entry", "evidence", "words"),
    [
        (LOST, {"restored": True}, "Restoring 1 lost mark"),
        (SIGN, {"elsewhere": "f0"}, "right in “f0”"),
        (SIGN, {"elsewhere": "f0", "prints": "+ T"}, "has $+ T$ right"),
        (SIGN, {"gives": "premium", "at": {"alpha": 2, "T": 3, "beta": 5, "n": 5}}, "gives -0.1"),
    ],
)
def test_the_three_kinds_of_evidence_for_a_misprint(entry, evidence, words):
    row = judged({"transcribed": r"m = (\alpha + T)/(n + \beta)"}, entry | {"misprint": evidence})[
        1
    ]
    assert row.impact == "misprint" and words in row.explanation


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        (True, "needs evidence"),
        ({"elsewhere": "no such row"}, "needs evidence"),
        ({"restored": True}, "no lost mark"),
        ({"elsewhere": "f1"}, "does not hold"),
        ({"elsewhere": "f0"}, "another result"),
        ({"elsewhere": "f0", "prints": "n"}, "what the right form gains"),
        ({"gives": "premium", "at": {"alpha": 3, "T": 3, "beta": 5, "n": 5}}, "the forms give"),
        ({"gives": "premium", "at": {"alpha": 5, "T": 0, "beta": 5, "n": 5}}, "the forms give"),
    ],
)
def test_a_misprint_without_evidence_is_refused(evidence, message):
    with pytest.raises(AuditError, match=message):
        judged({"transcribed": "n + T > n"}, SIGN | {"misprint": evidence})


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"transcribed": RIGHT}, {"transcribed": RIGHT.replace(" ", "")}], "repeats"),
        ([{"transcribed": SIGN["transcribed"], "mended": SIGN["right"]}], "can be read as"),
        ([SIGN | {"right": {"- T": "+ 2T"}}], "our right form fails"),
        ([{"transcribed": RIGHT, "right": {"+ T": "- T"}}], "holds as it stands"),
        ([{"transcribed": RIGHT, "misprint": {"restored": True}}], "no misprint"),
        ([{"transcribed": RIGHT, "mispirnt": True}], "unknown or missing keys"),
    ],
)
def test_faults_of_the_audit_itself(entries, message):
    with pytest.raises(AuditError, match=message):
        judged(*entries)


def test_an_accusation_needs_a_judge_that_agrees_with_us():
    with pytest.raises(AuditError, match="give its result a judge"):
        judged(SIGN, meaning=["poisson_gamma('mean')"])
    with pytest.raises(AuditError, match="we derive"):
        judged(SIGN, meaning=["poisson_gamma('mean')", "biased()"])


def test_our_own_lemma_is_no_formula_of_the_paper():
    row = audit_formula("convex", conjugate.squared_loss()["convex"])
    assert (row.kind, row.printed) == ("lemma", "")


@pytest.mark.parametrize(
    ("text", "claims", "effect"),
    [
        ("6 %, not 53 %", [], (53.16, 6.0)),
        ("6 %, not 53 %", ["wrong"], ()),
        ("far less", ["wrong"], (53.16, 6.0)),
        ("6 %, not 6 %", ["wrong"], (6.0, 6.0)),
        ("6 %, not 53 %", ["holds"], (53.16, 6.0)),
        ("6 %, not 53 %", ["absent"], (53.16, 6.0)),
    ],
)
def test_a_conclusion_names_wrong_rows_and_states_its_effect(text, claims, effect):
    rows = {"wrong": Row(*"abcdef", impact="result"), "holds": Row(*"abcdef")}
    check_conclusion("6 %, not 53 %", ["wrong"], (53.16, 6.0), rows)
    with pytest.raises(AuditError):
        check_conclusion(text, claims, effect, rows)
