"""Small trials, and ways to write and forge their logs, for the tests to share."""

import hashlib
import json
import subprocess
import sys

import numpy as np

from arcs_sim import load_scenario, simulate
from arcs_sim.scenario.designs import METHODS

DAY = 86_400
COMMAND = [sys.executable, "-m", "arcs_sim"]
STAGE = {"name": "stage", "levels": ["i", "ii", "iii"]}
ALL_METHODS = list(METHODS)


def direction(*designs):
    """The key that says which outcome is better, if one of these designs needs it."""
    return {"analysis.better": "higher"} if any(each.get("method") == "thompson" for each in designs) else {}


def scenario(design="arcs-cov", **overrides):
    """Example 1 with 60 patients and 6 covariates. In a keyword, __ stands for a dot."""
    designs = design if isinstance(design, list) else [design]
    tables = [{"method": each} if isinstance(each, str) else each for each in designs]
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    keys = direction(*tables) | keys
    return load_scenario("example1", {"patients": 60, "covariates.count": 6, "designs": tables, **keys})


def trial(design="arcs-cov", **overrides):
    return simulate(scenario(design, **overrides))


def of_type(log, kind):
    return [event for event in log if event.type == kind]


def arms(record):
    return [event.arm for event in of_type(record.log, "patient_randomized")]


def arrays(record):
    """The covariates, signs and outcomes, read from the events alone."""
    covariates = np.array([event.covariates for event in of_type(record.log, "patient_arrived")], dtype=float)
    signs = np.array([1.0 if arm == "treatment" else -1.0 for arm in arms(record)])
    seen = {event.patient: event.value for event in of_type(record.log, "outcome_observed")}
    outcomes = np.array([seen.get(event.patient, np.nan) for event in of_type(record.log, "patient_arrived")])
    return covariates, signs, outcomes


def mahalanobis(values, signs):
    """(n/2)·δ'Σ⁻¹δ, as the paper defines it."""
    gap = values[signs > 0].mean(axis=0) - values[signs < 0].mean(axis=0)
    return len(signs) / 2 * gap @ np.linalg.solve(np.atleast_2d(np.cov(values.T)), gap)


def saved(record, folder):
    path = folder / "events.jsonl"
    path.unlink(missing_ok=True)
    record.save(path)
    return path


def lines_of(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def nth(events, kind, place=0):
    return [seq for seq, event in enumerate(events) if event["type"] == kind][place]


def rechain(path, events):
    """Write events as a careful forger would: renumbered, with every link repaired."""
    prev, lines = "0" * 64, []
    for seq, event in enumerate(events):
        lines.append(json.dumps(event | {"seq": seq, "prev": prev}).encode())
        prev = hashlib.sha256(lines[-1]).hexdigest()
    path.write_bytes(b"\n".join(lines) + b"\n")
    return path


def hashed_uniform(key):
    """The documented draw: the first 53 bits of the key's SHA-256."""
    return (int(hashlib.sha256(key.encode()).hexdigest()[:16], 16) >> 11) / 2**53


def command(*words, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=300, **options
    )
