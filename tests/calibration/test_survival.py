"""`--event-column`, against R's survreg, a slow likelihood, and the hazards that the data were made with."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from arcs_sim import InputError, audit, load_scenario, simulate
from arcs_sim.calibration.calibrate import calibrate
from arcs_sim.calibration.weibull import fit_weibull
from arcs_sim.tables.options import ReadOptions

TIMED = ("--event-column", "failed", "--arm", "given", "--control", "placebo")


@pytest.fixture
def followed(rng):
    """Median 400 days, shape 1.5, a loss of 0.1 a year, and 600 to 1,000 days until the trial ends."""
    frame = pd.DataFrame(rng.normal(size=(3000, 4)).round(3), columns=list("abcd"))
    frame["given"] = rng.choice(["placebo", "drug"], 3000)
    hazard = np.log(2) * np.exp(0.8 * frame.a - 0.4 * frame.b - 0.5 * (frame.given == "drug"))
    times = 400 * (rng.exponential(size=3000) / hazard) ** (1 / 1.5)
    ends = np.minimum(rng.uniform(600, 1000, 3000), rng.exponential(3652.5, 3000))
    return frame.assign(y=np.ceil(np.minimum(times, ends)), failed=1 * (times <= ends))


def test_colon_cancer_matches_survreg(command, shared, tmp_path):
    """R's survival 3.5-3: survreg(Surv(time, event) ~ arm + node4 + extent), and survfit of the censoring."""
    flags = "--outcome time --event-column event --arm arm --keep-arms --columns node4,extent --json"
    found = json.loads(
        command("calibrate", shared / "data/colon.csv", *flags.split(), "--out", tmp_path / "s.toml")
    )
    assert found["coefficients"] == approx({"node4": 0.947962406, "extent": 0.492690602}, rel=1e-5)
    effects = {arm["name"]: arm["effect"] for arm in found["arms"]}
    assert effects == approx({"Obs": 0, "Lev": -0.048186292, "Lev+5FU": -0.407744533}, rel=1e-5)
    assert (found["shape"], found["median"], found["follow_up"]) == approx(
        (1.0587173, 2110.5629, 2352), rel=1e-5
    )


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(0.3, 6), st.sampled_from([1e-2, 1, 1e4]))
def test_the_fit_is_the_maximum_of_scipys_weibull_likelihood(seed, shape, unit):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(60), rng.normal(size=60)])
    times, ends = rng.weibull(shape, 60) * np.exp(-design[:, 1] / shape), rng.uniform(0.5, 2, 60)
    days, events = unit * np.minimum(times, ends), times <= ends

    def deviance(point):
        each = stats.weibull_min(np.exp(point[2]), scale=unit * np.exp(design @ point[:2]))
        return -np.where(events, each.logpdf(days), each.logsf(days)).sum()

    best = optimize.minimize(deviance, [0, -1 / shape, np.log(shape)], method="BFGS").x
    slopes, found, separated = fit_weibull(design, days, 1.0 * events)
    assert not separated and found == approx(np.exp(best[2]), rel=1e-4)
    assert -slopes / found - [np.log(unit), 0] == approx(best[:2], abs=1e-4)


def test_the_scenario_gives_back_the_trial_that_it_came_from(calibrated, followed, tmp_path):
    found = calibrated(followed, *TIMED)
    assert (found["kind"], found["selected"][:2], found["flagged"]) == ("survival", ["a", "b"], [])
    assert [found["coefficients"]["a"], found["effect"], found["shape"]] == approx([0.8, -0.5, 1.5], abs=0.1)
    assert found["median"] == approx(400, rel=0.06) and found["loss"] == approx(0.1, abs=0.02)
    # Half are still followed where exp(−t/3652.5)·(1000 − t)/400 = ½.
    assert found["follow_up"] == approx(754, abs=25)
    record = simulate(load_scenario(tmp_path / "scenario.toml", {"patients": 3000}), "cr")
    assert record.metrics["events"] / 3000 == approx(followed.failed.mean(), abs=0.035)


def test_an_arm_with_no_event_gets_half_of_one(calibrated, followed):
    """Firth's penalty adds ½ to each arm's events, and a hazard ratio is one of events over Σ t^shape."""
    frame = followed[:200].assign(failed=lambda own: own.failed * (own.given == "placebo"), one=1)
    found = calibrated(frame, *TIMED, "--columns", "one")
    arms = frame.assign(exposure=frame.y ** found["shape"]).groupby("given")[["failed", "exposure"]].sum()
    rates = (arms.failed + 0.5) / arms.exposure
    assert found["separated"] and found["effect"] == approx(np.log(rates.drug / rates.placebo), rel=1e-4)


