"""How often each test rejects at 5% when treatment does nothing."""

from collections.abc import Iterator

from arcs_sim import load_scenario, run_study
from benchmarks.reporting import figures, markdown

METHODS = ("cr", "arcs-cov", "arcs-m", "arcs-score")
NULL = {"outcome.effect": 0, "designs": [{"method": method} for method in METHODS]}
RATES = ("adjusted_rejection_rate", "unadjusted_rejection_rate")


def continuous() -> Iterator[list[str]]:
    """Example 1. With 19 runs the re-randomization test is exact at 5%, and cheap enough to repeat."""
    for delay in ("0 days", "60 days"):
        scenario = load_scenario("example1", {**NULL, "delay.mean": delay})
        study, rerun = (
            run_study(scenario, replicates=5_000, analysis=True),
            run_study(scenario, replicates=400, rerandomizations=19),
        )
        for method in METHODS:
            rates = [figures(study, rate, method, 100)[0] for rate in RATES]
            spreads = [
                figures(study, metric, method)[0]
                for metric in ("adjusted_effect_scaled_sd", "effect_scaled_sd")
            ]
            yield [
                f"`{method}`",
                delay,
                *rates,
                *figures(rerun, "rerandomization_rejection_rate", method, 100),
                *spreads,
            ]


def binary() -> Iterator[list[str]]:
    """The bundled binary example, of 300 patients."""
    study = run_study(
        load_scenario("binary", NULL), ["cr", "arcs-cov", "arcs-score"], replicates=3_000, analysis=True
    )
    for design in study.scenario.designs:
        yield [f"`{design.label}`", *(figures(study, rate, design.label, 100)[0] for rate in RATES)]


if __name__ == "__main__":
    markdown(
        [
            "Design",
            "Delay",
            "Adjusted test, %",
            "t-test, %",
            "Re-randomization, %",
            "Adjusted scaled SD",
            "Unadjusted",
        ],
        continuous(),
    )
    markdown(["Design", "Adjusted test, %", "t-test, %"], binary())
