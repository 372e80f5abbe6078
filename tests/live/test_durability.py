"""No announced allocation is lost or changed by a cut, a kill, a full disk or a race."""

import errno
import fcntl
import itertools
import json
import os
import random
import signal
import subprocess
import time

import pytest
from desks import opened, stream
from trials import COMMAND, of_type

from arcs_sim import InputError, audit, read_log
from arcs_sim.live.desk import Desk

DESIGN = {"method": "arcs-m", "initial": 10, "batch": 2, "min_outcomes": 5}


def allocations(path):
    return {event.patient: event.arm for event in of_type(read_log(path), "patient_randomized")}


def announced(answer):
    return answer["also_randomized"] | ({answer["patient"]: answer["arm"]} if answer.get("arm") else {})


def feed(count):
    """In pairs, an outcome can only follow its patient's partner."""
    entries = list(stream(count))
    return [entries[start + step] for start in range(0, 2 * count, 4) for step in (0, 2, 1, 3)]


@pytest.mark.parametrize("ending", [b"\n", pytest.param(b"\r\n", marks=pytest.mark.slow)])
def test_a_trial_cut_at_every_byte_carries_on_to_the_same_log(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    path, entries = opened(tmp_path, method="arm"), [*feed(2), {"type": "close", "date": "2027-01-03"}]
    Desk(path).enter(*entries)
    whole = path.read_bytes()
    data = whole.replace(b"\n", ending)
    for cut in range(whole.index(b"\n"), len(data)):
        path.write_bytes(data[:cut])
        Desk(path).enter(*entries)
        assert path.read_bytes().splitlines() == whole.splitlines(), cut


def test_a_trial_cut_after_any_event_carries_on_through_its_refits(tmp_path):
    path, entries = opened(tmp_path, **DESIGN), feed(14)
    Desk(path).enter(*entries)
    lines = path.read_bytes().splitlines(keepends=True)
    assert of_type(read_log(path), "selection_updated")
    for kept in range(1, len(lines)):
        path.write_bytes(b"".join(lines[:kept]) + lines[kept][:40])
        Desk(path).enter(*entries)
        assert path.read_bytes() == b"".join(lines)
        assert (tmp_path / "live.jsonl.torn").read_bytes().endswith(lines[kept][:40] + b"\n")


@pytest.mark.parametrize("call", ["write", "fsync", "ftruncate"])
def test_each_write_failing_in_turn_loses_nothing(tmp_path, monkeypatch, call):
    entries, real = feed(12), getattr(os, call)
    Desk(reference := opened(tmp_path, **DESIGN)).enter(*entries)
    for doomed in itertools.count():
        path, calls, failed = opened(tmp_path, f"{doomed}.jsonl", **DESIGN), itertools.count(), False

        def failing(descriptor, *rest, calls=calls, doomed=doomed, path=path):
            if os.path.samestat(os.fstat(descriptor), path.stat()) and next(calls) == doomed:
                if call == "write":
                    real(descriptor, rest[0][: len(rest[0]) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(descriptor, *rest)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", lambda descriptor: None)
            patch.setattr(os, call, failing)
            desk = Desk(path)
            for entry in entries:
                before = path.read_bytes()
                try:
                    desk.enter(entry)
                except InputError as error:
                    failed = True
                    assert "No space left" in str(error) and path.read_bytes() == before
                    desk.enter(entry)
        assert path.read_bytes() == reference.read_bytes()
        if not failed:
            break
    assert doomed == len(entries)


def test_an_arm_is_returned_only_after_its_event_is_synced(tmp_path, monkeypatch):
    path, synced = opened(tmp_path), []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_size))
    for _ in range(2):
        Desk(path).enter(next(stream(1)))
    assert synced == [path.stat().st_size] * 2


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.slow
def test_a_writer_killed_at_random_200_times_loses_no_announced_arm(tmp_path):
    entries, chance = feed(40), random.Random(1)
    Desk(reference := opened(tmp_path, **DESIGN)).enter(*entries)
    done = len(entries)
    for kill in range(200):
        if done == len(entries):
            path, done, told = opened(tmp_path, f"{kill}.jsonl", **DESIGN), 0, {}
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                desk = Desk(path)
                for entry in itertools.chain(entries[done:], itertools.repeat(entries[0])):
                    os.write(writing, json.dumps(announced(desk.enter(entry)[0])).encode() + b"\n")
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as answers:
            lines = [answers.readline()]
            time.sleep(chance.uniform(0, 0.008))
            os.kill(child, signal.SIGKILL)
            assert os.waitpid(child, 0)[1] == signal.SIGKILL
            lines += answers.readlines()
        done = min(done + len(lines), len(entries))
        for line in lines:
            told |= json.loads(line)
        assert told.items() <= allocations(path).items()
        assert reference.read_bytes().startswith(path.read_bytes())


def test_macos_is_told_to_flush_the_drive_too(tmp_path, monkeypatch):
    path, calls = opened(tmp_path), []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, call: calls.append((call, path.stat().st_size)))
    Desk(path).enter(next(stream(1)))
    assert calls == [(51, path.stat().st_size)]


def test_two_racing_writers_never_fork_the_log_though_it_has_two_names(tmp_path):
    path = opened(tmp_path, method="minimization")
    (link := tmp_path / "link.jsonl").hardlink_to(path)
    writers = [
        subprocess.Popen(
            [*COMMAND, "trial", "feed", name], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        for name in (path, link)
    ]
    feeds, told = [[json.dumps(entry) + "\n" for entry in stream(60, prefix)] for prefix in "AB"], {}
    for lines in zip(*feeds, strict=True):  # Both get a line at the same moment.
        for writer, line in zip(writers, lines, strict=True):
            writer.stdin.write(line)
            writer.stdin.flush()
        for writer in writers:
            told |= announced(json.loads(writer.stdout.readline()))
    assert [(writer.communicate(timeout=60)[0], writer.returncode) for writer in writers] == [("", 0)] * 2
    assert len(told) == 120 and told == allocations(path) and audit(path).ok
