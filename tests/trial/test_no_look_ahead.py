"""No decision depends on what is not yet known: worlds that differ in one patient agree until it shows."""

from hypothesis import given, settings
from hypothesis import strategies as st
from trials import DAY

from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_trial
from scenarios import scenarios


def first_difference(scenario, change):
    """Return the first pair of events that differ between the scenario's world and the changed one."""
    setup, logs = load_setup(scenario), ([], [])
    for events in logs:
        replicate = Replicate(setup, 0)
        replicate._draw(400)  # Enough for any queue, so that the changed patient is never drawn afresh.
        if events is logs[1]:
            change(replicate.script)
        run_trial(replicate, scenario.design(), events.append)
    return next(((one, other) for one, other in zip(*logs, strict=False) if one != other), None)


@settings(max_examples=80)
@given(scenarios(["continuous", "binary"]), st.integers(0, 30))
def test_changing_an_outcome_changes_nothing_before_it_is_observed(scenario, row):
    def change(script):
        script.values[row] = 1 - script.values[row]

    if pair := first_difference(scenario, change):
        assert [(event.type, event.patient) for event in pair] == [("outcome_observed", f"P{row + 1:04}")] * 2


@settings(max_examples=50)
@given(scenarios(["survival"]), st.integers(0, 30), st.integers(0, 25), st.integers(0, 9))
def test_changing_an_events_time_changes_nothing_before_either_time_is_known(scenario, row, day, lag):
    def change(script):
        script.values[row], script.spans[row], script.delays[row] = 1, day * DAY, (day + lag) * DAY

    if pair := first_difference(scenario, change):
        news = [event.type for event in pair if getattr(event, "patient", None) == f"P{row + 1:04}"]
        # After the end of follow-up the trial waits for earlier events, so it closes only if none is owed.
        assert {"outcome_observed", "patient_dropped_out"} & set(news) or "trial_closed" in [
            each.type for each in pair
        ]
