"""Results that several tests draw, made once."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from desks import START
from trials import scenario, trial

from arcs_sim import plan, replay, run_study, simulate
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.scenario.protocol import Protocol


@pytest.fixture(scope="session")
def names():
    """Text that HTML, JSON, mathtext, a legend, a spreadsheet or a font could each mistake."""
    return ["<b>bold</b>", "</script><!--", r"$\x$", "_a", "=1+1", "âge & 年齢"]


@pytest.fixture(scope="session")
def late():
    """A trial with late and lost outcomes, skipped refits and slow ones."""
    return trial(
        {"method": "arcs-cov", "refit_latency": "4 days"},
        patients=80,
        start_date="2027-01-04",
        delay={"mean": "25 days", "dropout": 0.1},
    )


@pytest.fixture(scope="session")
def three_arms(names):
    """Survival at 2:1:1 and three sites, whose second arm closes at the first look and whose third wins."""
    return scenario(
        [{"method": "blocks", "strata": ["site"]}, "cr"],
        patients=160,
        arms=[
            {"name": names[0], "ratio": 2},
            {"name": names[3], "effect": 1.0},
            {"name": names[2], "effect": -2.0},
        ],
        outcome={"kind": "survival", "median": 40, "mean": "0.5*x1", "events": 100},
        arrivals={"kind": "sites", "count": 3, "rate": 0.3},
        delay={"mean": 5},
        analysis={"alpha": 0.01, "sides": 1, "better": "lower", "adjust_for": ["x1", "site"], "horizon": 30},
        looks={"at": [0.2, 0.7], "futility": [0, 0], "latency": 3},
    )


@pytest.fixture(scope="session")
def stopped(three_arms):
    return simulate(three_arms)


@pytest.fixture(scope="session")
def stopping(three_arms):
    return run_study(three_arms, replicates=8, workers=1)


@pytest.fixture(scope="session")
def marked_up(names, tmp_path_factory):
    """A live trial, still open, whose title, design, covariates and patients all have awkward names."""
    path = tmp_path_factory.mktemp("live") / "live.jsonl"
    settings = {
        "name": " ".join(names),
        "covariates": dict.fromkeys(names, "number"),
        "designs": [{"method": "arcs-cov", "name": names[0]}],
    }
    open_trial(path, Protocol.model_validate(settings), START, seed=1)
    entries = []
    for number, values in enumerate(np.random.default_rng(0).normal(size=(36, len(names))).tolist()):
        common = {"patient": f"{names[number % 6]}{number}", "date": str(START + timedelta(days=number))}
        entries.append({"type": "enroll", "covariates": dict(zip(names, values, strict=True)), **common})
        entries.append({"type": "outcome", "value": sum(values), **common})
    Desk(path).enter(*entries)
    return replay(path)


@pytest.fixture(scope="session")
def swept(names):
    """A study whose swept durations are out of order, and in mixed units."""
    designs = [{"method": "arcs-cov", "name": name} for name in names[2:4]]
    designs += [{"method": "cr", "name": names[0]}, {"method": "efron", "name": names[5]}]
    settings = scenario(designs, name=names[1], patients=50, sweep={"delay.mean": ["2 weeks", 0, "60 days"]})
    return run_study(settings, replicates=6, analysis=True, workers=1)


@pytest.fixture(scope="session")
def planned(names):
    """A plan for 40 patients at one a day, whose outcomes take 10 days."""
    designs = [{"method": "cr", "name": names[2]}, {"method": "efron", "name": names[0]}]
    settings = scenario(designs, patients=40, delay={"mean": "10 days"})
    return plan(settings, deadline=45, replicates=10, workers=1)


@pytest.fixture(scope="session")
def cells():
    """A reproduction with one cell of each verdict."""
    return pd.DataFrame(
        {
            "example": [1, 1, 3],
            "patients": [60, 60, 300],
            "covariates": [10, 10, 150],
            "method": ["cr", "arcs-cov", "arcs-cov-add"],
            "batch": pd.array([None, 10, 10], dtype="Int64"),
            "metric": ["mahalanobis", "fpr", "effect_scaled_sd"],
            "published": [5.82, 0.0, 6.0],
            "ours": [6.0, 0.1, 4.0],
            "mc_se": [0.1, 0.001, 0.1],
            "tolerance": [1.173, 0.033, 0.9],
            "replicates": [2000, 2000, 200],
            "verdict": ["match", "miss", "better"],
        }
    )
