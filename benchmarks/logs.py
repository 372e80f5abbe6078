"""Replay and audit against a log's size, and how soon the commands answer."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from arcs_sim import audit, load_scenario, replay, simulate
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.scenario.protocol import Protocol, load_protocol
from benchmarks.reporting import best_seconds, markdown, run_command

DATE = "2027-01-04"


def reading(folder: Path, patients: int) -> list[object]:
    """Time a log whose design has no refits."""
    path = folder / f"{patients}.jsonl"
    record = simulate(load_scenario("example1", {"patients": patients, "covariates.count": 20}), "cov")
    record.save(path)

    def tables() -> object:
        replayed = replay(path)
        return replayed.patients, replayed.imbalance, replayed.timeline

    times = best_seconds(tables), best_seconds(lambda: audit(path, confirm=False))
    return [
        f"{patients:,}",
        f"{len(record.log):,}",
        *(f"{1e6 * seconds / len(record.log):.0f}" for seconds in times),
    ]


def enrolling(folder: Path, count: int) -> list[object]:
    """Time the 1,001st patient, who must also wait for a refit on 1,000 outcomes."""
    path, rows = (
        folder / f"live{count}.jsonl",
        np.random.default_rng(0).normal(size=(1_001, count + 1)).tolist(),
    )
    open_trial(
        path,
        load_protocol("example1", None, {"patients": 2_000, "covariates.count": count, "start_date": DATE}),
        seed=1,
    )
    entries = []
    for number, (noise, *values) in enumerate(rows):
        covariates, common = (
            {f"x{j + 1}": value for j, value in enumerate(values)},
            {"patient": str(number), "date": DATE},
        )
        entries += [
            {"type": "enroll", "covariates": covariates, **common},
            {"type": "outcome", "value": 3 * values[0] + noise, **common},
        ]
    Desk(path).enter(*entries[:-2])
    words = ["--patient", "new", "--date", DATE, *(f"{name}={value}" for name, value in covariates.items())]
    seconds = [
        run_command("trial", "enroll", shutil.copy(path, folder / "copy.jsonl"), *words)[0] for _ in range(5)
    ]
    return [
        f"`trial enroll` after 1,000 patients, {count} covariates, with a refit",
        f"{np.median(seconds):.2f}",
    ]


def feeding(folder: Path, patients: int) -> float:
    """Return the CPU seconds of a feed under `cr`, a line at a time, with start-up left out."""
    path = folder / f"feed{patients}.jsonl"
    settings = {"covariates": {"age": "number"}, "start_date": DATE, "designs": [{"method": "cr"}]}
    open_trial(path, Protocol.model_validate(settings), seed=1)
    desk, start = Desk(path), time.process_time()
    for number in range(patients):
        entry = {"type": "enroll", "patient": f"P{number}", "date": DATE, "site": f"S{number % 20}"}
        desk.enter(entry | {"covariates": {"age": 50}}, more=True)
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        markdown(
            ["Patients", "Events", "Replay, µs an event", "Audit, µs an event"],
            (reading(Path(scratch), size) for size in (500, 5_000, 50_000)),
        )
        helping = ["`--help`", f"{np.median([run_command('--help')[0] for _ in range(5)]):.2f}"]
        markdown(
            ["Command", "Seconds, start-up included"],
            [helping, *(enrolling(Path(scratch), count) for count in (20, 150))],
        )
        _, few, many = (feeding(Path(scratch), patients) for patients in (10, 1_000, 10_000))
        markdown(["Feed of 1,000, s", "Of 10,000", "Ratio"], [[f"{x:.2f}" for x in (few, many, many / few)]])
