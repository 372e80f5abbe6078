"""Settings that do not fit each other are refused, with the key and the fix."""

import pytest
from trials import DAY, scenario, trial

from arcs_sim import InputError, load_scenario
from arcs_sim.scenario.load import load_setup
from scenarios import arms_of

SURVIVAL = {"kind": "survival", "median": 50}
ONE_SIDED = {"sides": 1, "better": "higher"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"arms": arms_of(1)}, "arms: .*Add an arm"),
        ({"arms": [{"name": "A"}, {"name": "a"}]}, "arms: .*own name"),
        ({"arms": [{"name": "A"}, {"name": "B\n"}]}, r"arms\.1\.name: .*cannot be seen"),
        *[
            ({"arms": arms_of(1, ratio)}, r"arms\.1\.ratio: .*positive whole")
            for ratio in (0, -1, 1.5, "2", True)
        ],
        ({"arms": arms_of(10, 20)}, "arms: .*30 slots.*dividing all by 10"),
        ({"arms": arms_of(*[1] * 9)}, "arms: .*limit of 8"),
        ({"arms.control.effect": 1}, r"arms\.0\.effect: .*is control"),
        ({"arms.treatment.effect": "x99"}, r"arms\.treatment\.effect: .*no covariate"),
        (
            {"arms": arms_of(1, 2), "design": {"method": "blocks", "block_size": 4}},
            "block_size: .*multiple of 3",
        ),
        *[
            ({"arms": arms_of(*ratios), "design": method}, r"designs\.0\.method: .*needs two arms")
            for method, ratios in (
                ("arm", (1, 1, 1)),
                ("arcs-m", (1, 2)),
                ("rr", (2, 1)),
                ("atkinson", (1, 1, 1)),
            )
        ],
        ({"design": {"method": "blocks", "strata": ["site"]}}, "strata: .*has no sites"),
        ({"outcome.site_sd": 1}, "site_sd: .*has no sites"),
        ({"covariates.derived": {"X1": "x2"}}, r"derived\.X1: .*already"),
        ({"covariates.derived": {"z": "log(x1)"}}, r"derived\.z: .*finite"),
        ({"analysis.margin": 1.0}, "margin: .*sides = 1"),
        ({"analysis.sides": 1}, r"analysis\.better: .*higher"),
        ({"analysis.adjust_for": ["x11"]}, "adjust_for: .*Did you mean"),
        ({"analysis.scale": "odds_ratio"}, "scale: .*no odds ratio"),
        ({"analysis.horizon": 9}, "horizon: only a survival"),
        ({"outcome": SURVIVAL, "analysis": ONE_SIDED | {"margin": 1.3}}, r"margin: .*write 0\.2624"),
        *[
            ({"looks.at": at}, r"looks\.at: shares must rise")
            for at in ([0.5, 0.5], [0.7, 0.3], [0.5, 1], [0])
        ],
        ({"looks.at": [0.5, 0.999]}, r"looks\.at: .*same one"),
        ({"looks": {"at": [0.5], "futility": [0, 1]}}, "futility: give one bound"),
        ({"looks": {"at": [0.5], "futility": [3]}, "analysis": ONE_SIDED}, "futility: .*efficacy bound"),
        ({"looks": {"at": [0.5], "futility": [0]}}, r"analysis\.better: futility"),
        ({"outcome": SURVIVAL, "looks.at": [0.5]}, r"outcome\.events: .*planned events"),
        ({"outcome": SURVIVAL | {"events": 61}}, "events: 60 patients can never"),
        ({"outcome": SURVIVAL | {"mean": "1000*x1"}}, "the hazard overflows"),
        ({"outcome": SURVIVAL, "delay.dropout": 0.1}, r"Use outcome\.loss"),
        ({"outcome": {"kind": "survival", "mean": "x1"}}, "median: give either"),
        ({"outcome.events": 9}, "events: only a survival"),
        ({"delay.factor": "x1"}, r"delay\.factor: it is negative for patient"),
        ({"delay.factor": -1}, r"delay\.factor: it is negative"),
        ({"delay.factor": "exp(999*x1)"}, r"delay\.factor: it overflows"),
        ({"delay.dropout_odds": 2}, "dropout_odds: .*Give a dropout"),
        ({"design": {"method": "arcs-score", "use_readouts": True}}, r"use_readouts: .*\[readout\]"),
        ({"arrivals": {"kind": "sites", "count": 1, "opens": "2027-01-04"}}, "opens: .*no start_date"),
    ],
)
def test_a_refusal_names_the_key_and_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        trial(**keys)


def test_openings_and_periods_may_be_dates(tmp_path):
    (tmp_path / "dates.toml").write_text("""
patients = 20
start_date = 2027-01-04
covariates = { count = 1, factors = [{ name = "ecog", levels = [0, 1, 2] }] }
outcome = { mean = "ecog_2" }
designs = [{ method = "cr" }]
[arrivals]
kind = "sites"
count = 2
opens = [2027-01-04, "2027-02-01"]
periods = [{ start = 2027-01-14, rate = 2 }]
""")
    arrivals = load_scenario(load_scenario(tmp_path / "dates.toml"), {"seed": 2}).arrivals
    assert (arrivals.opens, arrivals.periods[0].start) == ([0, 28 * DAY], 10 * DAY)


def test_an_arm_is_set_by_its_name_before_its_place_even_with_dots():
    arms = [{"name": "none"}, {"name": 0.5}, {"name": 1}]
    found = load_scenario(scenario(arms=arms), {"arms.0.5.effect": 3, "arms.1.effect": 7})
    assert [arm.effect for arm in found.arms] == [None, 3, 7]


def test_setting_an_effect_that_no_arm_takes_is_pointed_out():
    assert "outcome.effect changes nothing" in load_setup("arms", {"outcome.effect": 0}).notes[-1]
    assert not load_setup("arms").notes + load_setup("example1", {"outcome.effect": 0}).notes
