"""The tables on the pages, as text."""

from dataclasses import dataclass

from arcs_sim.phrasing import with_error
from arcs_sim.report.metrics import METRICS
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import written

_ROWS_SHOWN = 500


@dataclass(frozen=True)
class Table:
    """The first `labels` columns name a row, and the rest hold figures."""

    headers: list[str]
    rows: list[list[str]]
    labels: int = 1
    left_out: int = 0


def metric_table(summary: Summary, metrics: list[str]) -> Table:
    """Return these metrics, with a row for each sweep point and design."""
    keys, figures = list(summary.study.scenario.sweep), [summary.figures(metric) for metric in metrics]
    rows = [
        [
            *(written(swept[key]) for key in keys),
            design,
            *(with_error(values[place, point], errors[place, point]) for values, errors in figures),
        ]
        for point, (swept, _) in enumerate(summary.study.points)
        for place, design in enumerate(summary.designs)
    ]
    headers = [*keys, "Design", *(METRICS[metric].title for metric in metrics)]
    return Table(headers, rows[:_ROWS_SHOWN], len(keys) + 1, len(rows[_ROWS_SHOWN:]))
