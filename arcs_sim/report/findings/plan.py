"""What a plan foresees."""

import math

from arcs_sim.phrasing import share
from arcs_sim.planning.forecast import DesignPlan, Figure, Plan
from arcs_sim.units import write_day


def _how_often(plan: Plan, chance: Figure) -> str:
    written = share(chance.value, chance.mc_se, plan.replicates)
    return f"{written}{' of' if written.endswith('%') else ''} simulated trials"


def _dates(plan: Plan, design: DesignPlan) -> str:
    patient, outcome = design.last_patient_in, design.last_outcome_in
    if plan.deadline_day is not None and patient.chance_by_deadline and outcome.chance_by_deadline:
        return (
            f"enrollment ends by the deadline, {write_day(plan.start, plan.deadline_day)}, in "
            f"{_how_often(plan, patient.chance_by_deadline)}, and the last outcome is in by then in "
            f"{_how_often(plan, outcome.chance_by_deadline)}"
        )
    median, late = (write_day(plan.start, patient.days[quantile]) for quantile in ("q50", "q90"))
    half = "" if median == late else f"by {median} in half of the simulated trials, and "
    return f"enrollment ends {half}by {late} in nine trials out of ten"


def _power(plan: Plan, design: DesignPlan) -> str:
    verb = "detects the effect" if plan.effect else "gives a false positive"
    text = f"With {plan.patients:,} patients, the adjusted test {verb} in {_how_often(plan, design.power)}"
    if size := design.sample_size:
        text += (
            f"; {100 * size.power:g}% power takes about {size.patients:,} "
            f"(95% Monte Carlo interval {size.low:,} to {size.high:,})"
        )
    return text + "."


def plan_finding(plan: Plan) -> list[str]:
    """Return the lead, which is about the scenario's first design, and the range of the others' dates."""
    first = plan.designs[0]
    sentences = [f"Under {first.design}, {_dates(plan, first)}.", _power(plan, first)]
    ends = sorted(plan.designs, key=lambda design: design.last_patient_in.days["q50"])
    early, late = ends[0].last_patient_in, ends[-1].last_patient_in
    if late.days["q50"] - early.days["q50"] > max(3 * math.hypot(early.mean.mc_se, late.mean.mc_se), 1):
        sentences.append(
            f"The median end of enrollment runs from {write_day(plan.start, early.days['q50'])} under "
            f"{ends[0].design} to {write_day(plan.start, late.days['q50'])} under {ends[-1].design}."
        )
    return sentences
