"""What helps `arcs-score` when outcomes are late, and what outcome-dependent dropout does to any design."""

from collections.abc import Iterator
from typing import Any

from scipy import integrate, special, stats

from arcs_sim import load_scenario, run_study
from benchmarks.reporting import figures, markdown

DELAYS = ["0 days", "60 days", "80 days", "100 days"]
# Chosen by simulation under the seed 777, which no figure uses.
TUNED = {"batch": 4, "min_outcomes": 10, "bias": 0.95, "weights": [0.1, 1, 0.3, 0.3, 2]}
READ = {"use_readouts": True}
REMEDIES: dict[str, tuple[dict[str, Any], dict[str, Any], list[str]]] = {
    "Tuned": (TUNED, {}, DELAYS),
    "`always` a past trial's score": (
        {"always": ["past"]},
        {"covariates.derived": {"past": "3*x1 + x5 + 1.5*x10"}},
        DELAYS[2:],
    ),
    "A readout": (READ, {}, DELAYS[1:]),
    "A readout, tuned": (READ | TUNED, {}, DELAYS[3:]),
    "A readout that misleads": (
        READ,
        {"readout.mean": "3*x50 + 1.5*x90 + 2*x130", "readout.noise_sd": 1},
        DELAYS[2:],
    ),
}


def remedies() -> Iterator[list[str]]:
    """The scaled SD on the patients of the `delay` example, and the share of arms that can be guessed."""
    for title, (design, keys, delays) in REMEDIES.items():
        keys = keys | {"designs": [{"method": "arcs-score", **design}], "sweep": {"delay.mean": delays}}
        study = run_study(load_scenario("readout", keys), replicates=2_000 if title == "Tuned" else 1_000)
        spreads = ["-"] * (len(DELAYS) - len(delays)) + figures(study, "effect_scaled_sd", "arcs-score")
        yield [title, *spreads, figures(study, "informed_guesses", "arcs-score")[-1]]


def dropout() -> Iterator[list[str]]:
    """A treated outcome y is normal with mean 1 and variance 2, and its log-odds of dropout rise by y/2."""
    study, law = run_study("dropout", replicates=1_000), stats.norm(1, 2**0.5)
    for point, share in enumerate(study.scenario.sweep["delay.dropout"]):

        def kept(y: float, power: int, share: float = share) -> float:
            return (y - 1) ** power * law.pdf(y) * special.expit(-special.logit(share) - y / 2)

        exact = integrate.quad(kept, -15, 15, args=(1,))[0] / integrate.quad(kept, -15, 15, args=(0,))[0]
        found = [
            figures(study, metric, design)[point]
            for metric, design in (
                ("effect_bias", "cr"),
                ("effect_bias", "arcs-score"),
                ("adjusted_effect_bias", "cr"),
            )
        ]
        yield [f"{share:.0%}", f"{exact:.3f}", *found]


if __name__ == "__main__":
    markdown(["Remedy", *DELAYS, "Informed guesses"], remedies())
    markdown(["Dropout in control", "Integral", "`cr`", "`arcs-score`", "`cr`, adjusted"], dropout())
