"""The page of a plan."""

from arcs_sim.phrasing import counted, figure, share, with_error
from arcs_sim.planning.forecast import DesignPlan, Plan
from arcs_sim.report.charts.plan import plot_power, plot_recruitment
from arcs_sim.report.document import render
from arcs_sim.report.findings.plan import plan_finding
from arcs_sim.report.svg import chart
from arcs_sim.report.tables import Table
from arcs_sim.units import write_day


def _by_design(plan: Plan, rows: list[dict[str, str]]) -> Table:
    return Table(
        ["Design", *rows[0]],
        [[design.design, *row.values()] for design, row in zip(plan.designs, rows, strict=True)],
    )


def milestone_table(plan: Plan, milestone: str) -> Table:
    """Return when each design reaches `last_patient_in` or `last_outcome_in`."""
    rows = []
    for design in plan.designs:
        when = getattr(design, milestone)
        quantiles = {"5% of trials by": "q05", "Half by": "q50", "95% by": "q95"}
        rows.append({title: write_day(plan.start, when.days[name]) for title, name in quantiles.items()})
        if chance := when.chance_by_deadline:
            rows[-1]["By the deadline"] = share(chance.value, chance.mc_se, plan.replicates)
    return _by_design(plan, rows)


def _power_row(plan: Plan, design: DesignPlan) -> dict[str, str]:
    row = {
        "Power, simulated" if plan.effect else "False positives, simulated": share(
            design.power.value, design.power.mc_se, plan.replicates
        ),
        "SD of the estimate, adjusted": figure(design.adjusted_sd),
        "SD of the estimate, unadjusted": figure(design.unadjusted_sd),
    }
    if size := design.sample_size:
        title = f"Patients for {100 * size.power:g}% power (95% Monte Carlo interval)"
        row[title] = f"{size.patients:,} ({size.low:,} to {size.high:,})"
    return row


def power_table(plan: Plan) -> Table:
    """Return each design's power and precision."""
    return _by_design(plan, [_power_row(plan, design) for design in plan.designs])


def burden_table(plan: Plan) -> Table:
    """Return each design's waits, losses and cost."""
    rows = []
    for design in plan.designs:
        means = {
            "Mean wait, days": design.waiting_days,
            "Lost from the queue": design.patients_lost,
            "Mean cost": design.cost,
        }
        rows.append({title: with_error(mean.value, mean.mc_se) for title, mean in means.items() if mean})
        if costs := design.cost_quantiles:
            rows[-1]["Cost in 90% of trials"] = f"{figure(costs['q05'])} to {figure(costs['q95'])}"
    return _by_design(plan, rows)


def plan_page(plan: Plan) -> str:
    """Return the page of a plan."""
    cautions = []
    if plan.as_of_day is not None:
        cautions.append(
            f"This is a reforecast. Recruitment up to {write_day(plan.start, plan.as_of_day)} is as "
            f"recorded, with {counted(plan.recruited or 0, 'arrival')}."
        )
    return render(
        "plan.html",
        title=plan.name or "A plan",
        finding=plan_finding(plan),
        cautions=cautions,
        plan=plan,
        recruitment=chart(plot_recruitment, plan),
        power=chart(plot_power, plan),
        last_patient=milestone_table(plan, "last_patient_in"),
        last_outcome=milestone_table(plan, "last_outcome_in"),
        powers=power_table(plan),
        burdens=burden_table(plan),
    )
