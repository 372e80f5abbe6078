"""A plan, summarized for a glance."""

from arcs_sim.cli.output import say, table
from arcs_sim.planning.forecast import Plan
from arcs_sim.report.findings.plan import plan_cautions, premises
from arcs_sim.report.plan_tables import burden_rows, by_design, date_rows, look_rows, power_rows
from arcs_sim.units import write_day


def show_plan(plan: Plan) -> None:
    """Print a column for each design."""
    say(
        *filter(None, [plan.name]),
        f"{plan.patients:,} patients, {plan.replicates:,} simulated trials; ± is the Monte Carlo standard "
        "error.",
        *premises(plan),
        *plan_cautions(plan),
    )
    if plan.deadline_day is not None:
        say(f"The deadline is {write_day(plan.start, plan.deadline_day)}.")
    parts = [by_design(plan, rows) for rows in (date_rows, power_rows, look_rows, burden_rows)]
    say("")
    table(
        parts[0].headers,
        [row for part in parts if part.rows for row in ([""], *part.rows)][1:],
        right=range(1, len(plan.designs) + 1),
    )
