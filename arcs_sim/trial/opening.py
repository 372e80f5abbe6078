"""Between a trial's terms and the event that opens its log."""

import functools
from collections.abc import Iterable
from datetime import datetime
from importlib import metadata
from typing import TYPE_CHECKING, Any

from arcs_sim.log.events import TrialOpened
from arcs_sim.outcomes import KINDS
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.scenario.arms import Slots
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.ending import Ending
from arcs_sim.scenario.settings import SettingError
from arcs_sim.scenario.terms import Terms
from arcs_sim.version import __version__

if TYPE_CHECKING:
    from arcs_sim.scenario.protocol import Protocol


class ImpossibleEvent(ValueError):
    """An event cannot follow those before it."""


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions that a log records."""
    return {"arcs-sim": __version__} | {
        name: metadata.version(name) for name in ("numpy", "numba", "scikit-learn")
    }


def opening(terms: Terms, design: AnyDesign, prognostic: Iterable[int], **rest: Any) -> TrialOpened:
    """Return the first event. `rest` holds the fields that depend on the mode."""
    names = terms.columns.names
    return TrialOpened(
        seq=0,
        time=0,
        patients=terms.patients,
        design=design.as_logged(terms.slots.count),
        arms=terms.slots.names,
        covariates=names,
        factors={name: list(levels) for name, levels in terms.columns.factors.items()},
        outcome_kind=terms.kind.name,
        prognostic=tuple(names[column] for column in prognostic),
        versions=versions(),
        ratios=terms.slots.ratios,
        sites=terms.sites,
        analysis=terms.analysis,
        looks=terms.looks,
        ending=terms.ending if terms.kind.timed else None,
        readouts=terms.readouts,
        **rest,
    )


def protocol_opening(protocol: "Protocol", mode: str, seed: str, start: datetime | None) -> TrialOpened:
    """Return the first event of a live or an adopted trial, whose truth nobody knows."""
    columns = protocol.columns
    return opening(
        protocol.terms,
        protocol.design(),
        columns.expand(protocol.outcome.prognostic or columns.variables),
        mode=mode,
        name=protocol.name,
        seed=seed,
        replicate=0,
        start=start,
        optional=tuple(protocol.optional),
        derived=protocol.derived,
        ranges=protocol.ranges,
        true_covariates=None,
        world=None,
    )


@functools.cache
def _defaults() -> tuple[Ending, AnalysisPlan]:
    return Ending(), AnalysisPlan()


def terms_of(opened: TrialOpened) -> Terms:
    """Return the terms that an opening states. Format 1 has two equal arms and the default analysis."""
    ending, analysis = _defaults()
    factors = tuple((name, tuple(levels)) for name, levels in opened.factors.items())
    return Terms(
        Slots.shared(opened.arms, opened.ratios or (1,) * len(opened.arms)),
        Columns.shared(opened.covariates, factors),
        opened.sites,
        KINDS[opened.outcome_kind],
        opened.patients,
        opened.ending or ending,
        opened.analysis or analysis,
        opened.looks if opened.looks and opened.looks.at else None,
        opened.readouts,
    )


def check_opening(opened: TrialOpened) -> None:
    """Raise `ImpossibleEvent` unless a stored opening passes the checks that a scenario does."""
    try:
        terms = terms_of(opened)
        terms.ending.check_timed(terms.kind.timed)
        terms.check()
        opened.design.check(terms)
    except SettingError as error:
        raise ImpossibleEvent(f"{error.key or 'arms'}: {error}") from None
    check_names(terms.columns, [*opened.prognostic, *(opened.true_covariates or ())])
    for name, (low, high) in opened.ranges.items():
        if name not in terms.measured or low > high:
            raise ImpossibleEvent(f"ranges: {name!r} cannot run from {low:g} to {high:g}")


def check_names(columns: Columns, names: Iterable[str]) -> None:
    """Raise unless each name is a column."""
    for name in names:
        if name not in columns.index:
            raise ImpossibleEvent(f"{name!r} is not a covariate of this trial")
