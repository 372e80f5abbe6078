"""A trial's interim looks in words and figures, for the terminal and the page alike."""

import math

from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.analysis.sequential import Look
from arcs_sim.phrasing import called, counted, joined
from arcs_sim.report.tables import Table

_GROUNDS = {
    "efficacy": "for efficacy",
    "harm": "for harm",
    "difference": "for a difference",
    "futility": "for futility",
    "continue": "by the committee's own choice",
}


def _z(value: float | None) -> str:
    return f"{value:z.2f}" if value is not None and math.isfinite(value) else "-"


def _decision(look: Look, several: bool) -> str:
    text = look.decision.replace("_", " ")
    if look.reason:
        return f"{text}: {look.reason}"
    if several and look.crossed:
        return f"{text}: {', '.join(map(called, look.crossed))}"
    return (
        f"{text}; futile: {', '.join(map(called, look.futile))}"
        if look.futile and text == "continue"
        else text
    )


def look_table(analysis: Analysis) -> Table | None:
    """Return a row for each look, the last analysis and the analysis with the pipeline."""
    titled = [
        (str(each.look) if each.look <= analysis.planned_looks else "Last", each) for each in analysis.looks
    ]
    if analysis.stop:
        titled.append(("With pipeline", analysis.stop.with_pipeline))
    arms, futility = list(analysis.comparisons), any(look.futility is not None for look in analysis.looks)
    rows = [
        [
            title,
            _decision(look, len(arms) > 1),
            f"{look.day:,.0f}",
            f"{look.known:,} ({look.fraction:.0%})",
            _z(look.critical_value),
            *[_z(look.futility)] * futility,
            *(_z(look.z.get(arm)) for arm in arms),
        ]
        for title, look in titled
    ]
    headers = ["Look", "Decision", "Day", "Events" if analysis.timed else "Outcomes", "Bound"]
    headers += [*["Futile under"] * futility, *(f"z, {called(arm)}" if arms[1:] else "z" for arm in arms)]
    return Table(headers, rows, 2) if rows else None


def stop_in_words(analysis: Analysis) -> list[str]:
    """Tell how the looks ended the trial, and what the pipeline made of that. Nothing without looks."""
    stop, planned = analysis.stop, analysis.planned_looks
    unheeded = [
        f"Look {look.look} called for a stop {_GROUNDS[look.decision]}, but "
        + (
            "the trial went on."
            if analysis.ended or look is not analysis.looks[-1]
            else "it has not stopped."
        )
        for look in analysis.looks
        if look.look <= planned
        and look.decision not in ("continue", "skipped")
        and not (stop and stop.look == look.look)
    ]
    if not stop:
        if not planned or unheeded:
            return unheeded
        held = f"So far it has had {len(analysis.looks)} of {counted(planned, 'look')}."
        return ["No look stopped the trial." if analysis.ended else held]
    text = f"The trial stopped {_GROUNDS[stop.decision]} at look {stop.look}, on day {stop.day:,.0f}"
    if analysis.timed:
        later = stop.with_pipeline.known - next(
            each.known for each in analysis.looks if each.look == stop.look
        )
        text += f", with {counted(stop.pipeline, 'patient')} still followed."
        added = f"the {counted(later, 'event')} reported since the look" if later else None
    else:
        text += f", with {counted(stop.pipeline, 'patient')} in the pipeline."
        added = "the outcomes since the look" + " so far" * bool(analysis.pending)
        added = added if stop.pipeline or stop.reversed else None
    if stop.reversed:
        crossed = list(map(called, stop.with_pipeline.crossed))
        now = f"the bound is crossed by {joined(crossed, 'and')}" if crossed else "no bound is crossed"
        text += (
            f" With {added or 'the latest data'}, the conclusion reverses: {now}. The look's decision stands."
        )
    elif added:
        text += f" With {added}, the conclusion holds."
    return [*unheeded, text]


def look_note(analysis: Analysis) -> str:
    """Return how to read the statistics."""
    if not analysis.planned:
        return "The looks follow the log's own plan."
    sign = "toward benefit" if analysis.plan.better else "where the arm is above control"
    return f"z is positive {sign}." + " It crosses a bound on either side." * (analysis.plan.sides == 2)
