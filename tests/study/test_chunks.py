"""Every missing replicate runs once, in chunks of the right length, wherever it can."""

import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trials import COMMAND, scenario

from arcs_sim import InputError, run_study
from arcs_sim.study.chunks import Backlog, Finished, finish

TWO_DESIGNS = SimpleNamespace(scenario=SimpleNamespace(designs=range(2)))


def sent(stored, costs, workers):
    """Return the chunks of points whose replicates take these seconds each."""
    backlog = Backlog(
        [SimpleNamespace(point=point, setup=TWO_DESIGNS) for point in range(len(stored))], stored
    )
    chunks = [
        backlog.note(Finished(job.point, numbers, costs[job.point] * len(numbers), []))
        for job, numbers in backlog.chunks(lambda: workers)
    ]
    assert backlog.left == 0 and not list(backlog.chunks())
    return chunks


@given(st.lists(st.lists(st.booleans(), min_size=1), max_size=3), st.floats(0, 9), st.integers(1, 99))
def test_each_missing_replicate_is_sent_once(stored, cost, workers):
    chunks = sent([np.array(flags) for flags in stored], [cost] * 3, workers)
    assert [(chunk.point, number) for chunk in chunks for number in chunk.numbers] == [
        (point, number) for point, flags in enumerate(stored) for number, flag in enumerate(flags) if not flag
    ]


@pytest.mark.parametrize(("workers", "seconds", "replicates"), [(2, 0.5, 20_000), (200, 2, 1_000_000)])
def test_chunks_take_their_time_at_a_fast_point_and_at_a_slow_one_after_it(workers, seconds, replicates):
    chunks = sent([np.zeros(replicates, bool)] * 2, [1 / 400, 1 / 16], workers)
    for point in (0, 1):
        times = [chunk.seconds for chunk in chunks if chunk.point == point]
        assert max(times) <= seconds * 1.001 and np.median(times) >= 0.85 * seconds


def test_a_chunk_holds_at_most_2000_trials():
    assert max(len(chunk.numbers) for chunk in sent([np.zeros(99_000, bool)], [1e-6], 1)) == 1_000


def test_a_worker_that_joins_between_checks_runs_nothing_for_other_versions():
    with pytest.raises(InputError, match="Install the same on both"):
        finish(None, range(1), "arcs-sim 0.0 with numpy 1.0")


@pytest.mark.parametrize("setting", ["JOBLIB_MULTIPROCESSING=0", "JOBLIB_MULTIPROCESSING=no"])
def test_a_study_that_can_have_no_workers_goes_on_alone(tmp_path, setting):
    flags = ["--replicates", "9", "--workers", "2", "--no-report", "--set", 'designs=[{method="cr"}]']
    ended = subprocess.run(
        [*COMMAND, "study", "example1", "--out", tmp_path, *flags],
        env=os.environ | dict([setting.split("=")]),
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0 and "goes on in this one" in ended.stderr
    assert len((tmp_path / "replicates.csv").read_text().splitlines()) == 10


def test_workers_that_fail_to_start_lose_no_chunk_that_they_were_given(monkeypatch):
    def refuse(pool, tasks):
        next(tasks)
        raise BlockingIOError(11, "Resource temporarily unavailable")

    monkeypatch.setattr("joblib.Parallel.__call__", refuse)
    one, two = (run_study(scenario("cr"), replicates=9, workers=workers).replicates for workers in (1, 2))
    assert two.equals(one)


@pytest.fixture
def start():
    """Starts Dask's processes on loopback, each after running some code of the test's."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def run(role, code, *words):
            main = f"import sys, numpy; {code}; from distributed.cli.dask_{role} import main; main()"
            flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-c", main, *flags, *words]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
            stack.callback(process.kill)
            mark = "Scheduler at:" if role == "scheduler" else "Registered to:"
            return process, next(line for line in process.stderr if mark in line).split()[-1]

        yield run


ABSENT, OTHER = "sys.modules['arcs_sim'] = None", "numpy.__version__ += '.post1'"


def test_a_scheduler_without_arcs_sim_is_refused(start):
    _, address = start("scheduler", ABSENT, "--port", "0")
    with pytest.raises(InputError, match="the scheduler cannot load arcs-sim"):
        run_study(scenario("cr"), replicates=9, scheduler=address)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_an_unfit_worker_is_refused_before_any_replicate(start):
    _, address = start("scheduler", "pass", "--port", "0")
    for code, fault in ((ABSENT, "cannot load arcs-sim"), (OTHER, r"has arcs-sim \S+ with numpy \S+post1")):
        worker, _ = start("worker", code, address, "--no-nanny", "--nthreads", "1")
        with pytest.raises(InputError, match=f"the worker at tcp://127.0.0.1:.* {fault}"):
            run_study(scenario("cr"), replicates=9, scheduler=address, progress=pytest.fail)
        worker.kill()
        worker.wait()


def test_a_worker_without_arcs_sim_that_joins_later_is_reported(start):
    _, address = start("scheduler", "pass", "--port", "0")
    good, _ = start("worker", "pass", address, "--no-nanny", "--nthreads", "1")

    def swap(done, total):
        if good.poll() is None:
            good.kill()
            good.wait()
            start("worker", ABSENT, address, "--no-nanny", "--nthreads", "1")

    with pytest.raises(InputError, match=r"worker.* cannot load .*arcs_sim"):
        run_study(scenario("cr"), replicates=999, scheduler=address, progress=swap)


def test_a_scheduler_that_dies_is_a_clear_error_that_keeps_what_was_done(start, tmp_path):
    scheduler, address = start("scheduler", "pass", "--port", "0")
    start("worker", "pass", address, "--no-nanny", "--nthreads", "1")
    with pytest.raises(InputError, match="the cluster failed"):
        run_study(
            scenario("cr"),
            replicates=999,
            out=tmp_path,
            scheduler=address,
            progress=lambda *_: scheduler.kill(),
        )
    seen = []
    run_study(
        scenario("cr"), replicates=9, out=tmp_path, workers=1, progress=lambda done, _: seen.append(done)
    )
    assert seen[0] > 1
