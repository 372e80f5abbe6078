"""Deciding every decision again, the fits and the looks' tests included, and comparing with the record."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from arcs_sim.auditing.lists.odds import ListOdds, Odds
from arcs_sim.auditing.rounding import NearTie, look_differs, only_rounding
from arcs_sim.auditing.simulated import SimulatedOrder
from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw
from arcs_sim.trial import looks
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.schedule import Due, Phase
from arcs_sim.trial.state import State
from arcs_sim.trial.verified import Verifier, mismatch

if TYPE_CHECKING:
    from arcs_sim.auditing.independent import Confirmer


class Checker(Verifier):
    """Adds all that is slow to the quick check. It has `confirmer` look at each fit on the way."""

    def __init__(
        self,
        opened: ev.TrialOpened,
        custom: Custom | None,
        confirmer: "Confirmer | None",
        progress: Callable[[int], None],
    ) -> None:
        super().__init__(state := State(opened))
        self.decider, self.confirmer, self.progress = Decider(state, custom), confirmer, progress
        self.unknown -= set(custom.parts if custom else ())
        self.custom = custom
        self.order = SimulatedOrder() if opened.mode == "simulated" else None
        self.list = ListOdds(state) if opened.mode == "adopted" else None
        self.odds: list[Odds | None] = []
        self.near_ties: list[NearTie] = []

    def check(self, event: ev.Event) -> Flaw | None:
        state = self.state
        self.progress(event.seq)
        if flaw := super().check(event) or (self.order.check(state, event) if self.order else None):
            return flaw
        match event:
            case ev.SelectionUpdated():
                if self.confirmer:
                    self.confirmer.check(state, event)
                return None if "selector" in self.unknown else self._check_fits(event)
            case ev.LookHeld() | ev.LookSkipped():
                return look_differs(event, looks.hold(state, event.time))
            case ev.PatientRandomized() if self.near_ties:
                self.near_ties[-1].follow(state, event)
            case ev.PatientAssigned() if self.list:
                self.odds.append(self.list.take(state, event))
        return None

    def _check_fits(self, event: ev.SelectionUpdated) -> Flaw | None:
        ours = self.decider.decide(self.state, Due(event.time, Phase.REFIT, "update"))
        assert isinstance(ours, ev.SelectionUpdated)
        if (flaw := mismatch(event, ours)) and only_rounding(self.state, event, ours):
            other = None if "rule" in self.unknown else Decider(self.state, self.custom)
            self.near_ties.append(NearTie(event, ours, other))
            return None
        return flaw
