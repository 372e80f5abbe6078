"""What the figures hold, read back from their artists."""

import io
import warnings

import matplotlib
import numpy as np
import pytest
from scipy import stats
from trials import DAY, arrays, of_type, scenario

from arcs_sim import InputError, load_scenario, plots, run_study
from arcs_sim.report.intervals import share_interval
from arcs_sim.report.study_page import study_page

pytestmark = pytest.mark.filterwarnings("error")
FLOOR = "Floor, from the noise alone"


def labeled(axes):
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def ticks(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def small_study(design="cr", replicates=3, **settings):
    return run_study(scenario(design, **{"patients": 12, **settings}), replicates=replicates, workers=1)


def test_enrollment_marks_the_logs_refits_and_a_plateau_of_pending_outcomes(late):
    lines = labeled(plots.plot_enrollment(late).axes[0])
    for label, kind in (("Refit", "refit_started"), ("Refit skipped", "refit_skipped")):
        assert list(lines[label].get_xdata()) == [event.time / DAY for event in of_type(late.log, kind)]
    assert max(lines["Outcomes pending"].get_ydata()) == 25


def test_the_selection_map_has_a_cell_for_each_logged_selection(late):
    (axes,) = plots.plot_selection(late).axes
    drawn = {
        (round(column), ticks(axes)[round(row)])
        for label, cells in labeled(axes).items()
        if label.startswith("Selected")
        for column, row in (path.vertices[:4].mean(axis=0) for path in cells.get_paths())
    }
    updates = of_type(late.log, "selection_updated")
    assert drawn == {(event.refit, name) for event in updates for name in event.selected}


def test_each_standardized_difference_is_on_its_own_row(late):
    (axes,), (covariates, signs, _) = plots.plot_differences(late).axes, arrays(late)
    treated, control = covariates[signs > 0], covariates[signs < 0]
    gaps = (treated.mean(0) - control.mean(0)) / np.sqrt(
        (treated.var(0, ddof=1) + control.var(0, ddof=1)) / 2
    )
    drawn = {ticks(axes)[int(row)]: gap for line in axes.lines[1:] for gap, row in line.get_xydata()}
    assert drawn == pytest.approx({f"x{column + 1}": gap for column, gap in enumerate(gaps)})


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_a_shares_interval_is_scipys_wilson_interval(hits):
    expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert share_interval(np.array(hits / 20), 20) == pytest.approx(tuple(expected))


def test_durations_stand_in_order_on_an_axis_of_days(swept, names):
    unadjusted, adjusted, *_ = plots.plot_metrics(swept).axes
    trials = swept.replicates[swept.replicates["design"] == names[2]]
    spreads = [
        trials.loc[trials["delay.mean"] == at, "effect"].std() * 50**0.5 for at in (0, "2 weeks", "60 days")
    ]
    assert unadjusted.lines[0].get_xydata() == pytest.approx(np.column_stack([[0, 14, 60], spreads]))
    assert unadjusted.get_xlabel() == "delay.mean (days)"
    assert unadjusted.get_ylim() == adjusted.get_ylim()


def test_the_spread_and_the_rates_are_those_of_their_own_design_and_point(swept, names):
    trials = swept.replicates[
        (swept.replicates["design"] == names[3]) & (swept.replicates["delay.mean"] == 0)
    ]
    spread, rates = plots.plot_spread(swept).axes[1], plots.plot_selection_rates(swept).axes
    assert spread.get_xlabel().endswith("delay.mean = 0")
    assert spread.lines[1].get_xdata() == pytest.approx([trials["mahalanobis"].median()])
    # With a delay of 60 days, no outcome comes before the last of 50 patients.
    assert not rates[2].lines[0].get_ydata().any()
    assert rates[1].lines[0].get_ydata()[-1] > 0.5


def test_the_floor_follows_the_noise_in_each_slice_of_two_keys():
    study = small_study(sweep={"outcome.mean": ["x1", "x1 + x2"], "outcome.noise_sd": [3, 1]})
    for axes, mean in zip(plots.plot_metrics(study).axes, ["x1", "x1 + x2"], strict=False):
        assert labeled(axes)[FLOOR].get_xydata().tolist() == [[1, 2], [3, 6]]
        assert axes.get_xlabel() == f"outcome.noise_sd\noutcome.mean = {mean}"


def test_at_one_to_two_the_floor_and_the_fair_coins_guesses_follow_the_ratio():
    """The floor is √(1/π + 1/π₀) = √4.5, and the informed guesser always names the larger arm."""
    study = small_study(arms=[{"name": "a"}, {"name": "b", "ratio": 2}])
    assert labeled(plots.plot_metrics(study).axes[0])[FLOOR].get_xdata()[0] == pytest.approx(4.5**0.5)
    naive, informed, _ = plots.plot_metrics(study, "predictability").axes
    assert "Fair coin" not in labeled(naive)
    assert labeled(informed)["Fair coin"].get_xdata()[0] == pytest.approx(2 / 3)


def test_the_survival_curves_and_numbers_at_risk_are_scipys(stopped):
    curves, table = plots.plot_survival(stopped).axes
    drawn = [line for line in curves.lines if line.get_drawstyle() == "steps-post"]
    for row, (line, arm) in enumerate(zip(drawn, stopped.log.opened.arms, strict=True)):
        own = stopped.patients[stopped.patients["arm"] == arm]
        days, censored = own["days_followed"].to_numpy(), own["outcome"].to_numpy() == 0
        expected = stats.ecdf(stats.CensoredData.right_censored(days, censored)).sf
        assert line.get_ydata() == pytest.approx(expected.evaluate(line.get_xdata()))
        counts = {
            text.get_position()[0]: text.get_text() for text in table.texts if text.get_position()[1] == row
        }
        assert counts == {day: str((days >= day).sum()) for day in curves.get_xticks()}


def test_the_statistics_and_bounds_are_the_logs(stopped, names):
    figure, held = plots.plot_looks(stopped), of_type(stopped.log, "look_held")
    lines = {label.strip("\N{ZERO WIDTH SPACE}"): line for label, line in labeled(figure.axes[0]).items()}
    assert lines["Bound"].get_xydata()[:2].tolist() == [[look.fraction, look.critical_value] for look in held]
    assert lines["Bound"].get_xdata()[2:] == [1]
    assert list(lines[names[2]].get_ydata()) == [look.statistics[names[2]].z for look in held]
    assert {names[2], names[3]} <= {text.get_text() for text in figure.legends[0].get_texts()}


def test_a_hazard_ratio_is_drawn_as_a_ratio(stopped, names):
    (axes,) = plots.plot_estimate(stopped).axes
    found = stopped.analysis.comparisons[names[3]].adjusted
    assert (axes.get_xscale(), axes.lines[0].get_xdata()[0]) == ("log", 1)
    assert axes.lines[1].get_xdata() == pytest.approx(np.exp([found.low, found.high]))


def test_each_arms_power_and_each_looks_stops_are_counted_from_the_replicates(stopping, names):
    trials = stopping.replicates[stopping.replicates["design"] == "cr"]
    axes = plots.plot_metrics(stopping, "inference").axes[1]
    assert ticks(axes) == [names[3], names[2], "Any arm", "All arms"]
    each = trials[[f"adjusted_rejected:{names[3]}", f"adjusted_rejected:{names[2]}"]].to_numpy()
    drawn = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "s"]
    assert drawn == pytest.approx([*each.mean(axis=0), each.max(axis=1).mean(), each.min(axis=1).mean()])
    first, second, last = (bars[1].get_width() for bars in plots.plot_stops(stopping).axes[0].containers)
    assert [first, second] == [trials[f"stopped_at_look_{look}"].mean() for look in (1, 2)]
    assert last == 1 - trials["stopped_early"].mean()


