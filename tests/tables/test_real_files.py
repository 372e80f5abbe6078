"""Four public trials, against pandas with settings made for each file and against their published counts."""

from datetime import datetime

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_table
from arcs_sim.tables.table import Labels


@pytest.mark.parametrize(
    ("file", "delimiter", "patients"),
    [("actg175.txt", " ", 2139), ("opt.csv", ",", 823), ("indo_rct.csv", ",", 602), ("cgd0.csv", ",", 128)],
)
def test_every_column_matches_pandas(shared, file, delimiter, patients):
    table = read_table(shared / "data" / file)
    frame = pd.read_csv(shared / "data" / file, sep=delimiter, dtype=str, keep_default_na=False)
    assert (len(table), table.names) == (patients, list(frame.columns))
    for name in table.names:
        cells = [None if cell.strip() in ("", ".", "NA", "NA_NA") else cell.strip() for cell in frame[name]]
        column = table.column(name)
        if isinstance(column, Labels):
            assert [column.levels[code] if code >= 0 else None for code in column.codes] == cells
            assert not any(level.replace(".", "").isdigit() for level in column.levels)
        else:
            assert_array_equal(column, [float(cell or "nan") for cell in cells])


def test_recruitment_dates_span_the_published_period(shared):
    dates = read_table(shared / "data" / "cgd0.csv", ReadOptions(date_order="mdy")).dates("random")
    assert (min(dates), max(dates)) == (datetime(1988, 8, 28), datetime(1989, 3, 21))
