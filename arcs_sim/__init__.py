"""An event-sourced simulator of clinical trials that learn which covariates to balance.

These names are the public interface. Each is imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from arcs_sim.version import __version__

if TYPE_CHECKING:
    from arcs_sim.adoption.adopt import adopt
    from arcs_sim.auditing.explanation import explain
    from arcs_sim.auditing.history import analyze, replay
    from arcs_sim.auditing.verdicts import audit
    from arcs_sim.errors import InputError
    from arcs_sim.log.read import read_log
    from arcs_sim.planning.planner import plan
    from arcs_sim.scenario.load import load_scenario
    from arcs_sim.selection.lasso import cv_lasso
    from arcs_sim.study.single import simulate
    from arcs_sim.study.study import run_study
    from arcs_sim.trial.custom import Custom, TrialView

__all__ = [
    "Custom",
    "InputError",
    "TrialView",
    "__version__",
    "adopt",
    "analyze",
    "audit",
    "cv_lasso",
    "explain",
    "load_scenario",
    "plan",
    "read_log",
    "replay",
    "run_study",
    "simulate",
]

_HOMES = {
    "Custom": "trial.custom",
    "InputError": "errors",
    "TrialView": "trial.custom",
    "adopt": "adoption.adopt",
    "analyze": "auditing.history",
    "audit": "auditing.verdicts",
    "cv_lasso": "selection.lasso",
    "explain": "auditing.explanation",
    "load_scenario": "scenario.load",
    "plan": "planning.planner",
    "read_log": "log.read",
    "replay": "auditing.history",
    "run_study": "study.study",
    "simulate": "study.single",
}

if not TYPE_CHECKING:  # Hidden, so that type checkers still report a misspelled name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'arcs_sim' has no attribute {name!r}")
        return getattr(importlib.import_module(f"arcs_sim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
