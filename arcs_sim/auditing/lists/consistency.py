"""The findings on an adopted list."""

from dataclasses import dataclass

from arcs_sim.auditing.lists.faults import likely_fault
from arcs_sim.auditing.lists.odds import Odds, favored
from arcs_sim.auditing.lists.selection_bias import selection_bias
from arcs_sim.auditing.lists.tallies import Tally, tallies
from arcs_sim.phrasing import counted
from arcs_sim.scenario.designs.classical import Blocks
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.state import State


@dataclass(frozen=True)
class Impossible:
    """An arm to which the design gave no chance."""

    seq: int
    patient: str
    arm: str
    stratum: str | None

    def __str__(self) -> str:
        why = f"which had no place left in {self.stratum}" if self.stratum else "which had no chance"
        return f"patient {self.patient} got {self.arm}, {why} (event {self.seq})"


@dataclass(frozen=True)
class Consistency:
    """How a list compares with its declared design."""

    patients: int
    checked: int
    """So many allocations, from the first, have odds that can be known."""
    impossible: list[Impossible]
    tallies: list[Tally]
    fault: str | None
    """What the list looks like, if it is not consistent."""
    limit: str | None
    """Why no verdict can be reached on the whole list, if none can."""
    selection_bias: list[str] | None
    """What the odds predict and should not. None if nothing could be tested."""


def consistency(state: State, odds: list[Odds | None]) -> Consistency:
    """Judge the odds of each patient of a list, given the state at its end."""
    design, layout, known = state.design, state.layout, [each for each in odds if each]
    checked = next((place for place, each in enumerate(odds) if not (each and each.sure)), len(odds))
    steps, limit = known[:checked], _limit(state, known[checked:]) if checked < len(odds) else None
    if not steps:
        return Consistency(len(odds), 0, [], [], None, limit or "It has no patient.", None)
    impossible = [
        Impossible(each.event.seq, each.event.patient, each.event.arm, each.stratum)
        for each in steps
        if not each.chances[each.arm]
    ]
    sizes = sorted(set(design.sizes(layout.count))) if isinstance(design, Blocks) else []
    # After an impossible arm the odds are only a guess, so there is nothing more to test.
    counts = [] if impossible else tallies(steps, layout, sizes)
    failed = [each for each in counts if each.fails]
    fault = likely_fault(state, steps, failed) if impossible or failed else None
    reads_outcomes = Decider(state).own_rule.reads_outcomes
    if fault and reads_outcomes and state.opened.start is None and not any(e.stratum for e in impossible):
        fault, limit = (
            None,
            (
                "It does not fit if each outcome was known before the next patient came, "
                "but late outcomes would look the same. Adopt it with date and outcome_date."
            ),
        )
    bias = None if fault or limit else selection_bias(state, steps, reads_outcomes)
    return Consistency(len(odds), checked, impossible, counts, fault, limit, bias)


def _limit(state: State, rest: list[Odds]) -> str:
    if not state.refitting:
        return (
            f"At these ratios {state.design.method} balances slots, which a list does not show, "
            "and their sums cannot be inferred from the arms."
        )
    words = "Later odds rest on the other system's selections, whose folds a list does not show."
    leaning = [(each, favored(each.chances, state.layout)) for each in rest]
    if tossed := [(each, sides) for each, sides in leaning if sides.any()]:
        hits = sum(bool(sides[each.arm]) for each, sides in tossed)
        same, fair = (
            sum(float((each.chances if own else state.layout.shares) @ sides) for each, sides in tossed)
            for own in (True, False)
        )
        words += (
            f" As a guide only: {hits:,} of {counted(len(tossed), 'later patient')} got the arm that our own "
            f"refits favor. The same selections would give about {same:,.0f}, and a fair coin {fair:,.0f}."
        )
    return words
