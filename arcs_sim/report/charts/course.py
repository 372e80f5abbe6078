"""A trial's course in time: enrollment, and imbalance against a fair coin."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcs_sim.analysis.balance import fair_coin_distance
from arcs_sim.analysis.frames import selections_in_force
from arcs_sim.analysis.metrics import prognostic_values, randomized_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.arrays import Floats
from arcs_sim.log.events import RefitDue, RefitSkipped
from arcs_sim.phrasing import called
from arcs_sim.report import fair_coin
from arcs_sim.report.charts import canvas
from arcs_sim.report.findings.trial import measured_on
from arcs_sim.report.intervals import Z
from arcs_sim.scenario.designs.adaptive import Adaptive
from arcs_sim.trial.state import State
from arcs_sim.units import DAY

_LOOKS = {
    "randomized": (canvas.BLUE, "-"),
    "observed": (canvas.GREEN, "--"),
    "pending": (canvas.ORANGE, "-"),
    "lost": (canvas.PINK, "-."),
    "waiting": (canvas.INK, ":"),
}
_REFITS = {
    "Refit": ("v", canvas.INK),
    "Refit on readouts": ("^", canvas.SKY),
    "Refit skipped": ("x", canvas.MUTED),
}


def count_titles(state: State) -> dict[str, str]:
    """Return what a page calls each count of patients."""
    later = ("observed", "pending", "lost")
    titles = (
        ("Events reported", "No event yet", "Lost")
        if state.kind.timed
        else (f"Outcomes {each}" for each in later)
    )
    return {"randomized": "Randomized", "waiting": "Waiting", **dict(zip(later, titles, strict=True))}


def _refit_title(refit: RefitDue) -> str:
    return (
        "Refit skipped"
        if isinstance(refit, RefitSkipped)
        else "Refit on readouts"
        if refit.readouts
        else "Refit"
    )


def _over_time(axes: Axes, record: TrialRecord, title: str, unit: str) -> None:
    canvas.describe(axes, title, "Days since opening", unit)
    last = record.state.now / DAY or 1
    axes.set_xlim(-0.01 * last, 1.01 * last)
    axes.set_gid("day")


def draw_enrollment(axes: Axes, record: TrialRecord) -> None:
    """Draw the counts over time, with a tick for each refit and a line for each look."""
    state, timeline, titles = record.state, record.timeline, count_titles(record.state)
    if state.kind.timed:  # An outcome may be the end of follow-up, which is no event.
        events = np.sort(state.observed_at[state.outcomes == 1]) / DAY
        timeline = timeline.assign(observed=events.searchsorted(timeline["day"], side="right"))
    days = np.append(timeline["day"], state.now / DAY)
    for name, (color, dashes) in _LOOKS.items():
        counts = np.append(timeline[name], timeline[name].iloc[-1])
        if counts.any() or name in ("randomized", "pending"):
            # Wider, to show from under a count that equals it.
            width = 2.8 if name == "randomized" else 1.4
            axes.step(
                days, counts, where="post", color=color, linestyle=dashes, linewidth=width, label=titles[name]
            )
        if name == "pending":
            axes.fill_between(days, counts, step="post", color=color, alpha=0.2, linewidth=0)
    top = max(state.randomized, timeline["waiting"].max(), 1)
    for label, (marker, color) in _REFITS.items():
        if due := [each.time / DAY for each in state.refits if _refit_title(each) == label]:
            axes.plot(due, [1.07 * top] * len(due), marker, color=color, markersize=4, label=label)
    if held := [look.time / DAY for look in state.looks]:
        axes.vlines(held, 0, 1.12 * top, color=canvas.VERMILION, linewidth=0.9, label="Look")
    axes.set_ylim(0, 1.12 * top)
    axes.yaxis.set_major_locator(canvas.whole_ticks())
    _over_time(axes, record, "Enrollment and outcomes", "Patients")


def plot_enrollment(record: TrialRecord) -> Figure:
    """Plot patients randomized and outcomes pending over time, with the refits marked."""
    figure, (axes,) = canvas.panels(1, 1, 2.5)
    draw_enrollment(axes, record)
    canvas.add_key(figure)
    return figure


def _draw_against_coin(
    axes: Axes, record: TrialRecord, column: str, arms: list[int], coin: tuple[Floats, Floats, Floats]
) -> None:
    """`coin` is the fair coin's mean, low and high."""
    state, days, (mean, low, high) = record.state, record.imbalance["day"].to_numpy(dtype=float), coin
    axes.fill_between(days, low, high, step="post", color=canvas.SHADE, linewidth=0, label=fair_coin.RANGE)
    axes.step(days, mean, "--", where="post", color=canvas.MUTED, linewidth=1, label="Fair coin, mean")
    named = len(state.layout.names) > 2 or isinstance(state.design, Adaptive)
    for arm in arms:
        values = record.imbalance[state.layout.label(column, arm)].to_numpy(dtype=float)
        # With hundreds of covariates only some counts are measured, and a line between them would be made up.
        known = np.flatnonzero(~np.isnan(values))
        dotted = len(known) == 1 or bool((np.diff(known) > 1).any())
        look = canvas.arm_style(arm, markersize=3, **{"linestyle" if dotted else "marker": ""})
        label = canvas.keyed(state.layout.names[arm]) if named else "This trial"
        axes.step(days, fair_coin.while_open(state, arm, values), where="post", label=label, **look)


