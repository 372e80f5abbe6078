"""Precision at several ratios, bias from what is not balanced, and balance within sites."""

from collections.abc import Iterator

import numpy as np

from arcs_sim.phrasing import with_error
from arcs_sim.scenario.load import load_setup
from arcs_sim.study.summary import mean_and_error
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_unlogged
from benchmarks.reporting import arms_of, example1, figures, markdown

METHODS = ("arcs-cov", "arcs-score")


def precision() -> Iterator[list[str]]:
    """The scaled SD of the second arm against control, with 180 patients."""
    for ratios in ((1, 2), (1, 1, 1), (2, 1, 1)):
        study = example1(METHODS, {"patients": 180, "arms": arms_of(*ratios)}, 1_000)
        floor = (sum(ratios) * (1 / ratios[0] + 1 / ratios[1])) ** 0.5
        spreads = (
            figures(study, "effect_scaled_sd", each, arm="B" * (len(ratios) > 2))[0] for each in METHODS
        )
        yield [":".join(map(str, ratios)), f"{floor:.2f}", *spreads]


def bias() -> Iterator[list[str]]:
    """At 1:2, with an outcome that follows |x1|, which none of these balances."""
    keys = {"covariates.count": 3, "arms": arms_of(1, 2), "outcome.mean": "3*abs(x1)"}
    study = example1([{"method": "cov", "weights": [1, 1, 0]}, "minimization", *METHODS], keys, 2_000)
    for design in study.scenario.designs:
        yield [f"`{design.label}`", *figures(study, "effect_bias", design.label)]


def site_gaps() -> Iterator[list[str]]:
    """The mean gap between the arms within a site, with six sites and 150 patients."""
    designs = [
        {"method": "cr"},
        {"method": "blocks", "strata": ["site"]},
        {"method": "arcs-score", "always": ["site"]},
    ]
    setup = load_setup(
        "example1", {"patients": 150, "arrivals": {"kind": "sites", "count": 6}, "designs": designs}
    )
    for design in setup.scenario.designs:
        states = (run_unlogged(Replicate(setup, number), design) for number in range(500))
        gaps = [
            np.abs(
                np.bincount([int(site) - 1 for site in state.sites.values()], 2 * state.arms - 1, 6)
            ).mean()
            for state in states
        ]
        yield [f"`{design.label}`", with_error(*mean_and_error(np.array(gaps)))]


if __name__ == "__main__":
    markdown(["Ratio", "Floor", *METHODS], precision())
    markdown(["Design", "Bias"], bias())
    markdown(["Design", "Gap within a site"], site_gaps())
