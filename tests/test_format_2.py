"""Logs of format 2 open in every later release. They are never regenerated, nor are the figures beside them.

These are regression tests: the figures are what the release that wrote the logs found in them.
"""

import gzip
import json
from pathlib import Path

import pytest

import arcs_sim

FOLDER = Path(__file__).parent / "fixtures" / "format2"
FIGURES = json.loads((FOLDER / "figures.json").read_text())


@pytest.mark.parametrize("name", FIGURES)
def test_a_stored_log_opens_passes_its_audit_and_gives_its_figures(name, tmp_path):
    path, expected = tmp_path / "log.jsonl", FIGURES[name]
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.jsonl.gz").read_bytes()))
    assert arcs_sim.audit(path, expected["head"]).ok
    trial = arcs_sim.replay(path)
    trial.save(tmp_path / "again.jsonl")
    assert (tmp_path / "again.jsonl").read_bytes() == path.read_bytes()
    assert trial.state.arm_sizes == expected["arms"]
    assert trial.timeline.iloc[-1][list(expected["counts"])].to_dict() == expected["counts"]
    looks = [[look.decision, pytest.approx(look.critical_value, abs=1e-5)] for look in trial.analysis.looks]
    assert looks == expected["looks"]
    for arm, estimates in expected["comparisons"].items():
        for kind, figures in estimates.items():
            found = getattr(trial.analysis.comparisons[arm], kind)
            assert [found.effect, found.se, found.p_value] == pytest.approx(figures, rel=1e-6)
