"""The hidden truth about when each outcome is known, who drops out, and what an early readout shows."""

import functools
import math

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.draws import Draws
from arcs_sim.scenario.formula import Formula
from arcs_sim.scenario.timing import Delay, SkewedDelay, UniformDelay
from arcs_sim.trial.script import Script
from arcs_sim.units import HORIZON
from arcs_sim.world.patients import Patients
from arcs_sim.world.responses import Responses


@functools.lru_cache(maxsize=4)
def _ids(count: int) -> list[str]:
    return [f"P{row + 1:04}" for row in range(count)]


def script_of(patients: Patients, responses: Responses) -> Script:
    """Return all that a trial may be told of these patients. Every design scales the same draws."""
    setup, draws, count = patients.setup, patients.draws, patients.count
    delay, formulas, values = setup.scenario.delay, setup.formulas, responses.values
    if delay.dropout:
        chance: float | Floats = delay.dropout
        if formulas.dropout_odds:
            odds = (
                _by_arm(patients, responses, formulas.dropout_odds, 0) * delay.dropout / (1 - delay.dropout)
            )
            chance = odds / (1 + odds)
        values = np.where(draws.generator("dropout").random((count, 1)) < chance, np.nan, values)
    factors = _by_arm(patients, responses, formulas.factor, 0) if formulas.factor else np.ones(values.shape)
    delays = np.minimum(_delays(delay, draws, count)[:, None] * factors, HORIZON).round().astype(np.int64)
    if responses.spans is not None:  # Only an event takes time to be reported.
        delays = responses.spans + delays * (values == 1)
    readout, names = setup.scenario.readout, (*(setup.sites or ()), None)
    return Script(
        ids=_ids(count),
        arrivals=patients.arrivals,
        sites=[names[site] for site in patients.sites.tolist()] if setup.sites else [],
        covariates=patients.covariates,
        values=values,
        delays=delays,
        spans=responses.spans,
        readouts=_readouts(patients, responses) if readout else None,
        readout_delays=np.full(count, readout.after) if readout else None,
    )


def _by_arm(patients: Patients, responses: Responses, formula: Formula, least: float) -> Floats:
    return np.column_stack([
        patients.evaluate(formula, least, outcome=outcomes, treated=float(arm > 0))
        for arm, outcomes in enumerate(responses.outcomes.T)
    ])  # fmt: skip


def _readouts(patients: Patients, responses: Responses) -> Floats:
    setup = patients.setup
    readout, formula = setup.scenario.readout, setup.formulas.readout
    if formula is None or readout is None:
        assert setup.cohort is not None
        return setup.cohort.level_readouts[patients.rows, None] + np.zeros(responses.values.shape)
    noise = patients.draws.generator("readouts").standard_normal((patients.count, 1))
    readouts = _by_arm(patients, responses, formula, -np.inf) + noise * (
        1.0 if readout.noise_sd is None else readout.noise_sd
    )
    return np.where(np.isnan(responses.outcomes) & ("outcome" in formula.steps), np.nan, readouts)


def _delays(delay: Delay, draws: Draws, count: int) -> Floats:
    if not isinstance(delay, UniformDelay) and delay.kind == "fixed":
        return np.full(count, float(delay.mean))
    generator = draws.generator("delays")
    if isinstance(delay, UniformDelay):
        return generator.uniform(delay.low, delay.high, count)
    if not isinstance(delay, SkewedDelay):
        return generator.exponential(delay.mean, count)
    variation = (delay.sd / delay.mean) ** 2
    if delay.kind == "gamma":
        return generator.gamma(1 / variation, delay.mean * variation, count)
    spread = math.log1p(variation)
    return generator.lognormal(math.log(delay.mean) - spread / 2, math.sqrt(spread), count)
