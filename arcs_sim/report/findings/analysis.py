"""An analysis in words and figures, for the terminal and the page alike. A ratio is shown as a ratio."""

import math

from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.errors import listed
from arcs_sim.inference.boundaries import Stagewise
from arcs_sim.inference.estimate import Estimate
from arcs_sim.phrasing import called, counted, figure, joined, percent
from arcs_sim.report.tables import Table
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.units import DAY

_LEARNED_SHOWN = 6


def control_of(analysis: Analysis) -> str:
    """Return what to call the arm that the others are compared with."""
    return called(next(iter(analysis.missing)))


def as_ratio(log: float) -> float:
    """Return exp(log), which is infinite where it would overflow."""
    return math.inf if log > 700 else math.exp(log)


def written(estimate: Estimate | Stagewise, se: float, ratio: bool) -> tuple[str, str]:
    """Return an estimate and its interval, rounded at the second digit of a standard error."""
    values = [as_ratio(each) if ratio else each for each in (estimate.effect, estimate.low, estimate.high)]
    se *= values[0] if ratio else 1
    places = max(0, 1 - math.floor(math.log10(se))) if 1e-9 < se < 1e9 else None
    effect, low, high = (
        f"{each:z,.{places}f}" if places is not None and abs(each) < 1e9 else figure(each) for each in values
    )
    return effect, "not estimable" if math.isnan(estimate.low) else f"{low} to {high}"


def written_estimate(estimate: Estimate | Stagewise, analysis: Analysis) -> tuple[str, str]:
    """Return one of an analysis's estimates and its interval, to the precision of the best of them."""
    errors = [one.se for each in analysis.comparisons.values() for one in (each.adjusted, each.unadjusted)]
    return written(estimate, min((se for se in errors if se > 0), default=math.nan), analysis.ratio)


def p_value(p: float) -> str:
    """Return a p-value. Past 0.0001 its digits would rest on an approximation's tail."""
    return "-" if math.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.{4 if p < 0.1 else 2}f}"


def stagewise_coverage(analysis: Analysis) -> float:
    """Return the confidence of a stage-wise interval, since the comparisons split the level."""
    return 1 - (1 - analysis.plan.coverage) / len(analysis.comparisons)


def estimates_of(analysis: Analysis, arm: str) -> dict[str, Estimate | Stagewise]:
    """Return an arm's estimates by title. A stage-wise one belongs to the log's own plan alone."""
    found = analysis.comparisons[arm]
    own = f" ({percent(stagewise_coverage(analysis))})" if len(analysis.comparisons) > 1 else ""
    stagewise = {f"Stage-wise{own}": found.stagewise} if found.stagewise and analysis.planned else {}
    return {"Adjusted": found.adjusted, **stagewise, "Unadjusted": found.unadjusted}


def contrast(analysis: Analysis) -> str:
    """Say which way round the arms are compared."""
    first, *others = analysis.comparisons
    arm = "each arm" if others else called(first)
    return f"{arm} {'over' if analysis.ratio else 'less'} {control_of(analysis)}"


def estimate_table(analysis: Analysis) -> Table:
    """Return each comparison's estimates."""
    several, rows = len(analysis.comparisons) > 1, []
    for arm, found in analysis.comparisons.items():
        for title, estimate in estimates_of(analysis, arm).items():
            row = [title, *written_estimate(estimate, analysis), p_value(estimate.p_value)]
            first = estimate is found.adjusted
            rows.append([arm * first, *row, p_value(found.dunnett_p) * first] if several else row)
    headers = ["Estimate", analysis.estimand.capitalize(), f"{percent(analysis.plan.coverage)} interval", "p"]
    return Table(["Arm", *headers, "Dunnett's p"] if several else headers, rows, 1 + several)


def restricted_table(analysis: Analysis) -> Table | None:
    """Return each arm's gain in restricted mean, if the plan has a horizon."""
    rows = [
        [arm, *written(mean, mean.se, False), p_value(mean.p_value)]
        for arm, found in analysis.comparisons.items()
        if (mean := found.restricted_mean)
    ]
    title = f"Restricted mean to {(analysis.plan.horizon or 0) / DAY:,.6g} days"
    gain = f"Days event-free, less {control_of(analysis)}"
    return Table([title, gain, f"{percent(analysis.plan.coverage)} interval", "p"], rows) if rows else None


def plan_in_words(plan: AnalysisPlan, ratio: bool, timed: bool, arms: int, looks: int) -> str:
    """Describe a test: its sides, level, margin and direction."""
    text = f"a {'one' if plan.sides == 1 else 'two'}-sided test"
    text += f"{' of non-inferiority' if plan.margin else ''} at {percent(plan.alpha)}"
    shared = [f"{arms - 1} comparisons"] * (arms > 2) + [
        f"{counted(looks, 'look')} and the last analysis"
    ] * (looks > 0)
    text += f", for {' at '.join(shared)} together" if shared else ""
    if plan.margin:
        null = plan.hypothesis.null
        text += f", with the margin at {f'a ratio of {as_ratio(null):.4g}' if ratio else f'{null:g}'}"
    return text + (f"; a {plan.better} {'hazard' if timed else 'outcome'} is better" if plan.better else "")


def plan_notes(analysis: Analysis) -> list[str]:
    """Return the plan, and what it adjusts for."""
    looks = analysis.planned_looks * analysis.planned
    test = plan_in_words(analysis.plan, analysis.ratio, analysis.timed, len(analysis.missing), looks)
    opening = (
        "Plan" if analysis.planned else "This analysis was not planned. It overrides the log's plan with"
    )
    return [f"{opening}: {test}.", _adjustment(analysis), *filter(None, [analysis.caution])]


