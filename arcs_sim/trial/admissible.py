"""Which openings and facts arcs-sim could have written. The desk and the audit share these rules.

`evolve` refuses what would leave no state at all. These refuse the rest, and come before it.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from arcs_sim.errors import listed
from arcs_sim.log import events as ev
from arcs_sim.scenario.arms import DEFAULT_ARMS
from arcs_sim.scenario.formula import parse_formula
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.text import fold
from arcs_sim.trial.opening import ImpossibleEvent, check_opening, terms_of
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, parse_date

Values = Sequence[float | None]
_SIMULATED = (
    ev.SiteOpened,
    ev.ScreeningFailed,
    ev.PatientArrived,
    ev.ReadoutObserved,
    ev.OutcomeObserved,
    ev.PatientDroppedOut,
    ev.TrialClosed,
)
_SINCE_FORMAT_2 = ("ratios", "sites", "derived", "analysis", "looks", "ending", "readouts", "ranges")
# A date without a zone may be a place's that is this far ahead of UTC.
_EASTMOST = timedelta(hours=14)


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ImpossibleEvent(problem)


def check_opened(opened: ev.TrialOpened) -> None:
    """Raise `ImpossibleEvent` unless the opening is sound, and fit for its mode and format.

    A stored opening that lacks a field is refused earlier, as its line is read.
    """
    check_opening(opened)
    mode, terms = opened.mode, terms_of(opened)
    columns = terms.columns
    _require(opened.time == 0 and opened.occurred is None, "a trial opens at second 0")
    _require(len(set(opened.custom)) == len(opened.custom), "custom: a part is repeated")
    if mode == "simulated":
        for key in ("world", "patients"):
            _require(getattr(opened, key), f"{key}: a simulated trial must have it")
        unfit = ["optional", "ranges"]
    else:
        unfit = ["custom", "world", "true_covariates", "replicate"]
    for key in unfit:
        _require(not getattr(opened, key), f"{key}: a trial that is {mode} never has it")
    # A what-if of an adopted list keeps its seed, and has no start if the list had no dates.
    _require(mode != "live" or opened.start or opened.seed == "adopted", "start: a live trial must have it")
    _require(mode == "adopted" or opened.seed, "seed: it is empty")
    if opened.format == 1:
        newer = [key for key in _SINCE_FORMAT_2 if getattr(opened, key)]
        _require(not newer, f"format 1 has no {listed(newer)}")
        _require(
            opened.arms == DEFAULT_ARMS and mode != "adopted" and opened.outcome_kind != "survival",
            "format 1 has no named arms, adopted lists or survival outcomes",
        )
    else:
        for key in ("ratios", "analysis", *["ending"] * terms.kind.timed):
            _require(getattr(opened, key), f"{key}: format 2 always has it")
    for name in opened.optional:
        _require(name in columns.variables, f"optional: {name!r:.80} is not a covariate")
    for name in opened.derived:
        _require(columns.variables.get(name) == [columns.index.get(name)], f"{name!r:.80} is not a number")
    try:
        for name, text in opened.derived.items():
            parts = parse_formula(text, columns, name).columns
            _require(columns.index[name] not in parts, f"derived: {name} is worked out from itself")
    except SettingError as error:
        raise ImpossibleEvent(f"derived: {error.key}: {error}") from None


def check_fact(state: State, fact: ev.Fact, new: bool = False) -> None:
    """Raise `ImpossibleEvent` unless this fact could have been written next.

    Rules that the first release lacked bind a format 1 log only if the fact is `new`.
    """
    opened = state.opened
    strict, simulated = new or opened.format > 1, opened.mode == "simulated"
    if simulated:
        _require(isinstance(fact, _SIMULATED), f"a simulation has no {fact.type}")
        _require(fact.occurred is None, "a simulation has no late entries")
    else:
        _check_told(state, fact)
    match fact:
        case ev.PatientArrived() | ev.PatientAssigned() if fact.covariates is not None:
            _check_name(state, fact.patient, strict)
            _check_covariates(state, fact.covariates)
            if strict and not simulated:
                _check_site(state, fact.site, fact.covariates)
        case ev.CovariatesCorrected():
            _check_covariates(state, fact.covariates)
            if strict:
                site = fact.site or state.sites.get(state.row(fact.patient))
                _check_own_site(state, site, fact.covariates)
        case ev.OutcomeObserved() | ev.OutcomeCorrected() if "outcome" not in state.columns.variables:
            _check_range("outcome", fact.value, opened.ranges.get("outcome"))
        case ev.ReadoutObserved() if "readout" not in state.columns.variables:
            _check_range("readout", fact.value, opened.ranges.get("readout"))
        case ev.ProtocolAmended():
            _require(fact.patients or fact.sites or fact.levels or fact.ranges, "it amends nothing")
    if opened.mode == "live" and (after := getattr(fact, "after", None)) is not None:
        _check_span(state, fact, after)


def _check_span(state: State, fact: ev.Fact, after: int) -> None:
    patient, most = getattr(fact, "patient", ""), state.terms.ending.follow_up
    seen = (state.sightings.get(state.row(patient)) or [0])[-1]
    _require(
        after >= seen or isinstance(fact, ev.OutcomeCorrected),
        f"patient {patient!r} was known event-free {seen / DAY:g} days after randomization, and this is "
        f"after {after / DAY:g}. Check the date, or take the other back: trial undo --what seen",
    )
    if most is not None and getattr(fact, "value", 0) == 1:
        _require(
            after <= most,
            f"the event is {after / DAY:g} days after randomization, and follow-up lasts {most / DAY:g}. "
            "Enter the value 0, for the end of follow-up",
        )


def _check_told(state: State, fact: ev.Fact) -> None:
    """Check what only people supply: names, reasons and dates."""
    _require(not isinstance(fact, ev.ScreeningFailed), "only a simulation records failed screenings")
    for key in ("patient", "site", "reason"):
        if text := getattr(fact, key, None):
            plain = text.isprintable() and text == unicodedata.normalize("NFC", text).strip()
            _require(plain, f"{key}: {text!r:.80} holds a character that cannot be seen")
    if state.opened.mode == "live" and not isinstance(fact, ev.PatientWithdrew):
        _require(getattr(fact, "reason", True), f"{fact.type} needs a reason")
    if fact.occurred is not None:
        try:
            moment, start = parse_date(fact.occurred), state.start
        except ValueError:
            raise ImpossibleEvent(f"occurred: {fact.occurred!r:.80} is not a date") from None
        _require(
            start and (moment - start - _EASTMOST).total_seconds() <= fact.time,
            f"occurred: {fact.occurred} is later than the entry itself. Check the date",
        )


def _check_name(state: State, patient: str, strict: bool) -> None:
    for twin in state.namesakes(patient):
        _require(
            twin == patient or not (strict or twin.casefold() == patient.casefold()),
            f"patient {patient!r} differs from {twin!r} only in case or spacing. "
            "Use that spelling, or another name",
        )


def _check_range(name: str, value: float | None, limits: tuple[float, float] | None) -> None:
    if limits and value is not None and not limits[0] <= value <= limits[1]:
        raise ImpossibleEvent(
            f"{name}: {value:.15g} is outside the protocol's range, {limits[0]:.15g} to {limits[1]:.15g}. "
            "Check the value and its unit, or widen the range with arcs-sim trial amend"
        )


def _check_covariates(state: State, values: Values) -> None:
    columns, opened = state.columns, state.opened
    _require(
        len(values) == len(columns.names), f"there are {len(values)} covariates, not {len(columns.names)}"
    )
    for name in columns.factors:
        own = [values[column] for column in columns.variables[name]]
        if own.count(None) < len(own) and (own.count(1) != 1 or own.count(0) != len(own) - 1):
            raise ImpossibleEvent(f"{name}: one level must be 1 and the others 0, not {own!s:.80}")
    if None in values and not _from_cohort(opened):
        for name, group in columns.variables.items():
            _require(
                values[group[0]] is not None or name in opened.optional or name in opened.derived,
                f"{name}: the value is missing, and the protocol does not list it as optional. Give a value",
            )
    for name, limits in opened.ranges.items():
        if name in columns.index:
            _check_range(name, values[columns.index[name]], limits)
    for column, formula in state.formulas.items():
        given, parts = values[column], [values[part] for part in formula.columns]
        if given is None or None in parts:
            follows = given is None and None in parts
        else:
            expected = formula.evaluate(np.array([values], dtype=float))[0]
            # Another processor rounds otherwise, and terms may cancel.
            slack = 1e-12 * max((abs(part or 0) for part in parts), default=0)
            follows = math.isclose(given, expected, rel_tol=1e-9, abs_tol=slack)
        _require(follows, f"{columns.names[column]}: {given} does not follow from the other covariates")


def _from_cohort(opened: ev.TrialOpened) -> bool:
    """Whether the patients were drawn from a table, which may have gaps anywhere."""
    covariates = (opened.world or {}).get("covariates")
    return isinstance(covariates, dict) and covariates.get("kind") == "cohort"


def _check_site(state: State, site: str | None, values: Values) -> None:
    _require(
        site is not None or state.known is state.baseline,
        f"the design or the analysis uses the site. Give one of: {listed(list(state.terms.sites or ()))}",
    )
    _check_own_site(state, site, values)


def _check_own_site(state: State, site: str | None, values: Values) -> None:
    columns = state.columns
    if site is None or (name := columns.own_site) is None:
        return
    own = [values[column] for column in columns.variables[name]]
    if own[0] is None:
        return
    if levels := columns.factors.get(name):
        stated = levels[own.index(1)]
        same = fold(stated) == fold(site)
    else:
        stated = f"{own[0]:.15g}"
        same = bool(re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", site)) and float(site) == own[0]
    _require(same, f"the site is {site!r}, but the covariate {name} is {stated!r}. Make them agree")
