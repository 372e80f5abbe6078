"""Files of statistical programs. Expected values are those handed to the writer: pyreadstat, pandas, pyarrow,
xlwt, or R itself through tests/fixtures/r/make.R.
"""

import bz2
import gzip
import lzma
import sys
from datetime import date, datetime
from decimal import Decimal
from math import nan
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import rdata
import xlwt
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError
from arcs_sim.scenario.load import load_setup
from arcs_sim.tables.limits import LIMITS
from arcs_sim.tables.read import read_table

R_FILES = Path(__file__).parents[1] / "fixtures/r"


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet, day = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for row, values in enumerate([list(frame), *frame.astype(object).to_numpy().tolist()]):
        for column, value in enumerate(values):
            if not pd.isna(value):
                sheet.write(row, column, value, *[day] * isinstance(value, date))
    book.save(path)


def packed(compress):
    return lambda frame, path: path.write_bytes(compress(frame.to_csv(index=False).encode()))


def write_rds(frame, path):
    rdata.write_rds(path, frame.astype({"seen": str, "site": object}).astype({"seen": object}))


WRITERS = {
    "csv.gz": packed(gzip.compress),
    "csv.bz2": packed(bz2.compress),
    "csv.xz": packed(lzma.compress),
    "xls": write_xls,
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: pyreadstat.write_dta(frame, path, version=10),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "v8.xpt": pyreadstat.write_xport,
    "rds": write_rds,
}


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"age": rng.integers(30, 80, 30), "dose": rng.normal(2, 1, 30).round(3)})
    frame["site"] = rng.choice(["Bern", "Rome, EUR", "Oslo"], 30)
    frame["seen"] = [date(2025, 3, 1 + row) for row in range(30)]
    frame["y"] = np.where(np.arange(30) % 7 == 3, nan, rng.normal(size=30))
    return frame


@pytest.fixture
def saved(tmp_path):
    """Return the bytes that a writer makes of a table."""

    def save(write, table, **settings):
        write(table, tmp_path / "saved", **settings)
        return (tmp_path / "saved").read_bytes()

    return save


@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_gives_the_same_trial_as_its_csv(trial, tmp_path, ending):
    trial.to_csv(tmp_path / "trial.csv", index=False)
    WRITERS[ending](trial, tmp_path / f"trial.{ending}")
    setups = []
    for file in ("trial.csv", f"trial.{ending}"):
        (tmp_path / "scenario.toml").write_text(
            f'patients = 30\n[covariates]\nkind = "cohort"\nfile = "{file}"\n'
            'columns = ["age", "dose", "site"]\n'
            f'[outcome]\ncolumn = "y"\n[arrivals]\nkind = "recorded"\nfile = "{file}"\ncolumn = "seen"\n'
            '[[designs]]\nmethod = "cr"\n'
        )
        setups.append(load_setup(tmp_path / "scenario.toml"))
    assert_array_equal(setups[1].cohort.outcomes, trial.y)
    assert setups[1].start == datetime(2025, 3, 1)
    assert setups[1].fingerprint() == setups[0].fingerprint()


