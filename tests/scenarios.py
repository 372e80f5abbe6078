"""A Hypothesis strategy for small scenarios across all features."""

from hypothesis import assume
from hypothesis import strategies as st
from trials import STAGE

from arcs_sim import InputError, load_scenario
from arcs_sim.scenario.designs import METHODS
from arcs_sim.scenario.designs.adaptive import Adaptive


def arms_of(*ratios):
    return [{"name": f"arm {place}", "ratio": ratio} for place, ratio in enumerate(ratios)]


def _some(draw, **choices):
    """Each key with one of its values, or left out."""
    drawn = {key: draw(st.sampled_from([None, *values])) for key, values in choices.items()}
    return {key: value for key, value in drawn.items() if value is not None}


def _design(draw, method, named, readouts):
    fields = METHODS[method].model_fields
    design = {"method": method}
    if key := METHODS[method].lists:
        design |= _some(draw, **{key: named})
    if "refit_trigger" in fields:
        timing = [{}, {"batch": 6}, {"refit_trigger": "observed", "batch": 4}, {"pause": True, "patience": 5}]
        design |= draw(st.sampled_from([*timing, {"refit_trigger": "calendar", "refit_every": 7}]))
        design |= _some(draw, refit_latency=[2], use_readouts=[True] * readouts)
        design["min_outcomes"] = 10 if method == "arcs-score" else 5
    options = {"initial": [7, 12], "combine": ["any", "pooled"], "block_size": [[12, 24]], "max_wait": [1]}
    return design | _some(draw, **{key: values for key, values in options.items() if key in fields})


@st.composite
def scenarios(draw, kinds=("continuous", "binary", "survival")):
    method = draw(st.sampled_from([method for method in METHODS if not method.endswith("-add")]))
    adaptive = issubclass(METHODS[method], Adaptive)
    kind = draw(st.sampled_from(kinds))
    assume(not (adaptive and kind == "survival"))
    unequal = [] if adaptive else [(1, 2), (2, 1, 1)]
    ratios = (
        (1, 1) if METHODS[method].two_equal_arms else draw(st.sampled_from([(1, 1), *unequal, (1, 1, 1)]))
    )
    sites = {
        "kind": "sites",
        "count": 3,
        "rate": 0.5,
        "rate_shape": 2,
        "open_every": 9,
        "screen_failure": 0.2,
    }
    # The last rate brings several patients in one second.
    arrivals = draw(st.sampled_from([{}, {"kind": "poisson"}, sites, {"rate": 200_000}]))
    outcome = {
        "kind": kind,
        "mean": "1.5*x1 - x2 + day/100",
        "effect": draw(st.sampled_from([0, 1.5, "-1 - x1"])),
    }
    outcome |= _some(draw, site_sd=[1] * (arrivals is sites))
    delay = dict(
        draw(
            st.sampled_from(
                [{}, {"mean": 6}, {"kind": "exponential", "mean": 8}, {"kind": "gamma", "mean": 5, "sd": 9}]
            )
        )
    )
    delay |= _some(draw, factor=["1 + treated", "exp(tanh(outcome))"])
    table = {}
    if kind == "survival":
        outcome |= {"median": 20} | _some(
            draw, shape=[2], onset=[5], loss=[0.01], follow_up=[30], min_follow_up=[0, 9]
        )
        outcome |= _some(draw, events=[20, 36])
    else:
        delay |= draw(
            st.sampled_from([{}, {"dropout": 0.2}, {"dropout": 0.2, "dropout_odds": "exp(outcome)"}])
        )
        table |= _some(draw, readout=[{"after": 2, "mean": "outcome"}])
    named = [["stage"], ["x1", "stage"], *[["site"]] * (arrivals is sites)]
    analysis = {"better": "higher", "alpha": 0.1} | _some(
        draw, sides=[1], learn=["none", "selected"], adjust_for=named
    )
    if (kind != "survival" or "events" in outcome) and draw(st.booleans()):
        table["looks"] = {"at": [0.4, 0.7], "spending": "pocock"}
        table["looks"] |= _some(draw, futility=[[0, 0.5]], latency=[3, 30], pause=[True])
    table |= {
        "seed": draw(st.integers(0, 99)),
        "patients": 48,
        "arms": arms_of(*ratios),
        "covariates": {"count": 3, "factors": [STAGE], "derived": {"risk": "x1 * x3"}},
        "outcome": outcome,
        "arrivals": arrivals,
        "delay": delay,
        "analysis": analysis,
        "designs": [design := _design(draw, method, named, "readout" in table)],
    }
    # Of so many who come at once, nearly all would run out of patience.
    assume(not ("patience" in design and arrivals.get("rate") == 200_000))
    try:
        return load_scenario("example1", table)
    except InputError:
        assume(False)