def test_later_measurements_with_plain_names_are_left_out(calibrated, followed, rng):
    earlier = (followed.failed == 1) & (rng.random(3000) < 0.8) | (rng.random(3000) < 0.03)
    frame = followed.assign(
        span=np.where(earlier, np.ceil(followed.y * rng.random(3000)), followed.y),
        worse=1 * earlier,
        alive=np.where(followed.failed, "no", "yes"),
        length=(followed.y / 30.4).round(2),
        made=1 * (followed.y > 300),
        scan=followed.c.where(followed.y > 300) + 1,
        hb0=followed.d,
        hb12=followed.d + rng.normal(size=3000).round(2),
    )
    assert calibrated(frame, *TIMED)["columns"] == [*"abcd", "hb0"]
    with pytest.raises(InputError, match="not a baseline covariate"):
        calibrated(frame, *TIMED, "--columns", "a,failed")


@pytest.mark.parametrize(
    ("flags", "event"),
    [(lambda f: f.map({1: "dead", 0: "alive"}), "dead"), (lambda f: f + 1, "2"), (lambda f: 1 - f, "0")],
)
def test_any_two_labels_give_the_same_fit(calibrated, followed, flags, event):
    frame = followed[:300]
    plain, other = (
        calibrated(frame, *TIMED),
        calibrated(frame.assign(failed=flags(frame.failed)), *TIMED, "--event", event),
    )
    assert [other[key] for key in ("mean", "median", "loss")] == [
        plain[key] for key in ("mean", "median", "loss")
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.assign(failed=1),
        lambda f: f.assign(y=f.y.mask(f.index < 9, 0)),
        lambda f: f.assign(y=f.y.mask(f.index < 9), failed=f.failed.mask(f.index > 290)),
        lambda f: f.assign(y=np.where(f.y < 40, f.y**2 / 999, 999.5), failed=f.failed * (f.y < 40)),
    ],
    ids=["no censoring", "day 0", "gaps", "a median beyond reach"],
)
def test_awkward_times_run(calibrated, followed, tmp_path, change):
    frame = change(followed[:300])
    assert calibrated(frame, *TIMED)["fitted"] == len(frame.dropna())
    assert audit(simulate(load_scenario(tmp_path / "scenario.toml", {"patients": 60}), "cr").log).ok


def test_the_cohorts_own_times_can_stand_in_for_the_model(calibrated, followed, tmp_path):
    frame = followed[:300]
    calibrated(frame, *TIMED, "--keep-arms")
    own = {"kind": "survival", "column": "y", "event_column": "failed"}
    keys = {"outcome": own, "arms.drug.effect": 0, "covariates.shuffle": False}
    state = simulate(load_scenario(tmp_path / "scenario.toml", keys), "cr").state
    assert state.layout.names == ("placebo", "drug") and state.spans[:300] / 86_400 == approx(
        frame.y.to_numpy()
    )


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda f: f.assign(failed=f.index % 3), TIMED, "needs two values"),
        (lambda f: f.assign(failed=f.failed + 1), TIMED, "Name it with --event"),
        (lambda f: f.assign(CNSR=1 - f.failed), ["--event-column", "CNSR"], "marks the patients without"),
        (lambda f: f.assign(failed=0), TIMED, "shows 0 events"),
        (lambda f: f.assign(y=f.y.mask(f.index == 5, -3.5)), TIMED, "row 7.*before randomization"),
        (lambda f: f.assign(y="2027-01-05"), TIMED, "the days from randomization"),
        (lambda f: f.assign(y=28), TIMED, "the same for every patient"),
        (lambda f: f.assign(y=np.where(f.failed, 28, 27)), TIMED, "No Weibull model fits"),
        (lambda f: f, ["--event-column", "y"], "is the outcome or the arm"),
        (lambda f: f, ["--event-column", "faild"], "failed"),
    ],
)
def test_bad_times_and_flags_are_refused(calibrated, followed, change, flags, message):
    with pytest.raises(InputError, match=message):
        calibrated(change(followed[:100]), *flags)


def test_progress_counts_each_column_the_fit_and_the_writing(followed, tmp_path):
    followed[:100].to_csv(data := tmp_path / "trial.csv", index=False)
    heard = []
    keys = {"outcome": "y", "event_column": "failed", "arm": "given"}
    calibrate(data, tmp_path / "s.toml", ReadOptions(), **keys, progress=lambda *step: heard.append(step))
    assert heard == [(done, 6) for done in range(1, 7)]
