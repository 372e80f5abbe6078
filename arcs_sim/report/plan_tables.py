"""A plan's tables, for the terminal and the page alike."""

from collections.abc import Callable

from arcs_sim.phrasing import figure, percent, with_error
from arcs_sim.planning.forecast import DesignPlan, Figure, Milestone, Plan
from arcs_sim.report.findings.plan import chance_of
from arcs_sim.report.tables import Table
from arcs_sim.units import write_day

Rows = dict[str, str]


def by_design(plan: Plan, rows_of: Callable[[Plan, DesignPlan], Rows]) -> Table:
    """Return a table with a column for each design."""
    columns = [rows_of(plan, design) for design in plan.designs]
    titles = dict.fromkeys(title for column in columns for title in column)
    return Table(
        ["", *(design.design for design in plan.designs)],
        [[title, *(column.get(title, "-") for column in columns)] for title in titles],
    )


def _mean(mean: Figure) -> str:
    return with_error(mean.value, mean.mc_se)


def _milestones(plan: Plan, design: DesignPlan) -> dict[str, Milestone]:
    looks = {f"Look {each.look}, at {each.known:,} {plan.kind.noun}s": each.held for each in design.looks}
    target = {f"Event {plan.events:,} reported": design.target_event} if design.target_event else {}
    last = "Last analysis" if plan.kind.timed else "Last outcome in"
    return {"Last patient in": design.last_patient_in, **looks, **target, last: design.last_outcome_in}


def _when(plan: Plan, milestone: Milestone, brief: bool = False) -> Rows:
    reached = milestone.reached
    rows = {"reached in": chance_of(plan, reached)} if reached.value < 1 else {}
    for title, name in {"median": "q50", "5% by": "q05", "95% by": "q95"}.items() if reached.value else ():
        date = milestone.dates[name] if brief and milestone.dates else None
        rows[title] = date or write_day(plan.start, milestone.days[name])
    chance = milestone.chance_by_deadline
    return rows | ({"by the deadline": chance_of(plan, chance)} if chance else {})


def date_rows(plan: Plan, design: DesignPlan) -> Rows:
    """Return when each milestone comes."""
    return {
        f"{name}: {title}": text
        for name, milestone in _milestones(plan, design).items()
        for title, text in _when(plan, milestone).items()
    }


def date_table(plan: Plan) -> Table:
    """Return `date_rows` with a row for each milestone and design, and dates without their days."""
    each = [_milestones(plan, design) for design in plan.designs]
    found = [
        (name, design.design, _when(plan, own[name], brief=True))
        for name in each[0]
        for design, own in zip(plan.designs, each, strict=True)
    ]
    titles = [
        title
        for title in ("5% by", "median", "95% by", "by the deadline", "reached in")
        if any(title in when for *_, when in found)
    ]
    return Table(
        ["Milestone", "Design", *(title.capitalize() for title in titles)],
        [
            [name, design, *(when.get(title, "all" if title == "reached in" else "-") for title in titles)]
            for name, design, when in found
        ],
        2,
    )


def power_rows(plan: Plan, design: DesignPlan) -> Rows:
    """Return the power, the precision and the size that was asked for."""
    several, rows = len(design.arms) > 1, Rows()
    estimate = f"log {plan.estimand}" if plan.ratio else "effect"
    for name, arm in design.arms.items():
        whose = f", {name}" if several else ""
        rows[f"SD of the {estimate}{whose}: unadjusted"] = figure(arm.unadjusted_sd)
        rows[f"SD of the {estimate}{whose}: adjusted"] = figure(arm.adjusted_sd)
    for name, arm in design.arms.items():
        measure = "False positives" if arm.null else "Power"
        rows[f"{measure}, {name if several else 'adjusted test'}"] = chance_of(plan, arm.power)
    if several:
        rows["Rejects for any arm"] = chance_of(plan, design.power)
        rows["Rejects for all arms"] = chance_of(plan, design.power_all)
    if size := design.sample_size:
        unit, goal = "Events" if size.events else "Patients", f" {plan.goal}" if several else ""
        rows[f"{unit} for {percent(size.power)} power{goal} (95% MC interval)"] = (
            f"{size.events or size.patients:,} ({size.low:,} to {size.high:,})"
        )
        if size.events:
            rows["At that size: patients"] = f"{size.patients:,}"
        if size.powers and size.power_any and size.power_all:
            chances = [*size.powers.items(), ("any arm", size.power_any), ("all arms", size.power_all)]
            rows |= {f"At that size: rejects for {name}": chance_of(plan, each) for name, each in chances}
    return rows


def look_rows(plan: Plan, design: DesignPlan) -> Rows:
    """Return how often the looks stop the trial, and what the pipeline makes of that."""
    if not (stopping := design.stopping):
        return {}
    rows = {}
    for look in design.looks:
        assert look.stop and look.futility
        rows[f"Stops at look {look.look}"] = chance_of(plan, look.stop)
        if plan.looks and plan.looks.futility:
            rows[f"Stops at look {look.look} for futility"] = chance_of(plan, look.futility)
    rows["Stops early"] = chance_of(plan, stopping.early)
    if stopping.stops:
        rows["Mean pipeline at a stop"] = _mean(stopping.pipeline)
        rows["Stops that the pipeline reverses"] = chance_of(plan, stopping.reversed, stopping.stops)
    if lost := stopping.saving_lost:
        rows["Saving in patients lost to delay"] = with_error(100 * lost.value, 100 * lost.mc_se) + "%"
    return rows


def burden_rows(plan: Plan, design: DesignPlan) -> Rows:
    """Return the size, the length, the waits and the cost."""
    pending = plan.timeline.loc[plan.timeline["design"] == design.design, "pending_mean"].max()
    rows = (
        {"Mean patients randomized": _mean(design.patients_randomized)} if plan.looks or plan.events else {}
    )
    rows |= {"Mean events": _mean(design.events)} if design.events else {}
    rows |= {
        "Mean length, days": _mean(design.length_days),
        f"{'Patients followed' if plan.kind.timed else 'Outcomes pending'}, at the mean's peak": figure(
            pending
        ),
        "Mean wait, days": _mean(design.waiting_days),
        "Patients lost from the queue": _mean(design.patients_lost),
    }
    if design.cost and (costs := design.cost_quantiles):
        rows["Mean cost"] = _mean(design.cost)
        rows["Cost in 90% of trials"] = f"{figure(costs['q05'])} to {figure(costs['q95'])}"
    return rows
