"""From a design's simulated trials to its dates, power and cost."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from arcs_sim.arrays import Floats
from arcs_sim.planning.forecast import (
    QUANTILES,
    ArmPlan,
    DesignPlan,
    Figure,
    LookPlan,
    Milestone,
    SampleSize,
    Stopping,
    quantiles_of,
)
from arcs_sim.planning.trials import Goal, Trials
from arcs_sim.study.summary import saving_lost, spread_and_error

Dated = Callable[[Floats], Milestone]


def prospects(
    design: str, tested: Trials, calendar: Trials, dated: Dated, size: SampleSize | None
) -> DesignPlan:
    """Take power from `tested`, and dates and cost from `calendar`. Only a reforecast tells them apart."""
    terms, cost = tested.setup.terms, _cost(calendar)
    arms = {terms.slots.names[arm]: _arm(tested, arm) for arm in tested.arms}
    first, last = arms[terms.slots.names[1]], calendar.column("duration_days")
    return DesignPlan(
        design=design,
        last_patient_in=dated(calendar.column("enrollment_days")),
        # A trial that loses every outcome counts as ending with its follow-up.
        last_outcome_in=dated(np.where(np.isnan(last), calendar.ends, last)),
        power=tested.power(Goal("any", tested.arms)),
        adjusted_se=first.adjusted_se,
        unadjusted_sd=first.unadjusted_sd,
        adjusted_sd=first.adjusted_sd,
        waiting_days=Figure.of(tested.column("waiting_days")),
        patients_lost=Figure.of(tested.column("patients_lost")),
        cost=None if cost is None else Figure.of(cost),
        cost_quantiles=None if cost is None else quantiles_of(cost),
        sample_size=size,
        arms=arms,
        power_all=tested.power(Goal("all", tested.arms, every=True)),
        untested=tested.untested,
        patients_randomized=Figure.of(calendar.column("patients_randomized")),
        length_days=Figure.of(calendar.ends),
        events=Figure.of(calendar.column("events")) if terms.kind.timed else None,
        target_event=dated(calendar.day_of(terms.ending.events)) if terms.ending.events else None,
        looks=_looks(tested, calendar, dated),
        stopping=_stopping(tested) if terms.looks and calendar is tested else None,
    )


def _arm(trials: Trials, arm: int) -> ArmPlan:
    def spread(metric: str) -> float:
        values = trials.column(metric, arm)
        return spread_and_error(values[~np.isnan(values)])[0]

    return ArmPlan(
        effect=trials.truth(arm).value,
        null=trials.is_null(arm),
        power=trials.power(Goal("", (arm,))),
        adjusted_se=Figure.of(trials.column("adjusted_se", arm)),
        unadjusted_sd=spread(
            "effect" if trials.setup.terms.analysis.scale == "difference" else "unadjusted_effect"
        ),
        adjusted_sd=spread("adjusted_effect"),
    )


def _cost(trials: Trials) -> Floats | None:
    if (prices := trials.setup.scenario.costs) is None:
        return None
    sites, patients = np.maximum(trials.column("sites_opened"), 1), trials.column("patients_randomized")
    return np.asarray(prices.site * sites + prices.patient * patients + prices.day * trials.ends)


def _looks(tested: Trials, calendar: Trials, dated: Dated) -> list[LookPlan]:
    terms, looks = tested.setup.terms, []
    for look, known in enumerate(terms.looks.counts(terms.planned or 0) if terms.looks else (), 1):
        if calendar is tested:
            stops = tested.column(f"stopped_at_look_{look}")
            futile = stops * tested.column("stopped_for_futility")
            held = dated(tested.column(f"look_{look}_day"))
            looks.append(LookPlan(look, known, held, Figure.of(stops), Figure.of(futile)))
        else:
            looks.append(LookPlan(look, known, dated(calendar.day_of(known)), None, None))
    return looks


def _stopping(trials: Trials) -> Stopping:
    stopped, lost = trials.stopped, None
    if not trials.setup.terms.kind.timed:
        randomized, soonest = trials.column("patients_randomized"), trials.column("patients_without_delay")
        if found := saving_lost(trials.setup.scenario.patients, randomized, soonest):
            lost = Figure(*found)
    pipeline, reversals = (Figure.of(trials.column(metric)[stopped]) for metric in ("pipeline", "reversed"))
    return Stopping(Figure.of(stopped), pipeline, reversals, int(stopped.sum()), lost)


def timeline_of(design: str, trials: Trials, days: Floats) -> pd.DataFrame:
    """Return the patients randomized, the outcomes pending and any events reported by each of these days."""

    def counts(curve: str) -> Floats:
        return np.array([trial.curves[curve].searchsorted(days, side="right") for trial in trials.results])

    def fan(values: Floats, prefix: str = "") -> dict[str, Floats]:
        quantiles = np.quantile(values, list(QUANTILES.values()), axis=0)
        return {prefix + name: each for name, each in zip(QUANTILES, quantiles, strict=True)}

    randomized = counts("randomized")
    pending = randomized - counts("resolved")
    return pd.DataFrame(
        {
            "design": design,
            "day": days,
            **fan(randomized),
            "pending_mean": pending.mean(axis=0),
            "pending_q95": np.quantile(pending, 0.95, axis=0),
            **(fan(counts("counted"), "events_") if trials.setup.terms.kind.timed else {}),
        }
    )
