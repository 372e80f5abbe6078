"""One trial, simulated or replayed, as users hold it."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from arcs_sim.analysis import frames
from arcs_sim.analysis.conclusion import Analysis, conclude
from arcs_sim.analysis.metrics import trial_metrics
from arcs_sim.log.read import Log
from arcs_sim.log.write import write_log
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.state import State


class TrialRecord:
    """A log, and the tables that it projects to."""

    def __init__(
        self, log: Log, state: State, custom: Custom | None = None, what_if: bool = False, fresh: bool = False
    ) -> None:
        self.log = log
        self.state = state
        self.custom = custom
        self.what_if = what_if
        """Whether these are recorded patients under a design that they never met."""
        self.fresh = fresh
        """Whether this process has just made the decisions, so that making them again would show nothing."""

    @property
    def head(self) -> str:
        """The hash of the log's last line."""
        return self.log.head

    @cached_property
    def patients(self) -> pd.DataFrame:
        """A row for each arrival."""
        return frames.patients_frame(self.state)

    @cached_property
    def imbalance(self) -> pd.DataFrame:
        """A row for each allocation."""
        return frames.imbalance_frame(self.state)

    @cached_property
    def selections(self) -> pd.DataFrame:
        """A row for each refit."""
        return frames.selections_frame(self.state)

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """Counts over time, outcomes pending among them."""
        return frames.timeline_frame(self.state)

    @cached_property
    def balance(self) -> pd.DataFrame:
        """A row for each covariate."""
        return frames.balance_frame(self.state)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The per-trial metrics of a study."""
        return trial_metrics(self.state, self.analysis if self.state.terms.looks else None)

    @cached_property
    def analysis(self) -> Analysis:
        """The unadjusted and adjusted estimates."""
        return conclude(self.state)

    def save(self, path: str | Path) -> None:
        """Write the log to a file that does not exist yet."""
        write_log(self.log, Path(path))

    def __repr__(self) -> str:
        return (
            f"<TrialRecord of {self.state.randomized} patients under {self.state.design.label}, head "
            f"{self.head}>"
        )
