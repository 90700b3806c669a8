"""Periods: their spellings, order and step, and the words for them."""

import pytest

from robustcred.files import periods


@pytest.mark.parametrize(
    "ordered",
    [
        ["9", "10", "12"],
        ["Q4 2020", "Q1 2021"],
        ["2020-12-31", "2021-01-05"],
        ["31.12.2020", "01.02.2021"],
        ["Nov 2020", "Dec 2020", "Jan 2021"],
        ["-2", "-1", "0"],
        ["11/20", "12/20", "01/21"],
        ["Q3-20", "Q1-21", "Q2-21"],
        ["30/06/09", "31/12/09", "30/06/10"],
        ["09/06/30", "09/12/31", "10/06/30"],
        ["12/31/2020 23:00", "01/01/2021 9:30 AM", "01/01/2021 1:30 PM"],
        ["2020-12-31T09:00:00+00:00", "2020-12-31T10:00:00+00:00"],
        ["31-Dec-09", "15-Jan-10"],
        ["Dec 31, 2020", "Jan 5, 2021"],
        ["202011", "202012", "202101"],
        ["2020.25", "2020.5", "2020.75", "2021.0"],
        ["1999/00", "2000/01"],
        ["year 9", "year 10", "year 120"],
        ["2020-W52", "2020-W53", "2021-W01"],
        ["4Q09", "1Q10"],
        ["99", "00", "01"],
    ],
)
def test_periods_are_ordered_by_time(ordered):
    assert periods.in_order(ordered[::-1]) == ordered


@pytest.mark.parametrize(
    "labels",
    [
        ["01/02/2021", "02/01/2021"],
        ["spring", "autumn"],
        ["09/12/30", "10/06/15"],
    ],
)
def test_periods_without_one_order_are_refused(labels):
    with pytest.raises(ValueError, match="periods"):
        periods.in_order(labels)
