"""Formulas as data: their verdicts, and the faults of the audit itself."""

import pytest
from one_premium import RIGHT, SIGN, judged

from robustcred.audit.claims import AuditError


@pytest.mark.parametrize(
    ("entry", "verdict"),
    [
        ({"transcribed": RIGHT}, "proved"),
        ({"transcribed": r"m > 1 \iff T > \beta + n - \alpha", "along": "T"}, "proved"),
        ({"transcribed": r"m < \max(T/n, \alpha/\beta)"}, "checked"),
        ({"transcribed": r"m = \frac{a + T}{\beta + n}", "mended": {"{a": r"{\alpha"}}, "proved"),
        ({"transcribed": r"m > 1 \iff T > \beta + n - \alpha"}, "checked"),
        (SIGN, "corrected"),
    ],
)
def test_verdicts(entry, verdict):
    [row] = judged(entry)
    assert (row.verdict, row.printed) == (verdict, entry["transcribed"])
    assert row.impact == ("result" if verdict == "corrected" else "")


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


def test_a_judge_confirms_a_formula_that_holds():
    with pytest.raises(AuditError, match="we derive"):
        judged({"transcribed": RIGHT}, meaning=["poisson_gamma('mean')", "biased()"])


@pytest.mark.parametrize(
    "text",
    [
        RIGHT + r" = \frac{\alpha + T + 10^{-13}}{\beta + n}",
        RIGHT + "\n" + r"m = \frac{\alpha + T + 10^{-13}}{\beta + n}",
        r"T > 5 \iff T > 5.000001",
        r"T > 5 \iff T^2 > 25.000001",
        r"T > 5 \text{ and } T < 20.5 \iff T > 5 \text{ and } T < 20.500001",
    ],
    ids=["a link of a chain", "a line", "a boundary", "a curved boundary", "a second boundary"],
)
def test_what_is_false_by_less_than_the_cases_can_see_is_never_proved(text):
    try:
        [row] = judged({"transcribed": text, "along": "T"})
    except AuditError as error:
        assert "it fails" in str(error)
    else:
        assert row.verdict == "checked"
