"""A past trial's own arms, as a scenario lists them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Ints
from arcs_sim.calibration.past_trial import PastTrial
from arcs_sim.errors import InputError, listed
from arcs_sim.scenario import limits
from arcs_sim.tables.text import fold, words

SMALLEST_ARM = 5
"""A label with fewer patients is likelier a misspelling than an arm."""
_CONTROL = re.compile(r"\b(?:control|ctrl|placebo|pbo|sham|obs|observation|standard|soc|usual|untreated)\b")
# What one more slot must take off Pearson's χ². So 60 and 40 patients are 1:1, and 20 and 10 are 2:1.
_SLOT_PRICE = 3


class KeptArm(NamedTuple):
    """One arm. Its size counts the patients without an outcome too."""

    name: str
    patients: int
    ratio: int


def with_control(trial: PastTrial) -> PastTrial:
    """Check that the arms can be kept. For a control, take one named like it, or else the lowest label."""
    labels, column = trial.arm_labels, trial.arm_column
    if column is None:
        raise InputError("--keep-arms: it keeps the arms of a column. Add --arm COLUMN, or remove it.")
    if not 2 <= len(labels) <= limits.ARMS:
        raise InputError(
            f"--keep-arms: a trial has 2 to {limits.ARMS} arms, and {column!r} holds {listed(list(labels))}. "
            "Check --arm, or remove --keep-arms."
        )
    for arm, label in enumerate(labels):
        if (size := np.count_nonzero(trial.arms[trial.usable] == arm)) < SMALLEST_ARM:
            raise InputError(
                f"--keep-arms: arm {label!r} has an outcome for {size} of its patients, and needs "
                f"{SMALLEST_ARM}. Correct the label if it is misspelled, or else name it with --missing."
            )
    if trial.control is not None:
        return trial
    order = _in_order(labels)
    named = (arm for arm in order if _CONTROL.search(words(labels[arm])))
    return replace(trial, control=next(named, order[0]), control_guessed=True)


def _in_order(labels: Sequence[str]) -> list[int]:
    """Sort as people do, with 5 mg before 10 mg. The file's own order is an accident of its rows."""
    keys = [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), fold(label)) for label in labels]
    return sorted(range(len(labels)), key=keys.__getitem__)


def kept_arms(trial: PastTrial) -> list[KeptArm]:
    """Return the arms, control first."""
    sizes = np.bincount(trial.arms[trial.arms >= 0])
    arms = list(map(KeptArm, trial.arm_labels, sizes.tolist(), simple_ratios(sizes)))
    return [arms[arm] for arm in sorted(_in_order(trial.arm_labels), key=lambda arm: arm != trial.control)]


def simple_ratios(sizes: Ints) -> Sequence[int]:
    """Return the small whole numbers that these sizes were likeliest planned as."""
    ratios, squares, found = np.ones(len(sizes), np.int64), sizes.astype(np.float64) ** 2, []
    for slots in range(len(sizes), limits.SLOTS + 1):
        misfit = (squares / ratios).sum() * slots / sizes.sum() - sizes.sum()
        found.append((misfit + _SLOT_PRICE * slots, ratios.tolist()))
        # χ² is convex in each ratio, so the best next slot gives the best ratios with that many.
        ratios[(squares / (ratios * (ratios + 1))).argmax()] += 1
    best: list[int] = min(found)[1]
    return best
