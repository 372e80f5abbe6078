"""What a plan foresees."""

import math

from arcs_sim.errors import listed
from arcs_sim.phrasing import figure, percent, share
from arcs_sim.planning.forecast import DesignPlan, Figure, Milestone, Plan
from arcs_sim.report.findings.analysis import as_ratio, plan_in_words
from arcs_sim.units import write_day


def chance_of(plan: Plan, chance: Figure, trials: int | None = None) -> str:
    """Return a share of the simulated trials. Only a power can be undefined."""
    return (
        "no test"
        if math.isnan(chance.value)
        else share(chance.value, chance.mc_se, trials or plan.replicates)
    )


def _how_often(plan: Plan, chance: Figure) -> str:
    written = chance_of(plan, chance)
    return f"{written}{' of' if written.endswith('%') else ''} simulated trials"


def _by_when(plan: Plan, milestone: Milestone, trials: str = "the simulated trials") -> str:
    median, late = (write_day(plan.start, milestone.days[quantile]) for quantile in ("q50", "q90"))
    half = "" if median == late else f"by {median} in half of {trials}, and "
    return f"{half}by {late} in nine trials out of ten"


def _dates(plan: Plan, design: DesignPlan) -> str:
    patient, outcome = design.last_patient_in, design.last_outcome_in
    if plan.deadline_day is not None and patient.chance_by_deadline and outcome.chance_by_deadline:
        return (
            f"enrollment ends by the deadline, {write_day(plan.start, plan.deadline_day)}, in "
            f"{_how_often(plan, patient.chance_by_deadline)}, and the last "
            f"{'analysis is made' if plan.kind.timed else 'outcome is in'} by then in "
            f"{_how_often(plan, outcome.chance_by_deadline)}"
        )
    return f"enrollment ends {_by_when(plan, patient)}"


def _target(plan: Plan, target: Milestone) -> str:
    event, reached = f"Event {plan.events:,}, the target,", target.reached
    if reached.value == 1:
        return f"{event} is reported {_by_when(plan, target)}."
    when = f": {_by_when(plan, target, 'those')}" if reached.value else ""
    return f"{event} is reached in {_how_often(plan, reached)}{when}."


def _power(plan: Plan, design: DesignPlan) -> str:
    text = f"With {plan.patients:,} patients{f' and {plan.events:,} events' if plan.events else ''}, "
    if math.isnan(design.power.value):
        return f"{text}no test can be made, since {next(iter(design.untested))}."
    verb = "shows non-inferiority" if plan.analysis.margin else "detects the effect"
    if several := len(design.arms) > 1:
        verb = "rejects for at least one arm"
    verb = "gives a false positive" if plan.null else verb
    text += f"the adjusted test {verb} in {_how_often(plan, design.power)}"
    if several and not plan.null and not math.isnan(design.power_all.value):
        text += f", and for all in {chance_of(plan, design.power_all)}"
    if size := design.sample_size:
        text += (
            f"; {percent(size.power)} power{f' {plan.goal}' if several else ''} takes about "
            f"{size.events or size.patients:,} {'events' if size.events else 'patients'} "
            f"(95% Monte Carlo interval {size.low:,} to {size.high:,})"
        )
        text += f", among {size.patients:,} patients" if size.events else ""
    return text + "."


def premises(plan: Plan) -> list[str]:
    """Return the test, and the truth that it is tried on."""
    first = plan.designs[0]
    test = plan_in_words(plan.analysis, plan.ratio, plan.kind.timed, len(first.arms) + 1, len(first.looks))
    truths = [
        figure(as_ratio(arm.effect) if plan.ratio else arm.effect)
        + (f" for {name}" if len(first.arms) > 1 else "")
        for name, arm in first.arms.items()
    ]
    marginal = "marginal " if plan.ratio else ""
    return [f"The plan is {test}.", f"The true {marginal}{plan.estimand} is {', '.join(truths)}."]


def _untested(plan: Plan, design: DesignPlan) -> str | None:
    if not (count := sum(design.untested.values())):
        return None
    what = "some arm has no test" if len(design.arms) > 1 else "there is no test"
    reasons = ", or ".join(design.untested)
    if count == plan.replicates:
        return f"{what} in any trial, since {reasons}."
    return (
        f"{what} in {count:,} of {plan.replicates:,} trials, since {reasons}. That counts as not rejecting."
    )


def _short(plan: Plan, design: DesignPlan) -> str | None:
    stopped = design.stopping.early.value if design.stopping else 0
    reached = design.target_event.reached.value if design.target_event else 1
    if (count := round(plan.replicates * (1 - stopped - reached))) <= 0:
        return None
    return (
        f"{count:,} of {plan.replicates:,} trials run out of patients at risk before event {plan.events:,}. "
        "Add patients, or lower outcome.events."
    )


def plan_cautions(plan: Plan) -> list[str]:
    """Return what a reforecast rests on, and what some trials lack: a test, or the target of events."""
    lacking: dict[str, list[str]] = {}
    for design in plan.designs:
        for lack in filter(None, (_untested(plan, design), _short(plan, design))):
            lacking.setdefault(lack, []).append(design.design)
    notes = [" ".join(plan.notes)] if plan.notes else []
    return notes + [f"Under {listed(designs)}, {lack}" for lack, designs in lacking.items()]


def plan_finding(plan: Plan) -> list[str]:
    """Return the lead, which is about the scenario's first design, and the range of the others' dates."""
    first = plan.designs[0]
    sentences = [f"Under {first.design}, {_dates(plan, first)}."]
    sentences += [_target(plan, first.target_event)] if first.target_event else []
    sentences.append(_power(plan, first))
    if first.stopping:
        sentences.append(
            f"A look stops {_how_often(plan, first.stopping.early)}. On average a trial has "
            f"{figure(first.patients_randomized.value)} patients and lasts "
            f"{figure(first.length_days.value)} days."
        )
    ends = sorted(plan.designs, key=lambda design: design.last_patient_in.days["q50"])
    early, late = ends[0].last_patient_in, ends[-1].last_patient_in
    if late.days["q50"] - early.days["q50"] > max(3 * math.hypot(early.mean.mc_se, late.mean.mc_se), 1):
        sentences.append(
            f"The median end of enrollment runs from {write_day(plan.start, early.days['q50'])} under "
            f"{ends[0].design} to {write_day(plan.start, late.days['q50'])} under {ends[-1].design}."
        )
    return sentences
