"""Totals as pivot tables and databases write them, and data that only look like totals."""

import warnings

import pytest

import robustcred as rc

COMPACT = "r,e,x\nNorth,5,70\nA,2,30\nB,3,40\nSouth,10,31\nC,4,20\nD,6,11\n"
QUARTERS = """r,21Q1,21Q2,2021,22Q1,22Q2{}
A,1,2,3,7,5{}
B,5,6,11,2,2{}
C,9,8,17,1,4{}
D,4,9,13,3,8{}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, *labels, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows = rc.read_portfolio(tmp_path / "a.csv", *labels, **options)
        return rows, "\n".join(str(each.message) for each in caught)

    return read


def test_a_year_among_its_quarters_is_named(read):
    rows, said = read(QUARTERS.format(*[""] * 5), "r", loss="2*")
    assert "period '2021': each equals the sum of those next to it" in said
    assert "2021" in rows.describe()[-3]


def test_a_total_column_beside_unmarked_years_is_left_out(read):
    text = QUARTERS.format(",2022,2 total", ",12,15", ",4,15", ",5,22", ",11,24")
    rows, said = read(text, "r", loss="2*")
    assert rows.period.n_unique() == 6 and "period '2021', '2022': each equals" in said


def test_a_grand_total_beside_unmarked_subtotals_is_left_out(read):
    rows, said = read(COMPACT + "Grand Total,15,101\n", "r", loss="x", exposure="e")
    assert len(rows.risks) == 6 and "risk 'North', 'South': each equals" in said


def test_an_unmarked_grand_total_does_not_hide_the_subtotals(read):
    lines = ["A,1,20,3,8", "B,2,10,4,9", "N,3,30,7,17", "C,5,7,1,1", "D,4,1,2,5", "S,9,8,3,6"]
    _, said = read("r,21,22,23,24\n" + "\n".join([*lines, "Firm,12,38,10,23"]), "r", loss="2*")
    assert "risk 'N', 'S': each equals" in said


@pytest.mark.parametrize("mark", ["NULL", r"\N"])
def test_a_database_marks_its_totals_with_a_missing_label(read, mark):
    text = "r,t,x\nA,1,3\nA,2,4\nA,?,7\nB,1,10\nB,2,6\nB,?,16\n?,?,23\n".replace("?", mark)
    rows, said = read(text, "r", "t", loss="x")
    assert rows.ratio.tolist() == [3, 4, 10, 6] and "line 4, 7, 8: totals" in said


def test_a_code_may_begin_with_a_word_for_a_total(read):
    assert len(read("r,x\nA,10\nB,20\nC,7\nTotal_2021,37\n", "r", loss="x")[0].risks) == 3


def test_a_cover_called_all_risks_is_no_total_of_claim_free_policies(read):
    text = "r,cover,e,n\nA,Basic,0.5,0\nB,Basic,0.5,0\nC,All risks,1,0\nD,Basic,1,3\n"
    assert len(read(text, "r", claims="n", exposure="e")[0].risks) == 4


def test_an_unmarked_line_for_all_does_not_hide_a_period_of_totals(read):
    text = "r,t,x\nA,1,3\nA,2,4\nA,1-2,7\nB,1,10\nB,2,6\nB,1-2,16\nFirm,1-2,23\n"
    assert "period '1-2' equals the sum of all the others" in read(text, "r", "t", loss="x")[1]
