"""What theory says of a study's metrics, to be drawn beside them."""

import math

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.report.summary import Summary
from arcs_sim.scenario.setup import Setup


def _floor(setup: Setup, arm: str) -> float:
    """Return the scaled SD that the noise alone leaves, noise_sd·√(1/π + 1/π₀), at the planned size."""
    outcome, slots = setup.scenario.outcome, setup.terms.slots
    place = slots.names.index(arm) if arm in slots.names else 1
    if outcome.kind != "continuous" or outcome.mean is None or setup.terms.looks:
        return math.nan
    return outcome.noise * math.sqrt(1 / slots.shares[place] + 1 / slots.shares[0])


def _fair_guesses(setup: Setup, informed: bool) -> float:
    """The naive guesser's luck has no closed form at unequal ratios, nor has either's once arms close."""
    slots, looks = setup.terms.slots, setup.terms.looks
    closing = looks and looks.futility and len(slots.names) > 2
    return math.nan if closing or (len(set(slots.ratios)) > 1 and not informed) else float(slots.shares.max())


def benchmark(summary: Summary, label: str) -> tuple[Floats, str]:
    """Return what theory says at each sweep point, NaN where it is silent, and what that is called."""
    (name, _, arm), setups = label.partition(":"), [setup for _, setup in summary.study.points]
    levels, title = [math.nan] * len(setups), ""
    if name.endswith("_scaled_sd"):
        levels, title = [_floor(setup, arm) for setup in setups], "Floor, from the noise alone"
    elif name.endswith("_guesses"):
        levels, title = [_fair_guesses(setup, name == "informed_guesses") for setup in setups], "Fair coin"
    elif name.endswith("_coverage"):
        levels, title = [terms.analysis.coverage for terms in summary.terms], "Nominal"
    elif name.endswith("_rejection_rate"):
        alphas = [terms.analysis.alpha for terms in summary.terms]
        levels, title = np.where(summary.truths[0], alphas, np.nan).tolist(), "Nominal"
    elif name.endswith("_bias"):
        levels = [0] * len(setups)
    elif name == "patients_randomized":
        levels, title = [setup.scenario.patients for setup in setups], "Planned size"
    return np.array(levels, dtype=float), title