@pytest.mark.parametrize("ending", WRITERS)
def test_a_file_that_was_cut_short_is_refused(read, saved, trial, ending):
    data = saved(WRITERS[ending], trial)
    with pytest.raises(InputError, match=r"data\.csv.* (again|CSV)"):
        read(data[: len(data) // 2 + 1])


@pytest.mark.parametrize("ending", ["parquet", "sav", "dta", "xpt", "rds", "xls"])
def test_the_limits_hold_in_each_format(read, saved, trial, ending, monkeypatch):
    monkeypatch.setitem(LIMITS, "rows", 29)
    with pytest.raises(InputError, match="limit of 29 rows"):
        read(saved(WRITERS[ending], trial))


def test_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setitem(LIMITS, "unpacked bytes", 1000)
    with pytest.raises(InputError, match="1,000 unpacked bytes"):
        read(gzip.compress(b"a,b\n" + b"1,2\n" * 300))


@pytest.mark.parametrize(
    ("ending", "library"), [("sav", "pyreadstat"), ("parquet", "pyarrow"), ("rds", "rdata.parser")]
)
def test_a_missing_library_names_the_extra(read, saved, trial, ending, library, monkeypatch):
    data = saved(WRITERS[ending], trial)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"\[formats\]"):
        read(data)


@pytest.fixture
def coded(saved):
    frame = pd.DataFrame({"sex": [2, 9, 1, 2], "pain": [0, -8, 4, 7], "region": ["1", "2", "X", "1"]})
    return saved(
        pyreadstat.write_sav,
        frame,
        variable_value_labels={
            "sex": {1: "male", 2: "female", 9: "refused"},
            "pain": {0: "none"},
            "region": {"1": "NA", "2": "EU"},
        },
        missing_ranges={"sex": [9], "pain": [{"lo": -9, "hi": -1}], "region": ["X"]},
    )


def test_spss_labels_and_declared_missing_values(read, coded):
    table = read(coded)
    assert table.column("sex").by_row() == ["female", None, "male", "female"]
    assert table.column("region").by_row() == ["NA", "EU", None, "NA"]
    assert_array_equal(table.column("pain"), [0, nan, 4, 7])
    assert "pain: read as numbers, though 0 is 'none'" in table.notes
    assert table.place(0) == "data.csv, row 1"


def test_a_setting_may_give_the_label_or_the_code(read, coded):
    assert read(coded).labels("sex", ["1", "2"]).by_row() == ["2", None, "1", "2"]
    for word in ("female", 2):
        assert read(coded, where={"sex": word}).numbers("pain").tolist() == [0, 7]
        assert read(coded, missing=[f"sex={word}"]).labels("sex").levels == ("male",)


def test_stata_labels_lettered_missing_values_and_single_precision(read, saved):
    frame = pd.DataFrame({"weight": np.float32([70.1, 1.234]), "arm": pd.Categorical(["drug", "placebo"])})
    table = read(saved(pd.DataFrame.to_stata, frame, write_index=False))
    assert table.column("weight").tolist() == [70.1, 1.234]
    assert table.column("arm").levels == ("drug", "placebo")
    frame = pd.DataFrame({"age": [61, "a"], "n": [1, 2]})
    table = read(saved(pyreadstat.write_dta, frame, missing_user_values={"age": ["a"]}))
    assert_array_equal(table.column("age"), [61, nan])


@pytest.mark.parametrize(
    "style", ["DATE9.", "DATE11.", "YYMMDD10.", "E8601DA10.", "DDMMYYP10.", "DATETIME22.3", "E8601DT19."]
)
def test_sas_dates_count_from_1960(read, saved, style):
    count = (date(2025, 3, 4) - date(1960, 1, 1)).days * (86_400 if "TIME" in style or "DT" in style else 1)
    data = saved(pyreadstat.write_xport, pd.DataFrame({"seen": [count]}), variable_format={"seen": style})
    assert read(data).dates("seen") == [datetime(2025, 3, 4)]


def test_sas_labels_come_from_a_catalog_beside_the_file(tmp_path, monkeypatch):
    """Only SAS can write a catalog, so the library's answer is a stand-in."""
    frame = pd.DataFrame({"sex": [2, 1]})
    pyreadstat.write_xport(frame, tmp_path / "trial.xpt", variable_format={"sex": "SEXF6."})
    (tmp_path / "formats.sas7bcat").write_bytes(b"damaged")
    with pytest.raises(InputError, match=r"formats\.sas7bcat cannot be read"):
        read_table(tmp_path / "trial.xpt")
    catalog = SimpleNamespace(value_labels={"SEXF": {1.0: "male", 2.0: "female"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, catalog))
    assert read_table(tmp_path / "trial.xpt").column("sex").levels == ("female", "male")


def test_a_sas_data_set(read, shared):
    assert read((shared / "faults/tiny.sas7bdat").read_bytes()).column("y").tolist() == [1, 2, 3]


def test_a_transport_file_with_two_data_sets_is_refused(read, saved, trial):
    data = saved(WRITERS["xpt"], trial)
    with pytest.raises(InputError, match="several data sets"):
        read(data + data[240:])


def test_a_legacy_code_page_can_be_named(read, saved):
    data = saved(pyreadstat.write_xport, pd.DataFrame({"site": ["Z?rich"]})).replace(b"Z?r", b"Z\xfcr")
    with pytest.raises(InputError, match="encoding ="):
        read(data)
    assert read(data, encoding="cp1252").texts("site") == ["Zürich"]


def test_parquet_types(read, saved):
    columns = {
        "number": [2**53 + 1, None],
        "weight": pa.array([70.1, None], pa.float32()),
        "dose": [Decimal("1.250"), Decimal("2")],
        "site": pa.array(["101", "102"]).dictionary_encode(),
        "dosed": [pd.Timestamp("2025-03-04 14:30", tz="Europe/Berlin"), None],
        "smoker": [True, None],
        "nested": [[1], [2, 3]],
    }
    data = saved(pa.parquet.write_table, pa.table(columns))
    table = read(data)
    assert table.names == list(columns)[:-1]
    assert table.texts("number") == ["9007199254740993", None]
    assert_array_equal(table.column("weight"), [70.1, nan])
    assert table.column("site").levels == ("101", "102")
    assert table.dates("dosed") == [datetime(2025, 3, 4, 13, 30), None]
    assert table.texts("smoker") == ["TRUE", None]
    assert table.column("dose").tolist() == read(data, decimal=",").column("dose").tolist() == [1.25, 2]


@pytest.mark.parametrize(
    ("file", "sheet"), [("trial.rds", None), ("version2.rds", None), ("workspace.rda", "trial")]
)
def test_a_data_frame_as_r_saves_it(read, file, sheet):
    table = read((R_FILES / file).read_bytes(), sheet=sheet)
    assert table.texts("patient") == ["007", "Zoë", "P3"]
    assert_array_equal(table.column("age"), [61, nan, 47])
    assert_array_equal(table.column("weight"), [70.1, 1.234, nan])
    assert table.column("region").by_row() == ["NA", "EU", None]
    assert table.column("site").levels == ("101", "102")
    assert table.texts("smoker") == ["TRUE", None, "FALSE"]
    assert table.dates("seen") == [datetime(2025, 3, 4), None, datetime(1959, 12, 31)]
    assert table.dates("dosed") == [datetime(2025, 3, 4, 0, 30), datetime(2025, 7, 1, 14), None]
    assert table.column("row").tolist() == [1, 2, 3]


def test_a_tibble_from_haven(read):
    table = read((R_FILES / "workspace.rda").read_bytes(), sheet=2)
    assert table.column("sex").by_row() == ["female", None, "male"]
    assert_array_equal(table.column("pain"), [3, nan, 0])
    assert table.column("arm").levels == ("placebo", "drug")
    assert table.texts("number") == ["9007199254740993", None, "2"]
    assert table.column("scaled").tolist() == [-1, 0, 1]
    assert not table.has("nested") and "nested skipped" in table.notes[-2]


@pytest.mark.parametrize(
    ("file", "sheet", "message"),
    [
        ("workspace.rda", None, "trial, visits. Choose one"),
        ("workspace.rda", "vists", "Did you mean 'visits'"),
        ("vector.rds", None, "holds no data frame"),
    ],
)
def test_an_r_file_must_point_to_one_data_frame(read, file, sheet, message):
    with pytest.raises(InputError, match=message):
        read((R_FILES / file).read_bytes(), sheet=sheet)
