import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from arcs_sim.cli import app


@pytest.fixture
def command():
    """Run arcs-sim in this process, and return what it prints. Bad input raises `InputError`."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def calibrated(command, tmp_path):
    """Calibrate a frame's column y into scenario.toml, and return the JSON."""

    def run(frame, *flags):
        data, out = tmp_path / "trial.csv", tmp_path / "scenario.toml"
        frame.to_csv(data, index=False)
        return json.loads(
            command("calibrate", data, "--outcome", "y", "--out", out, "--force", "--json", *flags)
        )

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture
def trial(rng):
    """600 patients with y = 10 + 2a − b + 1.5[site is north] − 3[arm is drug] + standard normal noise."""
    frame = pd.DataFrame(rng.normal(size=(600, 4)).round(4), columns=list("abcd"))
    frame["site"] = rng.choice(["north", "south", "east"], 600)
    frame["given"] = rng.choice(["placebo", "drug"], 600)
    signal = 10 + 2 * frame.a - frame.b + 1.5 * (frame.site == "north") - 3 * (frame.given == "drug")
    return frame.assign(y=(signal + rng.normal(size=600)).round(4))
