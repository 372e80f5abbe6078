"""The page of a plan."""

from arcs_sim.planning.forecast import Plan
from arcs_sim.report.charts.plan import plot_power, plot_recruitment
from arcs_sim.report.document import render
from arcs_sim.report.findings.plan import plan_cautions, plan_finding, premises
from arcs_sim.report.plan_tables import burden_rows, by_design, date_table, look_rows, power_rows
from arcs_sim.report.svg import chart


def plan_page(plan: Plan) -> str:
    """Return the page of a plan."""
    return render(
        "plan.html",
        title=plan.name or "A plan",
        finding=plan_finding(plan),
        cautions=plan_cautions(plan),
        plan=plan,
        premises=premises(plan),
        recruitment=chart(plot_recruitment, plan),
        power=plan.power_curve["power"].notna().any() and chart(plot_power, plan),
        approximated=(plan.power_curve["source"] == "approximated").any(),
        dates=date_table(plan),
        powers=by_design(plan, power_rows),
        looks=by_design(plan, look_rows),
        burdens=by_design(plan, burden_rows),
    )