def _adjustment(analysis: Analysis) -> str:
    learn, parts = analysis.plan.learned, [listed(analysis.listed, 12)] if analysis.named else []
    learned = [name for name in analysis.adjusted_for if name not in analysis.named]
    if learned:
        source = "a cross-fitted score that draws on" if learn == "score" else "the Lasso's selection of"
        parts.append(f"{source} {listed(learned, _LEARNED_SHOWN)}")
    text = f"Adjusted for: {', and '.join(parts) or 'nothing'}."
    if learn != "none" and not learned:
        text += f" The {'score' if learn == 'score' else 'Lasso'} added no covariate."
    if learn == "selected":
        text += " Selecting and testing on the same outcomes can reject too often."
    return text


def verdict(analysis: Analysis) -> str:
    """Say what the test shows, with all that it allows for."""
    plan, control = analysis.plan, control_of(analysis)
    found = {called(arm): each for arm, each in analysis.comparisons.items()}
    if not analysis.ended:
        return "The trial has not ended, so there is no verdict."
    test = "The planned test" if analysis.planned else "This unplanned test"
    claim = "non-inferior to" if plan.margin else "better than" if plan.sides == 1 else "different from"
    shown = [arm for arm in found if found[arm].rejected]
    untested = [arm for arm in found if arm not in shown and math.isnan(found[arm].adjusted.p_value)]
    unshown = [arm for arm in found if arm not in shown + untested]
    if not shown and not unshown:
        return f"{test} could not be made."
    if shown:
        text = f"{test} shows {joined(shown, 'and')} to be {claim} {control}"
        text += f". It does not show that for {joined(unshown, 'or')}." if unshown else "."
    else:
        text = f"{test} does not show {joined(unshown, 'or')} to be {claim} {control}."
    return text + (f" It could not be made for {joined(untested, 'or')}." if untested else "")


def reasons(analysis: Analysis) -> list[str]:
    """Say why each missing figure is missing."""
    lacking: dict[str, dict[str, list[str]]] = {}
    for arm, found in analysis.comparisons.items():
        kinds = {
            "adjusted": found.adjusted,
            "unadjusted": found.unadjusted,
            "restricted mean": found.restricted_mean,
        }
        for kind, estimate in kinds.items():
            if estimate and estimate.reason:
                lacking.setdefault(estimate.reason, {}).setdefault(called(arm), []).append(kind)
    several, sentences = len(analysis.comparisons) > 1, []
    for reason, arms in lacking.items():
        where = (f"{arm + ': ' if several else ''}{joined(each, 'and')}" for arm, each in arms.items())
        sentences.append(f"Not estimable ({'; '.join(where)}): {reason}.")
    return sentences


def estimate_notes(analysis: Analysis) -> list[str]:
    """Return how to read the table of estimates."""
    arms, notes = len(analysis.comparisons), [f"The {analysis.estimand} is for {contrast(analysis)}."]
    if arms > 1:
        notes.append("Dunnett's p allows for the other arms. Each interval is for its own comparison alone.")
    if analysis.planned and any(each.stagewise for each in analysis.comparisons.values()):
        plan = analysis.plan
        notes.append(
            "Only the stage-wise figures allow for the looks. They are from the last test of the arm"
            + (
                f", at its part of the level, {percent(plan.alpha / arms)}, so their interval covers "
                f"{percent(stagewise_coverage(analysis))}."
                if arms > 1
                else "."
            )
            + " The others are naive, and use every outcome."
        )
    elif analysis.planned_looks:
        notes.append("These figures make no allowance for the looks.")
    return [
        *notes,
        "Under a design that balances prognostic covariates, the unadjusted test is too cautious.",
    ]


def rerandomization_notes(analysis: Analysis) -> list[str]:
    """Return the re-randomization test, or why there is none. Nothing if it was not asked for."""
    if analysis.no_rerandomization:
        return [f"There is no re-randomization test: {analysis.no_rerandomization}."]
    found = {
        arm: p for arm, each in analysis.comparisons.items() if (p := each.rerandomization_p) is not None
    }
    if not found:
        return []
    if all(map(math.isnan, found.values())):
        return ["There is no re-randomization test: the adjusted effect is not estimable."]
    several = len(found) > 1
    results = ", ".join(
        ("none" if math.isnan(p) else f"p = {figure(p)}") + f" for {called(arm)}" * several
        for arm, p in found.items()
    )
    return [
        f"Re-randomization test of the adjusted {analysis.estimand}, refits included: {results} "
        f"({counted(analysis.rerandomizations, 'run')})."
        + " Each tests that no arm has any effect, and none allows for the others."
        * several
    ]


def data_note(analysis: Analysis) -> str:
    """Say what the estimates rest on, and what they lack."""
    missing, patients = sum(analysis.missing.values()), counted(analysis.randomized, "patient")
    by_arm = ", ".join(f"{count:,} on {called(arm)}" for arm, count in analysis.missing.items())
    if analysis.timed:
        lost = f" {missing:,} lost to follow-up are censored when last seen ({by_arm})." if missing else ""
        return f"From {counted(analysis.events or 0, 'event')} among {patients}.{lost}"
    if not missing:
        events = "" if analysis.events is None else f", with {counted(analysis.events, 'event')}"
        return f"From the outcomes of all {patients}{events}."
    pending = f"; {analysis.pending:,} still pending" if analysis.pending else ""
    return (
        f"The estimates leave out {counted(missing, 'missing outcome')} of {analysis.randomized:,} "
        f"({by_arm}{pending})."
    )
