"""What one trial found."""

import math

import numpy as np

from arcs_sim.analysis.balance import distance_curve, fair_coin_distance
from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.analysis.metrics import randomized_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import listed
from arcs_sim.inference.boundaries import Stagewise
from arcs_sim.inference.estimate import Estimate
from arcs_sim.phrasing import called, counted, figure, joined, percent
from arcs_sim.report.fair_coin import distance_factor, site_balance
from arcs_sim.report.findings.analysis import contrast, data_note, verdict, written_estimate
from arcs_sim.report.findings.looks import stop_in_words
from arcs_sim.report.tables import Table
from arcs_sim.scenario.designs.adaptive import Adaptive
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day

_ARMS_IN_THE_LEAD = 3


def measured_on(record: TrialRecord) -> str:
    """Name the covariates that imbalance is measured on."""
    names = record.log.opened.prognostic
    if len(names) > 1 and len(names) == len(record.log.opened.covariates):
        return f"all {len(names):,} covariates"
    return listed(list(names), 4)


def distances(state: State, names: tuple[str, ...]) -> tuple[str, str] | None:
    """Return the open arms' Mahalanobis distances from control on these covariates, and a fair coin's."""
    if not state.randomized:
        return None
    (values, arms), stop = randomized_values(state, names), np.array([state.randomized])
    found = [distance_curve(values, arms, state.layout, arm, stop)[0] for arm in state.open_arms[1:]]
    if not (found := [each for each in found if not math.isnan(each)]):
        return None
    ends = dict.fromkeys(figure(each) for each in (min(found), max(found)))
    return " to ".join(ends), figure(fair_coin_distance(values) * distance_factor(state)[-1], 2)


def adaptive_sentence(record: TrialRecord) -> str | None:
    """Tell how a response-adaptive design shared out the patients, and how they fared."""
    state = record.state
    if not isinstance(state.design, Adaptive) or not state.observed:
        return None
    shares = [f"{size / state.randomized:.0%} to {called(arm)}" for arm, size in state.arm_sizes.items()]
    return (
        f"Of {counted(state.randomized, 'patient')}, {state.design.label} gave {joined(shares, 'and')}. "
        f"Their mean outcome is {figure(record.metrics['mean_outcome'])}."
    )


def site_sentence(state: State) -> str | None:
    """Tell how well the arms are balanced within sites, if there are any."""
    if not (sites := site_balance(state)):
        return None
    return (
        f"Over {counted(len(sites.sizes), 'site')}, the mean gap between arms within a site is "
        f"{sites.gap:.1f} patients, where a fair coin averages {sites.coin:.1f}."
    )


def site_table(state: State) -> Table | None:
    """Return each site's arm sizes."""
    if not (sites := site_balance(state)):
        return None
    rows = [[site, *(f"{size:,}" for size in sizes)] for site, sizes in sites.sizes.items()]
    return Table(["Site", *state.layout.names], rows)


def _with_interval(estimate: Estimate | Stagewise, analysis: Analysis, named: bool = True) -> str:
    effect, interval = written_estimate(estimate, analysis)
    if math.isnan(estimate.effect):
        return "not estimable"
    if math.isnan(estimate.low):
        return f"{effect} (with no interval)"
    return f"{effect} ({f'{percent(analysis.plan.coverage)} interval ' * named}{interval})"


def _effect(record: TrialRecord) -> str:
    analysis, found = record.analysis, record.analysis.comparisons
    if all(
        math.isnan(each.unadjusted.effect) and math.isnan(each.adjusted.effect) for each in found.values()
    ):
        return f"The effect cannot be estimated: {analysis.unadjusted.reason}."
    opening = (
        "Between these imagined arms, the"
        if record.what_if
        else "The"
        if record.state.sealed
        else "So far, the"
    )
    opening += (
        f"{' naive' if analysis.planned_looks else ''} adjusted {analysis.estimand}, {contrast(analysis)},"
    )
    if len(found) == 1:
        adjusted, plain = (
            _with_interval(each, analysis) for each in (analysis.adjusted, analysis.unadjusted)
        )
        if stagewise := next(iter(found.values())).stagewise:
            allowed = _with_interval(stagewise, analysis)
            return f"{opening} is {adjusted}; allowing for the looks, it is {allowed}."
        return f"{opening} is {adjusted}; unadjusted, it is {plain}."
    ranked = sorted(
        (each.adjusted.effect, arm) for arm, each in found.items() if not math.isnan(each.adjusted.effect)
    )
    if not ranked:
        return f"The adjusted effects cannot be estimated: {analysis.adjusted.reason}."
    ends = len(found) > _ARMS_IN_THE_LEAD and len(ranked) > 1
    parts = [
        f"{_with_interval(found[arm].adjusted, analysis, not place)} for {called(arm)}"
        for place, arm in enumerate([ranked[0][1], ranked[-1][1]] if ends else found)
    ]
    return f"{opening} runs from {joined(parts, 'to')}." if ends else f"{opening} is {joined(parts, 'and')}."


def _balance(record: TrialRecord) -> str:
    state = record.state
    patients = f"{counted(state.randomized, 'patient')} under {state.design.label}"
    if not (found := distances(state, state.opened.prognostic)):
        return f"With {patients}, there is no imbalance to measure."
    return (
        f"After {patients}, the Mahalanobis imbalance on {measured_on(record)} is {found[0]}, "
        f"where a fair coin averages about {found[1]}."
    )


def trial_finding(record: TrialRecord) -> list[str]:
    """Return the lead. A what-if can speak to balance only, so that comes first."""
    if record.what_if:
        return [_balance(record), _effect(record)]
    analysis = record.analysis
    return [
        *[verdict(analysis)] * analysis.ended,
        *stop_in_words(analysis),
        _effect(record),
        adaptive_sentence(record) or _balance(record),
    ]


def origin_notes(state: State) -> list[str]:
    """Tell of the arms that no draw of this trial gave."""
    if state.opened.mode == "adopted":
        return [
            "These arms were given by another system, so the log holds no draw. It was made afterward, so "
            "it cannot show that the plan came before the data."
            + " The list had no dates, so a day here is just a place in its order."
            * (not state.opened.start)
        ]
    if not state.assignments:
        return []
    patients = listed([event.patient for event in state.assignments], 4)
    return [
        f"{counted(len(state.assignments), 'patient')} got an arm outside the system, with no draw: "
        f"{patients}."
    ]


def trial_cautions(record: TrialRecord) -> list[str]:
    """Return what a reader must know before trusting the lead."""
    state, analysis, cautions = record.state, record.analysis, []
    if not state.sealed:
        cautions.append(
            "The trial is still open, or its log was cut. Every figure is as of the last event, on "
            f"{write_day(state.opened.start, state.now / DAY)}, and none allows for this unplanned look."
        )
    if sum(analysis.missing.values()) and not analysis.timed:
        cautions.append(data_note(analysis))
    return cautions + origin_notes(state)
