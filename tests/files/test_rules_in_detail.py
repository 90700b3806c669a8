"""Single rules for totals, sums, headers, layouts and labels, each on a table of a few rows."""

import pytest

import robustcred as rc


@pytest.fixture
def read(tmp_path):
    def read(text, *labels, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return rc.read_portfolio(tmp_path / "a.csv", *labels, **options)

    return read


def test_a_mistyped_total_is_invalid_if_half_of_its_series_adds_up(read):
    text = "r,t,x\nA,2021,1\nA,2022,2\nB,2021,4\nB,2022,8\nTotal,2021,5\nTotal,2022,19\n"
    with (
        pytest.warns(UserWarning, match="left out line 6: totals of other rows"),
        pytest.raises(ValueError, match="line 7 looks like a totals row, but is no sum"),
    ):
        read(text, "r", "t", loss="x")


def test_a_period_called_total_in_a_long_table_is_refused_as_a_row(read):
    text = "r,t,x\nA,2021,1\nA,2022,2\nA,Total,9\nB,2021,4\nB,2022,8\nB,Total,20\n"
    with pytest.raises(ValueError, match="line 4 looks like a totals row, but is no sum"):
        read(text, "r", "t", loss="x")


def test_a_negative_total_is_left_out_like_any_other(read):
    with (
        pytest.warns(UserWarning, match="line 3: a negative loss"),
        pytest.warns(UserWarning, match="left out line 5: totals of other rows"),
    ):
        rows = read("r,x\nA,10\nB,-40\nC,5\nTotal,-25\n", "r", loss="x")
    assert rows.risks.to_list() == ["A", "B", "C"]


def test_a_ratio_of_zero_keeps_its_weight_when_rows_are_summed(read):
    rows = read("r,x,e\nA,0,3\nA,8,1\nB,1,1\n", "r", ratio="x", exposure="e", sum=True)
    assert rows.ratio.tolist() == [2, 1]
    assert rows.exposure.tolist() == [4, 1]


def test_a_dash_before_rising_numbers_is_no_minus(read):
    rows = read("r,x-1,x-2,x-3\nA,1,2,4\nB,5,6,9\n", "r", loss="x*")
    assert rows.period.to_list() == ["1", "2", "3"] * 2


def test_a_wide_line_without_a_label_keeps_the_periods_that_it_has(read):
    with pytest.warns(UserWarning, match="left out line 2, in period '2022': no value"):
        rows = read("x2021,x2022\n1,\n5,8\n2,9\n", loss="x*")
    assert rows.risks.to_list() == ["1", "2", "3"]
    assert rows.total(rows.exposure).tolist() == [1, 2, 2]


def test_the_labels_of_groups_lose_their_padding(read):
    rows = read("g,r,x\nN,A,1\nN\u00a0,B,2\n S ,C,7\n", "r", loss="x", group="g")
    assert rows.hierarchy[0].to_list() == ["N", "N", "S"]