def test_the_expected_size_is_drawn_against_the_delay_whatever_else_is_swept():
    """Every trial stops at 10 outcomes, so at a patient a day its size is 10 plus the delay."""
    study = small_study(
        patients=20,
        outcome={"effect": 50, "mean": "0"},
        looks={"at": [0.5]},
        analysis={"learn": "none"},
        design={"method": "blocks", "block_size": 2},
        sweep={"outcome.noise_sd": [1, 2, 3], "delay.mean": ["0.5 days", "5.5 days"]},
    )
    size = plots.plot_metrics(study, "looks").axes[0]
    assert size.lines[0].get_xydata().tolist() == [[0.5, 10], [5.5, 15]]


def test_binary_and_real_outcomes_have_no_floor():
    real = load_scenario("diabetes", {"patients": 12, "designs": [{"method": "cr"}]})
    for study in (
        small_study(outcome={"kind": "binary", "mean": "x1"}),
        run_study(real, replicates=3, workers=1),
    ):
        assert FLOOR not in labeled(plots.plot_metrics(study).axes[0])


def test_fourteen_designs_differ_in_color_and_in_black_and_white_over_text_values():
    designs = [{"method": "cr", "name": f"coin {number}"} for number in range(14)]
    figure = plots.plot_metrics(small_study(designs, sweep={"arrivals.kind": ["regular", "poisson"]}))
    keys = figure.legends[0].legend_handles[:14]
    assert len({(key.get_color(), key.get_marker()) for key in keys}) == 14
    assert len({(key.get_linestyle(), key.get_marker()) for key in keys}) == 14
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["regular", "poisson"]


def test_a_study_of_one_patient_once_draws_no_conclusion():
    assert "Precision cannot be compared" in study_page(small_study("arcs-cov", replicates=1, patients=1))


def test_an_unknown_group_suggests_a_known_one(swept):
    with pytest.raises(InputError, match="Did you mean 'balance'"):
        plots.plot_metrics(swept, "balanse")


def test_a_plan_shows_its_deadline_and_tells_simulated_power_from_approximated(planned):
    (fan,), (power,) = plots.plot_recruitment(planned).axes, plots.plot_power(planned).axes
    assert labeled(fan)["Deadline"].get_xdata()[0] == 45
    days, median = labeled(fan)["Randomized, median"].get_data()
    assert list(median) == list(np.minimum(np.floor(days), 40))
    curves = [line for line in power.lines if line.get_label().startswith("_")]
    assert [list(line.get_xdata()) for line in curves if line.get_marker() != "None"] == [[40], [40]]
    assert [line.get_linestyle() for line in curves if len(line.get_xdata()) > 1] == ["--", "--"]


def test_awkward_names_are_drawn_as_typed_with_no_global_change(marked_up, swept, names):
    warnings.filterwarnings("ignore", "Glyph .* missing from font")  # It depends on the machine's fonts.
    before = dict(matplotlib.rcParams.copy())
    trial, study = plots.plot_trial(marked_up), plots.plot_tradeoffs(swept)
    for figure in (trial, study):
        figure.savefig(io.BytesIO(), dpi=40)
        assert figure.canvas.manager is None
    assert ticks(trial.axes[2]) == names
    assert [text.get_text() for text in study.legends[0].get_texts()] == [*names[2:4], names[0], names[5]]
    assert dict(matplotlib.rcParams.copy()) == before
