"""Scenario files: what is accepted, and what each refusal says."""

import json

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trials import DAY, scenario

from arcs_sim import InputError, load_scenario
from arcs_sim.scenario.examples import bundled
from arcs_sim.scenario.load import sweep_points
from arcs_sim.scenario.overrides import parse_assignment
from arcs_sim.scenario.schema import scenario_schema
from arcs_sim.scenario.toml import read_toml

LEAST = (
    'name = "Café"\npatients = 10\n[covariates]\ncount = 2\n[outcome]\nmean = "x1"\n[[designs]]\nmethod = '
    '"cr"\n'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(LEAST.replace("\n", "\r\n").encode(encoding))
    loaded = load_scenario(tmp_path / "s.toml")
    assert (loaded.name, loaded.patients, loaded.arrivals.rate, loaded.delay.mean) == ("Café", 10, 1, 0)


@pytest.mark.parametrize(
    ("text", "days"), [("8 weeks", 56), (3, 3), ("1.5", 1.5), ("36 Hours", 1.5), ("1 year", 365.25)]
)
def test_durations(text, days):
    assert scenario(delay__mean=text).delay.mean == days * DAY


@pytest.mark.parametrize(
    ("design", "overrides", "message"),
    [
        ("cr", {"pateints": 5}, "pateints: unknown key. Did you mean 'patients'"),
        ("cr", {"delay__maen": 5}, "delay.maen: unknown key. Did you mean 'mean'"),
        ("cr", {"delay__kind": "gama"}, "delay.kind: unknown kind 'gama'. Did you mean 'gamma'"),
        ("cr", {"delay": {"kind": "gamma", "mean": 3}}, "delay.sd: this key is required"),
        ("cr", {"delay__mean": "3 fortnights"}, "delay.mean: cannot read"),
        ("cr", {"delay__mean": -1}, "delay.mean: -1 is out of range"),
        ("cr", {"delay__mean": True}, "delay.mean: cannot read"),
        ("cr", {"delay": {"kind": "uniform", "low": 5, "high": 2}}, "delay.high: it is less than low"),
        ("cr", {"arrivals__rate": 0}, "arrivals.rate: must be above zero"),
        ("cr", {"arrivals__rate": "-2/week"}, "arrivals.rate: '-2/week' is negative"),
        ("cr", {"arrivals": {"kind": "sites", "count": 2, "opens": [0]}}, "arrivals.opens: it lists 1 of 2"),
        (
            "cr",
            {"arrivals": {"kind": "sites", "count": 2, "opens": [0, "x"]}},
            "arrivals.opens.1: cannot read 'x'",
        ),
        ("cr", {"patients": "60"}, "patients: '60' is not allowed"),
        ("cr", {"patients": 10**9}, "patients: .* less than or equal to 200000"),
        (
            "cr",
            {"patients": 200_000, "covariates__count": 5_000},
            "patients: .* the limit with 5,000 covariates",
        ),
        ("cr", {"covariates__count": 10**6}, "covariates.count: .* 5000"),
        ("cr", {"outcome__effect": float("nan")}, "outcome.effect: .* finite"),
        ("cr", {"outcome__mean": "x1 + x7"}, "outcome.mean: there is no covariate 'x7'"),
        ("cr", {"outcome__prognostic": ["age"]}, "outcome.prognostic: there is no covariate 'age'"),
        ("cr", {"outcome__kind": "binary"}, "outcome.noise_sd: a binary outcome has no noise"),
        (
            "cr",
            {"sweep": {"seed": list(range(40)), "patients": list(range(1, 40))}},
            "sweep: 1,560 points pass the limit",
        ),
        ("cr", {"sweep": {"designs.0.method": ["cov"]}}, "sweep.designs.0.method: this key cannot be swept"),
        ("cr", {"sweep": {"patients": 5}}, "sweep.patients: give a list"),
        (
            "cr",
            {
                "covariates": {"kind": "cohort", "dataset": "diabetes"},
                "outcome": {"column": "target"},
                "patients": 443,
            },
            "patients: .* the cohort holds 442",
        ),
        ("cr", {"covariates": {"kind": "cohort", "file": "absent.csv"}}, "covariates.file: there is no file"),
        (["cr", "cr"], {}, "designs: 'cr' appears 2 times"),
        ("arcs", {}, "designs.0.method: unknown method 'arcs'. Did you mean"),
        ({"method": "cr", "bias": 0.8}, {}, "designs.0.bias: cr ignores this setting"),
        ({"method": "cov", "bias": 1}, {}, "designs.0.bias: 1 is out of range"),
        ({"method": "arcs-m", "batch": 5}, {}, "designs.0.batch: arcs-m allocates pairs"),
        ({"method": "arcs-cov", "patience": 5}, {}, "designs.0.patience: nobody queues"),
        ({"method": "arcs-cov", "refit_every": 5}, {}, "designs.0.refit_every: it needs refit_trigger"),
        ({"method": "arcs-cov", "min_events": 3}, {}, "designs.0.min_events: a continuous outcome"),
        ({"method": "blocks", "block_size": 3}, {}, "designs.0.block_size: .* multiple of 2"),
        ({"method": "blocks", "strata": ["x9"]}, {}, "designs.0.strata: there is no covariate 'x9'"),
        (
            {"method": "blocks", "cuts": {"x1": [0]}},
            {},
            "designs.0.cuts: 'x1' is not a number that this design balances",
        ),
        ("rr", {"patients": 7}, "designs.0.method: rr needs at least 8 patients"),
    ],
)
def test_a_refusal_names_the_file_the_key_and_the_cause(design, overrides, message):
    with pytest.raises(InputError, match=f"^example1: {message}"):
        scenario(design, **overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("patients = = 1", "line 1"),
        ('file = "C:\\Users\\x.csv"', "Windows path"),
        ("a = " + "[" * 5_000, "not valid TOML"),
        ("", "patients: this key is required"),
    ],
)
def test_broken_toml_is_refused(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")


def test_a_sweep_is_crossed_and_a_design_key_goes_to_the_designs_that_have_it():
    points = sweep_points(
        scenario(["arcs-cov", "cr"], sweep={"delay": {"mean": [0, "1 week"]}, "designs.batch": [5, 20]})
    )
    assert [(setup.scenario.delay.mean / DAY, setup.scenario.designs[0].batch) for _, setup in points] == [
        (0, 5),
        (0, 20),
        (7, 5),
        (7, 20),
    ]


@given(st.floats(1e-6, 1e6), st.sampled_from(["second", "hour", "day", "week", "month"]))
def test_varying_a_scenario_leaves_its_other_settings_exactly(amount, unit):
    loaded = scenario(arrivals__rate=f"{amount}/{unit}", delay__mean=f"{amount / 1e3} {unit}")
    varied = load_scenario(loaded, {"seed": 2})
    assert (varied.arrivals, varied.delay) == (loaded.arrivals, loaded.delay)


def test_overriding_a_swept_key_pins_it():
    ((swept, setup),) = sweep_points(load_scenario("delay", {"delay.mean": 5}))
    assert (swept, setup.scenario.delay.mean) == ({}, 5 * DAY)


@pytest.mark.parametrize("key", ["designs.1.bias", "designs.efron.bias"])
def test_one_design_is_picked_by_position_or_name(key):
    assert [design.bias for design in load_scenario(scenario(["cov", "efron"]), {key: 0.7}).designs] == [
        0.9,
        0.7,
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("patients=5", 5),
        ("delay.mean=60 days", "60 days"),
        ("a=[1, 2]", [1, 2]),
        ("outcome.mean=0", "0"),
        ("a=false", False),
    ],
)
def test_set_reads_toml_or_else_text(text, value):
    assert parse_assignment(text)[1] == value


@pytest.mark.parametrize("name", bundled())
def test_the_json_schema_accepts_each_example_and_refuses_a_misspelling(name):
    table = json.loads(json.dumps(read_toml(bundled()[name]), default=str))
    jsonschema.validate(table, scenario_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(table | {"designs": [{"method": "cr", "bais": 1}]}, scenario_schema())
