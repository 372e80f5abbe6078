"""A plan, summarized for a glance."""

from arcs_sim.cli.output import say, table
from arcs_sim.phrasing import figure, share, with_error
from arcs_sim.planning.forecast import Figure, Milestone, Plan
from arcs_sim.units import write_day


def show_plan(plan: Plan) -> None:
    """Print a column for each design."""
    say(
        *filter(None, [plan.name]),
        f"{plan.patients:,} patients, {plan.replicates:,} simulated trials; ± is the Monte Carlo standard "
        "error.",
    )
    if plan.as_of_day is not None:
        say(
            f"Reforecast from {plan.recruited:,} patients recruited by "
            f"{write_day(plan.start, plan.as_of_day)}."
        )
    if plan.deadline_day is not None:
        say(f"The deadline is {write_day(plan.start, plan.deadline_day)}.")

    def percent(chance: Figure) -> str:
        return share(chance.value, chance.mc_se, plan.replicates)

    def dates(title: str, milestone: Milestone) -> dict[str, str]:
        names = {f"{title}: median": "q50", f"{title}: 5% by": "q05", f"{title}: 95% by": "q95"}
        rows = {name: write_day(plan.start, milestone.days[quantile]) for name, quantile in names.items()}
        return rows | (
            {f"{title}: by the deadline": percent(milestone.chance_by_deadline)}
            if milestone.chance_by_deadline
            else {}
        )

    columns = []
    for design in plan.designs:
        pending = plan.timeline.loc[plan.timeline["design"] == design.design, "pending_mean"].max()
        column = dates("Last patient in", design.last_patient_in) | dates(
            "Last outcome in", design.last_outcome_in
        )
        column |= {
            "Outcomes pending, at the mean's peak": figure(pending),
            "Mean wait, days": figure(design.waiting_days.value),
            "Patients lost from the queue": figure(design.patients_lost.value),
            "SD of the effect: unadjusted": figure(design.unadjusted_sd),
            "SD of the effect: adjusted": figure(design.adjusted_sd),
            "Power, adjusted test" if plan.effect else "False positives, adjusted test": percent(
                design.power
            ),
        }
        if design.cost:
            column["Mean cost"] = with_error(design.cost.value, design.cost.mc_se)
        if size := design.sample_size:
            column[f"Patients for {100 * size.power:g}% power (95% MC interval)"] = (
                f"{size.patients:,} ({size.low:,} to {size.high:,})"
            )
        columns.append(column)
    say("")
    table(
        ["", *(design.design for design in plan.designs)],
        [[title, *(column[title] for column in columns)] for title in columns[0]],
        right=range(1, len(columns) + 1),
    )
