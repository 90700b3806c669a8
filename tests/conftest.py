import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

ROOT = Path(__file__).parents[1]
CASES = json.loads((ROOT / "tests/reference/cases.json").read_text())


@pytest.fixture
def rng():
    return np.random.default_rng(2006)


@pytest.fixture(scope="session")
def hachemeister():
    table = pl.read_csv(ROOT / "notebooks/hachemeister.csv")
    return table["state"], table["average_claim"], table["claims"]


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def close(expected, rel=1e-9):
    """Relative only: pytest's default absolute tolerance would pass any small number."""
    return pytest.approx(expected, rel=rel, abs=1e-300)
