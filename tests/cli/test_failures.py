"""Exit code 1 is kept for a failed check, and users' words reach the program and the console intact."""

import io
import os
import subprocess
import sys

import pytest

import arcs_sim.cli
from arcs_sim.cli import main


class Panic(BaseException):
    """As a library written in Rust raises."""


def failing_with(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("arcs_sim.cli.data.to_json", fail)


@pytest.mark.parametrize("error", [EOFError("cut"), KeyError("x"), ImportError("y"), MemoryError(), Panic()])
def test_a_failure_of_our_own_exits_3(cli, monkeypatch, error):
    failing_with(error, monkeypatch)
    code, _, errors = cli("examples", "--json")
    assert code == 3
    assert errors.startswith("error: arcs-sim ") and errors.count("\n") == 1


def test_verbose_adds_the_traceback(cli, monkeypatch):
    monkeypatch.setattr("arcs_sim.diagnostics.verbose", False)
    failing_with(KeyError("x"), monkeypatch)
    assert "Traceback" in cli("--verbose", "examples", "--json")[2]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_no_failed_check():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "arcs_sim", "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_required_argument_is_required(cli):
    code, _, errors = cli("calibrate", "trial.csv", "--out", "past.toml")
    assert code == 2 and "--outcome" in errors


def test_arguments_are_not_expanded_on_windows(monkeypatch):
    settings = {}
    monkeypatch.setattr(arcs_sim.cli, "app", lambda **given: settings.update(given))
    main()
    assert settings["windows_expand_args"] is False


def test_names_stay_apart_on_a_western_console(cli, tmp_path, monkeypatch):
    (tmp_path / "protocol.toml").write_text('[covariates]\nsex = ["f", "m"]\n[[designs]]\nmethod = "cr"\n')
    assert cli("trial", "init", "log.jsonl", "--protocol", "protocol.toml")[0] == 0
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", console)
        for name in ("王伟", "李娜"):
            assert cli("trial", "enroll", "log.jsonl", "--patient", name, "sex=f")[0] == 0
    shown = console.buffer.getvalue().decode("unicode_escape")
    assert "王伟: " in shown and "李娜: " in shown
