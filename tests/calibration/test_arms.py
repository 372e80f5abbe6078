"""`--keep-arms`, against the arms and effects that the data were made with."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from arcs_sim import InputError, load_scenario, simulate
from arcs_sim.calibration.kept_arms import simple_ratios

KEEP = ("--arm", "given", "--keep-arms")


@pytest.fixture
def doses(trial, rng):
    given = rng.permutation(["10 mg"] * 150 + ["5 mg"] * 150 + ["Placebo"] * 300)
    return trial.assign(given=given, y=trial.a + 2 * (given == "10 mg") - (given == "5 mg") + trial.d)


def test_the_arms_keep_their_names_ratios_and_least_squares_effects(calibrated, doses, tmp_path):
    found = calibrated(doses, *KEEP, "--columns", "a")
    scenario = load_scenario(tmp_path / "scenario.toml")
    assert [(arm.name, arm.ratio) for arm in scenario.arms] == [("Placebo", 2), ("5 mg", 1), ("10 mg", 1)]
    design = np.column_stack([doses.given == "5 mg", doses.given == "10 mg", np.ones(600), doses.a])
    effects = np.linalg.lstsq(design, doses.y)[0][:2]
    assert [arm.effect for arm in scenario.arms[1:]] == approx(effects, rel=1e-5)
    means = doses.groupby("given").y.mean()
    plain = [means[arm["name"]] - means["Placebo"] for arm in found["arms"]]
    assert [arm["unadjusted_effect"] for arm in found["arms"]] == approx(plain, rel=1e-5)
    assert any("'Placebo' stands as the control" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("labels", "flags", "order"),
    [
        ([10, 2, 0], [], ["0", "2", "10"]),
        (["b", "usual care", "A"], [], ["usual care", "A", "b"]),
        (["=A1", "placebo", '<b>"'], ["--control", "=A1"], ["=A1", '<b>"', "placebo"]),
    ],
)
def test_control_comes_first_and_names_stay_text(calibrated, trial, tmp_path, labels, flags, order):
    calibrated(trial.assign(given=labels * 200), *KEEP, *flags)
    record = simulate(load_scenario(tmp_path / "scenario.toml", {"patients": 12}), "cr")
    assert list(record.log.opened.arms) == order


def test_patients_without_an_outcome_count_toward_the_ratio(calibrated, doses):
    lost = (doses.given == "Placebo") & (doses.index % 2 == 0)
    found = calibrated(doses.assign(y=doses.y.mask(lost)), *KEEP)
    assert [(arm["patients"], arm["ratio"]) for arm in found["arms"]] == [(300, 2), (150, 1), (150, 1)]


@pytest.mark.parametrize(
    ("sizes", "ratios"),
    [([532, 522, 524, 561], [1] * 4), ([60, 40], [1, 1]), ([10, 20], [1, 2]), ([5, 5000], [1, 23])],
)
def test_chance_differences_are_not_taken_for_a_ratio(sizes, ratios):
    assert simple_ratios(np.array(sizes)) == ratios


@given(st.lists(st.integers(1, 3), min_size=2, max_size=8), st.integers(300, 3000))
def test_sizes_in_an_exact_ratio_give_it_in_lowest_terms(ratios, each):
    ratios = np.array(ratios)
    assert simple_ratios(ratios * each) == (ratios // np.gcd.reduce(ratios)).tolist()


def test_the_terminal_shows_each_arm(command, doses, tmp_path):
    doses.to_csv(tmp_path / "trial.csv", index=False)
    shown = command(
        "calibrate", tmp_path / "trial.csv", "--outcome", "y", *KEEP, "--out", tmp_path / "s.toml"
    )
    assert ["10", "mg", "150", "1", "2"] in [line.split()[:5] for line in shown.splitlines()]


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda frame: frame, ["--keep-arms"], "Add --arm"),
        (lambda frame: frame.assign(given=frame.given.mask(frame.index == 7, "5 mg.")), KEEP, "misspelled"),
        (lambda frame: frame.assign(given="one"), KEEP, "2 to 8 arms"),
        (lambda frame: frame.assign(given=frame.index % 9), KEEP, "2 to 8 arms"),
        (
            lambda frame: frame.assign(y=frame.y.mask(frame.given == "5 mg")),
            KEEP,
            "arm '5 mg' has an outcome",
        ),
    ],
)
def test_arms_that_cannot_be_kept_are_refused(calibrated, doses, tmp_path, change, flags, message):
    with pytest.raises(InputError, match=message):
        calibrated(change(doses), *flags)
    assert not (tmp_path / "scenario.toml").exists()
