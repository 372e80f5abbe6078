"""What response-adaptive allocation gains, what delay takes back, and what drift does to the usual test."""

import math
from collections.abc import Iterator

import numpy as np

from arcs_sim import load_scenario, run_study
from arcs_sim.arrays import Floats
from arcs_sim.phrasing import with_error
from benchmarks.reporting import figures, markdown

CONTROL, TREATMENT, GAMMA = 0.2, 0.5, 2
NULL = {"sweep": {}, "outcome.effect": 0}
DRIFT = {"outcome.mean": "log(0.2 / 0.8) + log(4) * day / 300"}


def theory() -> list[str]:
    """The limits of the share and of n times its variance under the rsihr target (Hu and Zhang 2004)."""
    roots = math.sqrt(TREATMENT) + math.sqrt(CONTROL)
    share = math.sqrt(TREATMENT) / roots
    learning = sum(
        other * (1 - own) / math.sqrt(own) for own, other in ((TREATMENT, CONTROL), (CONTROL, TREATMENT))
    ) / (4 * roots**3)
    variance = (share * (1 - share) + 2 * (1 + GAMMA) * learning) / (1 + 2 * GAMMA)
    return ["Theory", f"{share:.3f}", f"{variance:.3f}"]


def measured(title: str, shares: Floats, patients: int) -> list[str]:
    """The same two figures from simulated trials."""
    squares, root = patients * (shares - shares.mean()) ** 2, np.sqrt(len(shares))
    return [title, *(with_error(each.mean(), each.std(ddof=1) / root) for each in (shares, squares))]


def drift() -> Iterator[list[str]]:
    """Treatment does nothing. With 19 runs the re-randomization test is exact at 5%."""
    steady, drifting = (load_scenario("adaptive", NULL | keys) for keys in ({}, DRIFT))
    studies = [run_study(each, ["thompson", "cr"], replicates=4_000) for each in (steady, drifting)]
    for design in ("cr", "thompson"):
        rates = (figures(study, "unadjusted_rejection_rate", design, 100)[0] for study in studies)
        yield [f"`{design}`", "t-test", *rates]
    again = run_study(drifting, ["thompson"], replicates=600, rerandomizations=19)
    yield [
        "`thompson`",
        "Re-randomization",
        "-",
        *figures(again, "rerandomization_rejection_rate", "thompson", 100),
    ]


if __name__ == "__main__":
    study = run_study("adaptive")
    delays = study.scenario.sweep["delay.mean"]
    markdown(
        ["Design", "Figure, %", *delays],
        (
            [f"`{design.label}`", title, *figures(study, metric, design.label, 100)]
            for metric, title in (("share_treated", "On treatment"), ("mean_outcome", "Successes"))
            for design in study.scenario.designs
        ),
    )
    large = run_study(load_scenario("adaptive", {"sweep": {}, "patients": 2_000}), ["dbcd"], replicates=500)
    by_delay = study.replicates.query("design == 'dbcd'").groupby("delay.mean", sort=False)["share_treated"]
    markdown(
        ["`dbcd`", "Share on treatment", "n·Var of it"],
        [
            theory(),
            measured("2,000 patients", large.replicates["share_treated"].to_numpy(), 2_000),
            *(measured(f"300 patients, {delay}", shares.to_numpy(), 300) for delay, shares in by_delay),
        ],
    )
    markdown(["Design", "Test", "No drift, %", "Drift, %"], drift())
