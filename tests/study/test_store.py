"""The store gives back what it was given, and explains a file that it cannot use without harming it."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trials import scenario

from arcs_sim import InputError, run_study
from arcs_sim.study.job import Result
from arcs_sim.study.store import Store, pack

NAMES = st.text(max_size=5)


def change(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def study(folder, **options):
    return run_study(scenario("cr"), out=folder, replicates=40, workers=1, **options)


FIGURES = st.tuples(
    st.dictionaries(NAMES, st.floats(), max_size=3),
    st.dictionaries(NAMES, st.lists(st.floats(), max_size=3).map(np.array), max_size=3),
)


@settings(max_examples=50)
@given(st.lists(FIGURES, min_size=1, max_size=6), st.integers(0, 12))
def test_results_come_back_as_they_went_in(figures, wanted):
    results = [Result(1, place % 2, 3 + place // 2, *each) for place, each in enumerate(figures * 2)]
    with closing(Store(None)) as store:
        store.add(pack(results[2:]) + pack(results[:2]))
        assert store.finished(1, wanted).tolist() == [3 <= each < 3 + len(figures) for each in range(wanted)]
        for design in (0, 1):
            expected = [each for each in results[design::2] if each.replicate < wanted]
            np.testing.assert_equal(list(store.results(1, design, wanted)), expected)


def test_a_store_of_the_first_release_is_refused_whole_until_forced(tmp_path):
    """Its fingerprint is that of this very study, so only its layout tells it apart."""
    fresh = study(tmp_path).replicates
    change(
        path := tmp_path / "study.sqlite",
        """UPDATE study SET fingerprint = substr(fingerprint, -64); DROP TABLE results;
        CREATE TABLE results (point INTEGER, design INTEGER, replicate INTEGER, metrics TEXT, lengths TEXT,
            curves BLOB, PRIMARY KEY (point, design, replicate));
        INSERT INTO results VALUES (0, 0, 0, '{"effect": 0.1}', '{"a": 1}', zeroblob(8));""",
    )
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"other options or versions.*--force"):
        study(tmp_path)
    assert path.read_bytes() == before
    assert study(tmp_path, force=True).replicates.equals(fresh)


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.write_text("a,b\n" * 99), "not a database"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "malformed"),
        (lambda path: path.write_bytes(path.read_bytes()[:16_384].ljust(path.stat().st_size)), "malformed"),
        (lambda path: change(path, "DROP TABLE study; CREATE TABLE mine (a)"), "not a study's"),
        (lambda path: change(path, "ALTER TABLE study RENAME fingerprint TO other"), "no such column"),
        (lambda path: change(path, "UPDATE results SET shapes = '{' WHERE first = 1"), "damaged"),
        (lambda path: change(path, "UPDATE results SET shapes = NULL WHERE first = 1"), "damaged"),
        (lambda path: change(path, "UPDATE results SET floats = zeroblob(8) WHERE first = 1"), "damaged"),
    ],
)
def test_a_damaged_or_foreign_file_is_explained_and_left_as_it_was(tmp_path, harm, cause):
    study(tmp_path)
    harm(path := tmp_path / "study.sqlite")
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"study.sqlite: .*{cause}.*Remove it"):
        study(tmp_path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("make", [lambda path: path.mkdir(), lambda path: path.symlink_to("gone/away")])
def test_a_file_that_cannot_be_opened_is_explained(tmp_path, make):
    make(tmp_path / "study.sqlite")
    with pytest.raises(InputError, match=r"study\.sqlite: .*See that it is a file"):
        study(tmp_path)


def test_an_open_store_keeps_another_study_out(tmp_path):
    study(tmp_path)
    with closing(Store(tmp_path / "study.sqlite")), pytest.raises(InputError, match="Another study is using"):
        study(tmp_path, force=True)


@pytest.mark.parametrize(("name", "advice"), [("study.sqlite", "make room"), (None, "TMPDIR")])
def test_a_full_disk_is_explained_and_keeps_what_was_stored(tmp_path, name, advice):
    with closing(Store(name and tmp_path / name)) as store:
        store.add(pack([Result(0, 0, 0, {"a": 1.0}, {})]))
        store.connection.execute("PRAGMA max_page_count = 1")
        with pytest.raises(InputError, match=advice):
            store.add(pack([Result(0, 0, 1, {}, {"a": np.zeros(99_999)})]))
        assert store.finished(0, 99).nonzero()[0].tolist() == [0]
