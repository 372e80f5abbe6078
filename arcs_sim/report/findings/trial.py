"""What one trial found."""

import math

from arcs_sim.analysis.balance import fair_coin_distance
from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.analysis.metrics import prognostic_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import listed
from arcs_sim.inference.estimate import Estimate
from arcs_sim.phrasing import counted, figure
from arcs_sim.units import DAY, write_day


def measured_on(record: TrialRecord) -> str:
    """Name the covariates that imbalance is measured on."""
    names = record.log.opened.prognostic
    if len(names) > 1 and len(names) == len(record.log.opened.covariates):
        return f"all {len(names):,} covariates"
    return listed(list(names), 4)


def written_estimate(estimate: Estimate, analysis: Analysis) -> tuple[str, str]:
    """Return an estimate and its 95% interval, rounded at the second digit of the smaller standard error."""
    if math.isnan(estimate.se):
        return figure(estimate.effect), "not estimable"
    smaller = min(each.se for each in (analysis.adjusted, analysis.unadjusted) if each.se > 0)
    places = max(0, 1 - math.floor(math.log10(smaller)))
    effect, low, high = (f"{each:,.{places}f}" for each in (estimate.effect, estimate.low, estimate.high))
    return effect, f"{low} to {high}"


def _effect(record: TrialRecord) -> str:
    analysis = record.analysis
    if math.isnan(analysis.unadjusted.effect):
        return "The effect cannot be estimated without an outcome in each arm."
    adjusted, unadjusted = (
        "not estimable"
        if math.isnan(each.effect)
        else "{} (95% interval {})".format(*written_estimate(each, analysis))
        for each in (analysis.adjusted, analysis.unadjusted)
    )
    opening = (
        "Between these imagined arms, the"
        if record.what_if
        else "The"
        if record.state.sealed
        else "So far, the"
    )
    return f"{opening} adjusted {analysis.estimand} is {adjusted}; unadjusted, it is {unadjusted}."


def _balance(record: TrialRecord) -> str:
    patients = f"{counted(record.state.randomized, 'patient')} under {record.log.opened.design.label}"
    values, _ = prognostic_values(record.state)
    if not record.state.randomized or math.isnan(distance := record.imbalance["mahalanobis"].iloc[-1]):
        return f"With {patients}, there is no imbalance to measure."
    return (
        f"After {patients}, the Mahalanobis imbalance on {measured_on(record)} is {figure(distance)}, "
        f"where a fair coin averages about {fair_coin_distance(values):,}."
    )


def trial_finding(record: TrialRecord) -> list[str]:
    """Return the lead. A what-if can speak to balance only, so that comes first."""
    sentences = [_effect(record), _balance(record)]
    return sentences[::-1] if record.what_if else sentences


def trial_cautions(record: TrialRecord) -> list[str]:
    """Return what a reader must know before trusting the lead."""
    state, analysis, cautions = record.state, record.analysis, []
    if not state.sealed:
        cautions.append(
            "The trial is still open, or its log was cut. Every figure is as of the last event, on "
            f"{write_day(state.opened.start, state.now / DAY)}. Nothing is corrected for interim looks."
        )
    if missing := sum(analysis.missing.values()):
        by_arm = ", ".join(f"{count:,} {arm}" for arm, count in analysis.missing.items())
        pending = f"; {analysis.pending:,} still pending" if analysis.pending else ""
        cautions.append(
            f"The estimates leave out {counted(missing, 'missing outcome')} of {analysis.randomized:,} "
            f"({by_arm}{pending})."
        )
    return cautions
