"""The manual's examples run, its links lead somewhere, and its reference agrees with the code."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
import typer
from trials import scenario

import arcs_sim
from arcs_sim.cli import app
from arcs_sim.log.events import AnyEvent

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def read(path):
    return path.read_text(encoding="utf-8")


def runnable(page):
    return [block for block in BLOCK.findall(read(page)) if block[1] or block[0] in ("sh", "python")]


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.stem)
def test_a_pages_examples_run_in_order_in_an_empty_folder(page, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    names = {}
    for language, title, text in runnable(page):
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif all(
            line.startswith("arcs-sim ") and not set(line) & set("<>|\\$#") for line in text.splitlines()
        ):
            for line in text.splitlines():  # In this process, which spares each its start-up.
                code, _, errors = cli(*shlex.split(line)[1:])
                assert code == 0, f"{line}\n{errors}"
        else:
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, f"{text}\n{done.stdout}{done.stderr}"


def test_the_readmes_first_command_runs(cli, tmp_path):
    words = re.search(r"\.venv/bin/arcs-sim (.*)", read(ROOT / "README.md"))[1].split()
    assert cli(*words)[0] == 0 and (tmp_path / words[-1] / "report.html").exists()


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.stem)
def test_links_lead_to_pages_and_headings_that_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]


def test_the_scenario_reference_agrees_with_the_models():
    """To renew it, run tests/manual/reference.py."""
    reference, text = (
        runpy.run_path(str(Path(__file__).with_name("reference.py"))),
        read(DOCS / "scenarios.md"),
    )
    assert re.findall("<!-- keys: (.+) -->", text) == list(reference["TABLES"])
    assert reference["renewed"](text) == text


def test_the_command_reference_names_every_command_and_flag():
    text, groups = read(DOCS / "commands.md"), [("", typer.main.get_command(app))]
    for name, command in groups:
        groups += [
            (f"{name} {each}".strip(), inner) for each, inner in getattr(command, "commands", {}).items()
        ]
        assert f"`{name}" in text
        for flag in (
            flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")
        ):
            assert re.search(rf"{flag}(?![\w-])", text), f"{name} {flag}"


def test_the_log_reference_names_every_event_and_field():
    rows = {row.split("`")[1]: row for row in read(DOCS / "log.md").splitlines() if row.startswith("| `")}
    for event in get_args(get_args(AnyEvent)[0]):
        row = rows[event.model_fields["type"].default]
        unnamed = {name for name in event.model_fields if f"`{name}`" not in row}
        assert unnamed - {"occurred"} == {"seq", "time", "type"}, row


def test_the_reference_names_every_public_name_and_metric():
    python, methods = read(DOCS / "python.md"), read(DOCS / "methods.md")
    assert [name for name in arcs_sim.__all__ if f"`{name}" not in python] == []
    study = arcs_sim.run_study(scenario(), replicates=2, rerandomizations=19, workers=1)
    assert {name for name in {*study.summary["metric"], *study.replicates} if f"`{name}`" not in methods} <= {
        "design",
        "replicate",
    }