def _draw_distance(axes: Axes, record: TrialRecord, column: str, coin: Floats | int, title: str) -> None:
    state, arms = record.state, list(range(1, len(record.state.layout.names)))
    if record.imbalance[[state.layout.label(column, arm) for arm in arms]].isna().all(axis=None):
        return canvas.say_empty(axes, "Imbalance needs a patient in each arm.")
    patients, factor = np.arange(1.0, state.randomized + 1), fair_coin.distance_factor(state)
    mean = np.minimum(coin, 2 * (patients - 1))
    low, high = fair_coin.fair_coin_range(patients, mean)
    _draw_against_coin(axes, record, column, arms, (factor * mean, factor * low, factor * high))
    axes.set_ylim(bottom=0)
    return _over_time(axes, record, title, "Mahalanobis distance")


def draw_imbalance(axes: Axes, record: TrialRecord) -> None:
    """Draw imbalance on the covariates that the metrics use."""
    coin = fair_coin_distance(prognostic_values(record.state)[0])
    _draw_distance(axes, record, "mahalanobis", coin, f"Imbalance on {canvas.short(measured_on(record), 40)}")


def _coin_on_selections(state: State) -> Floats:
    means = np.full(state.randomized, np.nan)
    for selection, start, stop in selections_in_force(state):
        means[start:stop] = fair_coin_distance(randomized_values(state, selection)[0][:stop])
    return means


def _draw_lead(axes: Axes, record: TrialRecord, arms: list[int]) -> None:
    """These arms have one ratio, and so one fair coin."""
    layout, margin = record.state.layout, Z * fair_coin.lead_spread(record.state, arms[0])
    _draw_against_coin(axes, record, "treatment_lead", arms, (0 * margin, -margin, margin))
    own, control = layout.ratios[arms[0]], layout.ratios[0]
    title = f"Arm sizes: {'each arm' if arms[1:] else canvas.short(called(layout.names[arms[0]]))}"
    title += f" less {canvas.short(called(layout.names[0]))}"
    _over_time(axes, record, title + ", weighted by their ratio" * (own != control), "Patients")


def _draw_chances(axes: Axes, record: TrialRecord) -> None:
    """The opening blocks are left out, since their odds swing between 0 and 1."""
    state, rows = record.state, record.state.randomized_rows[record.state.opening :]
    for arm, name in enumerate(state.layout.names):
        look = canvas.arm_style(arm, marker="", label=canvas.keyed(name))
        axes.step(state.randomized_at[rows] / DAY, state.chances[rows, arm], where="post", **look)
    axes.set_ylim(0, 1)
    _over_time(axes, record, "Each arm's chance, after the opening blocks", "Probability")


def plot_imbalance(record: TrialRecord) -> Figure:
    """Plot each arm's imbalance with control, in the covariates and in size, against a fair coin."""
    state, by_ratio = record.state, dict[int, list[int]]()
    for arm, ratio in enumerate(state.layout.ratios[1:], 1):
        by_ratio.setdefault(ratio, []).append(arm)
    selects = any(selection for selection, _, _ in selections_in_force(state))
    adapts = isinstance(state.design, Adaptive)
    figure, grid = canvas.panels(1 + selects + len(by_ratio) + adapts, 1, 2)
    draw_imbalance(grid[0], record)
    if selects:
        title = "Imbalance on the selection in force"
        _draw_distance(grid[1], record, "selection_mahalanobis", _coin_on_selections(state), title)
    for axes, arms in zip(grid[1 + selects :], by_ratio.values(), strict=False):
        _draw_lead(axes, record, arms)
    if adapts:
        _draw_chances(grid[-1], record)
    for axes in grid[:-1]:
        axes.set_xlabel("")
    figure.align_ylabels()
    canvas.add_key(figure)
    return figure
