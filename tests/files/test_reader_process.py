"""Workbooks and Parquet are read in a process of their own, which sends back cells or an error."""

import os

import pytest
import xlsxwriter

import robustcred as rc
from conftest import ROOT
from robustcred._core.messages import Argument
from robustcred.files import sources
from robustcred.files.table import Request

FAULTS = ROOT / "tests/inputs/faults"


@pytest.mark.parametrize("name", ["a.xls", "tz_unused.parquet"])
def test_the_cells_come_back(name):
    found = rc.read_portfolio(FAULTS / name, "risk", "year", loss="loss")
    expected = rc.read_portfolio(FAULTS / "ref.csv", "risk", "year", loss="loss")
    assert found.risk.to_list() == expected.risk.to_list()
    assert found.ratio.tolist() == expected.ratio.tolist()


def test_an_error_comes_back_with_its_arguments(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        for name in ("one", "two"):
            book.add_worksheet(name).write_column(0, 0, ["loss", 1])
    with pytest.raises(ValueError, match=r"^a\.xlsx: the sheets 'one', 'two' all have") as caught:
        rc.read_portfolio(tmp_path / "a.xlsx", loss="loss")
    assert caught.value.args[-1] == Argument("sheet")


def test_a_reader_that_dies_becomes_an_error(capfd):
    with pytest.raises(ValueError, match="damaged, or needs more memory"):
        sources._isolated(os.kill, "not a process", Request({}))
    assert capfd.readouterr().err == ""
