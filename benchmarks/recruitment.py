"""Recruitment against its closed form, the reforecast's coverage, and a back-test on a real trial.

Usage: python -m benchmarks.recruitment [cgd0.csv]
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from arcs_sim import load_scenario, plan, simulate
from arcs_sim.draws import Draws
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.setup import Setup
from arcs_sim.units import DAY
from arcs_sim.world.arrivals import History, recruitment
from benchmarks.reporting import markdown

SMALL = {"covariates.count": 1, "outcome.mean": "x1", "designs": [{"method": "cr"}]}


def day_of(patient: int, setup: Setup, draws: Draws, history: History | None = None) -> float:
    """Return the day on which that patient arrives."""
    return recruitment(setup, draws, patient, history).times[-1] / DAY


def closed_form(setup: Setup) -> None:
    """The time to 120 patients is 4·BetaPrime(120, 20) days."""
    days, law = (
        np.array([day_of(120, setup, Draws("law", number)) for number in range(20_000)]),
        stats.betaprime(120, 20, scale=4),
    )
    rows = {
        "Simulated": (days.mean(), days.var(), np.quantile(days, 0.9), (days <= 25).mean()),
        "Closed form": (law.mean(), law.var(), law.ppf(0.9), law.cdf(25)),
    }
    markdown(
        ["", "Mean", "Variance", "90% quantile", "P(T ≤ 25)"],
        ([name, *(f"{value:.3f}" for value in row)] for name, row in rows.items()),
    )


def coverage(setup: Setup, cut: int, trials: int = 2_000) -> list[object]:
    """Reforecast each simulated trial 99 times: the 5th and 95th in order bound a 90% interval."""
    covered = 0
    for number in range(trials):
        truth = Draws("truth", number)
        now = round(day_of(cut, setup, truth) * DAY)
        history = History(list(recruitment(setup, truth, cut).visits()), now)
        futures = sorted(
            day_of(120, setup, Draws(f"future {cut} {number}", run), history) for run in range(99)
        )
        covered += futures[4] <= day_of(120, setup, truth) <= futures[94]
    share = covered / trials
    return [cut, f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / trials):.1f}"]


def back_test(file: Path) -> Iterator[list[object]]:
    """Forecast the 128th patient, with a prior fitted to what was known at the cut."""
    recorded = {
        "kind": "recorded",
        "file": str(file),
        "column": "random",
        "date_order": "mdy",
        "site_column": "center",
    }
    record = simulate(load_scenario("example1", {**SMALL, "patients": 128, "arrivals": recorded}))
    days, sites = record.patients["arrived_day"], record.patients["site"]
    first = days.groupby(sites, sort=False).min()
    for cut, staggered in itertools.product((43, 85), (False, True)):
        now = float(days[cut - 1])
        opens = first if staggered else first * 0
        exposure, counts = now + 1 - opens[opens <= now], sites[days <= now].value_counts()
        counts = counts.reindex(exposure.index, fill_value=0)

        def misfit(logs: np.ndarray, counts: object = counts, exposure: object = exposure) -> float:
            shape, rate = np.exp(logs)
            return -stats.nbinom.logpmf(counts, shape, shape / (shape + rate * exposure)).sum()

        shape, rate = np.exp(optimize.minimize(misfit, [0, -2], bounds=[(-3, 5), (-8, 2)]).x).tolist()
        arrivals = {
            "kind": "sites",
            "count": 13,
            "names": list(first.index),
            "opens": opens.tolist(),
            "rate": rate,
            "rate_shape": shape,
        }
        scenario = load_scenario("example1", {**SMALL, "patients": 128, "arrivals": arrivals})
        found = (
            plan(scenario, log=record.log, as_of=now, replicates=2_000, workers=1)
            .designs[0]
            .last_patient_in.days
        )
        assumption = "each on the day of its first patient" if staggered else "all on day 0"
        yield [
            f"day {now:.0f}, {(days <= now).sum()} patients",
            assumption,
            f"{found['q50']:.0f}",
            f"{found['q05']:.0f} to {found['q95']:.0f}",
            f"{days.max():.0f}",
        ]


if __name__ == "__main__":
    for data in sys.argv[1:]:
        markdown(
            ["Cut", "Sites open", "Median day", "90% interval", "Real day"], back_test(Path(data).absolute())
        )
    sites = load_setup(
        "example1", {**SMALL, "arrivals": {"kind": "sites", "count": 10, "rate": 0.5, "rate_shape": 2}}
    )
    closed_form(sites)
    markdown(
        ["Patients at the cut", "90% intervals that cover, %"], (coverage(sites, cut) for cut in (40, 80))
    )
