"""Written files are checked byte for byte, or read back by the csv module."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcs_sim.tables.write import write_csv


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("written") / "out.csv"

    def write_and_read(frame):
        write_csv(frame, path)
        with path.open(encoding="utf-8", newline="") as stream:
            return list(csv.reader(stream))

    return write_and_read


def test_exact_bytes(tmp_path):
    frame = pd.DataFrame(
        {
            "site": pd.Categorical(["Zürich", None]),
            "n": pd.array([None, -3], dtype="Int64"),
            "x": [-0.1, np.nan],
            "ok": [True, False],
            "day": pd.to_datetime(["2025-03-04", None]),
        },
        index=[7, 8],
    )
    write_csv(frame, tmp_path / "out.csv")
    expected = "site,n,x,ok,day\nZürich,,-0.1,True,2025-03-04 00:00:00\n,-3,,False,\n"
    assert (tmp_path / "out.csv").read_bytes() == expected.encode()


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", "\tx", "\rx", " =1", "-1+1", "-"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_stay_text(written, text, dtype):
    assert written(pd.DataFrame({text: pd.Series([text], dtype=dtype)})) == [[f"'{text}"]] * 2


def test_negative_numbers_stay_numbers_among_text(written):
    frame = pd.DataFrame({"x": [-1, np.float64(-2.5), "-3e-05", "<b>", "a\r=1", None]})
    assert written(frame)[1:] == [["-1"], ["-2.5"], ["-3e-05"], ["<b>"], ["a\r=1"], [""]]


def test_long_frames_keep_every_row_and_every_integer(written):
    frame = pd.DataFrame({"n": np.arange(100_001) + 2**60, "x": 0.5})
    assert written(frame)[1:] == [[str(2**60 + row), "0.5"] for row in range(100_001)]


@given(st.lists(st.floats(allow_nan=False), max_size=8))
def test_floats_round_trip(written, values):
    rows = written(pd.DataFrame({"x": np.array(values)}))[1:]
    assert [float(cell).hex() for (cell,) in rows] == [value.hex() for value in values]
