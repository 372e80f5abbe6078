"""The whole calibration: read, screen, fit, write."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from arcs_sim.calibration.findings import Findings
from arcs_sim.calibration.kept_arms import kept_arms, with_control
from arcs_sim.calibration.model import fit_model
from arcs_sim.calibration.past_trial import read_past_trial
from arcs_sim.calibration.scenario_text import scenario_text
from arcs_sim.calibration.screening import read_covariates, screen, to_screen
from arcs_sim.errors import InputError
from arcs_sim.files import refuse_overwrite, staged
from arcs_sim.scenario.load import load_setup
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_patients


def calibrate(
    data: Path,
    out: Path,
    options: ReadOptions,
    *,
    outcome: str,
    event: str | None = None,
    event_column: str | None = None,
    arm: str | None = None,
    control: str | None = None,
    keep_arms: bool = False,
    columns: Sequence[str] = (),
    exclude: Sequence[str] = (),
    quadratic: bool = False,
    force: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Write a scenario for the trial in `data` to `out`, and return what was found.

    `progress` hears the steps done and their total: one for each column, then the fit, then the writing.
    """
    _check_paths(data, out, force)
    table = read_patients(data, options)
    trial = read_past_trial(table, outcome, event, arm, control, event_column)
    trial = with_control(trial) if keep_arms else trial
    names = to_screen(trial, columns, exclude)
    steps = len(names) + 2
    baseline, flags = screen(trial, names, bool(columns), lambda done: progress(done, steps))
    cohort = read_covariates(table, baseline)
    model = fit_model(trial, cohort, quadratic)
    progress(steps - 1, steps)
    findings = Findings(trial, cohort, flags, model, kept_arms(trial) if keep_arms else [])
    _write(findings, data, out, options, force)
    progress(steps, steps)
    return findings


def _check_paths(data: Path, out: Path, force: bool) -> None:
    if not data.is_file():
        raise InputError(f"{data}: no such file. Give the path of a saved table, for the scenario to read.")
    if out.is_dir():
        raise InputError(f"{out}: this is a folder. Give --out a file's name, like scenario.toml.")
    if out.exists() and out.samefile(data):
        raise InputError(f"{out}: this is the data file. Choose another --out.")
    refuse_overwrite(out.parent, [out.name], force)


def _write(findings: Findings, data: Path, out: Path, options: ReadOptions, force: bool) -> None:
    # Links are resolved because ".." leads out of a linked folder's target, not out of the link.
    folder, target = out.parent.resolve(), data.parent.resolve() / data.name
    file = Path(os.path.relpath(target, folder)) if target.drive == folder.drive else target
    with staged(out.parent, [out.name], force) as scratch:
        draft = scratch / out.name
        draft.write_text(scenario_text(findings, file.as_posix(), options), encoding="utf-8", newline="\n")
        try:
            # The draft lies a folder deeper than the scenario will.
            load_setup(draft, {"covariates.file": str(folder / file)})
        except InputError as error:
            raise InputError(f"{str(error).replace(str(draft), str(out))} Nothing was written.") from None
