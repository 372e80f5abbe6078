"""What a study found, and what qualifies it."""

from collections import Counter

import numpy as np
from scipy.special import bdtrc

from arcs_sim.arrays import Flags
from arcs_sim.errors import listed
from arcs_sim.phrasing import called, counted, figure, percent, with_error
from arcs_sim.report.findings.analysis import plan_in_words
from arcs_sim.report.findings.ranking import FEWEST, Case, Contest, clearly
from arcs_sim.report.metrics import SPREADS
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import lay_out
from arcs_sim.scenario.terms import Terms
from arcs_sim.study.summary import LEVEL

_POWER = "adjusted_rejection_rate"
_ARMS_IN_THE_LEAD = 3
_NOTABLE_BIAS = 0.1
"""In SDs of the estimate. A smaller bias moves a two-sided test's level by little."""


def _cases(summary: Summary, labels: list[str], points: Flags | bool = True) -> list[Case]:
    return [
        (label, point)
        for label in labels
        for point in np.flatnonzero(points & ~np.isnan(summary.raw(label)[0]).all(axis=0)).tolist()
    ]


def _ends(summary: Summary, metric: str) -> list[int]:
    """Return the first and last points that have a metric along the sweep's axis, or the only one."""
    sweep, known = lay_out(summary.study, by_delay=True), {point for _, point in _cases(summary, [metric])}
    paths = (
        [point for point in path if point in known] for path in (sweep.slices.values() if sweep else [[0]])
    )
    path = next(filter(None, paths), [0])
    return list(dict.fromkeys([path[0], path[-1]]))


def _story(summary: Summary, design: int, subjects: dict[str, str]) -> str:
    """Tell some figures of one design, and how they change along the sweep."""
    points, parts = _ends(summary, next(iter(subjects))), []
    for label, subject in subjects.items():
        if not np.isnan(summary.raw(label)[0][design, points]).any():
            ends = [summary.written(label, design, point) for point in points]
            parts.append(
                f"{subject} "
                + (f"is {ends[0]}" if len(set(ends)) == 1 else "goes from {} to {}".format(*ends))
            )
    titles = [summary.titles[point] for point in points]
    where = (
        "Between {} and {}, under".format(*titles)
        if titles[1:]
        else f"At {titles[0]}, under"
        if titles[0]
        else "Under"
    )
    return f"{where} {summary.designs[design]}, {'; '.join(parts) or 'nothing could be measured'}."


def _by_arm(summary: Summary, point: int) -> str:
    """Tell how often the first design rejects for each arm, or for the two extremes, and for all."""
    *arms, _, every = (
        part for part in summary.parts(_POWER) if not np.isnan(summary.raw(part.label)[0][0, point])
    )
    ranked = sorted(arms, key=lambda part: summary.raw(part.label)[0][0, point])
    many = len(arms) > _ARMS_IN_THE_LEAD
    rates = [
        f"{summary.written(label, 0, point)} for {called(arm)}"
        for arm, label in ([ranked[0], ranked[-1]] if many else arms)
    ]
    each = "runs from {} to {}, and is".format(*rates) if many else f"is {', '.join(rates)} and"
    together = summary.written(every.label, 0, point)
    return f"By arm, {_where(summary, 0, point)}, it {each} {together} for all at once."


def _tests(summary: Summary) -> list[str]:
    (nulls, alternatives), sentences = summary.truths, []
    if not summary.has(_POWER):
        return []
    untested = sum(sum(each.values()) for each in summary.study.reasons.values())
    rejects = np.nansum(summary.raw(_POWER)[0])
    if untested == len(summary.study.replicates) and not rejects and not summary.has("adjusted_se"):
        return ["The planned test could not be made in any trial."]
    several = len(summary.parts(_POWER)) > 1
    if cases := _cases(summary, [_POWER], ~nulls):
        if alternatives[~nulls].all():
            subject, sign = "Power" + " for at least one arm" * several, 1
        else:
            subject, sign = "The chance that the planned test rejects" + " for any arm" * several, 0
        sentences.append(str(Contest(summary, subject, cases, sign)))
        if len(summary.terms[cases[0][1]].slots.names) > 2:
            sentences.append(_by_arm(summary, cases[0][1]))
    if cases := _cases(summary, [_POWER], nulls):
        alpha = summary.common(lambda terms: terms.analysis.alpha)
        subject = "With no effect, the false-positive rate" + (
            f" at a level of {percent(alpha)}" if alpha else ""
        )
        sentences.append(str(Contest(summary, subject, cases, 0)))
    return sentences


def _looks(summary: Summary) -> list[str]:
    size = summary.common(lambda terms: terms.patients)
    subjects = {
        "stopped_early": "the share of trials that stop early",
        "patients_randomized": "the expected size" + f", of {size or 0:,} planned," * bool(size),
        "saving_lost": "the share of the saving that delay takes back",
    }
    return [_story(summary, 0, subjects)] if summary.has("stopped_early") else []


def _allocation(summary: Summary) -> list[str]:
    if not summary.adaptive or not summary.has("mean_outcome"):
        return []
    design, arm, label = summary.adaptive[0], summary.words["treated"], "share_treated"
    if shares := summary.parts("share"):
        most = max(shares, key=lambda part: np.nansum(summary.raw(part.label)[0][design]))
        arm, label = called(most.title), most.label
    sign = summary.common(lambda terms: terms.analysis.benefit) or 0
    contest = Contest(summary, "Over the designs, the mean outcome", _cases(summary, ["mean_outcome"]), sign)
    story = _story(summary, design, {label: f"the share on {arm}", "mean_outcome": "the mean outcome"})
    return [story, *[str(contest)] * (len(summary.designs) > 1)]


def _sweep_effect(summary: Summary) -> list[str]:
    """Tell what the sweep does to the first design that it moves. Two points are taken as independent."""
    if len(summary.titles) < 2 or not (parts := summary.parts(SPREADS["unadjusted"])):
        return []
    arm, label = parts[0]
    if len(points := _ends(summary, label)) < 2:
        return []
    for design in range(len(summary.designs)):
        spreads, errors, counts = (
            each[design, points] for each in (*summary.raw(label), summary.used(label))
        )
        if counts.min() >= FEWEST and (spreads > 0).all():
            # A small sample tends to understate an SD's error, so it is at least that of normal data.
            error = np.hypot(*np.maximum(errors / spreads, (2 * (counts - 1)) ** -0.5))
            if clearly(np.log(spreads[0] / spreads[1]), error, counts.min(), len(summary.designs)):
                own, whose = (f":{arm}", f" for {called(arm)}") if arm else ("", "")
                subjects = {metric + own: f"the {kind} scaled SD{whose}" for kind, metric in SPREADS.items()}
                return [_story(summary, design, subjects)]
    return []


def _precision(summary: Summary) -> list[str]:
    if not (spreads := summary.spreads()):
        return ["Precision cannot be compared: it takes at least two replicates with an estimate."]
    sentences = _sweep_effect(summary)
    for kind, metric in spreads.items():
        cases = _cases(summary, [part.label for part in summary.parts(metric)])
        sentences.append(str(Contest(summary, f"The {kind} estimate's scaled SD", cases, -1)))
    if "adjusted" not in spreads:
        why = (
            "The adjusted estimate is undefined here"
            if summary.has(_POWER)
            else "Add --analysis for the adjusted estimate"
        )
        sentences.append(f"{why}. Power rests on it, so an unadjusted gain is not a gain in power.")
    return sentences


def study_finding(summary: Summary) -> list[str]:
    """Return the lead: the planned test, then what looks and adaptive designs do, or else precision."""
    return _tests(summary) + (_looks(summary) + _allocation(summary) or _precision(summary))


def study_plan(summary: Summary) -> str:
    """Describe the planned test."""

    def test(terms: Terms) -> str:
        plan, looks = terms.analysis, len(terms.looks.at) if terms.looks else 0
        return plan_in_words(
            plan, terms.kind.is_ratio(plan.scale), terms.kind.timed, len(terms.slots.names), looks
        )

    return f"Plan: {found}." if (found := summary.common(test)) else "The plan differs along the sweep."


def _untested(summary: Summary) -> list[str]:
    reasons, trials = summary.study.reasons, summary.study.scenario.replicates * len(summary.titles)
    if not reasons:
        return []
    counts = [
        f"{sum(own.values()):,} of {counted(trials, 'trial')} under {design}"
        for design, own in reasons.items()
    ]
    causes = sum(map(Counter, reasons.values()), Counter[str]())
    why = "; ".join(f"{reason} ({count:,})" for reason, count in causes.most_common())
    some = " for some arm" * (len(summary.parts(_POWER)) > 1)
    return [f"The planned test could not be made{some} in {listed(counts)}. Why: {why}."]


def _where(summary: Summary, design: int, point: int) -> str:
    return f"under {summary.designs[design]}" + (
        f" at {summary.titles[point]}" if summary.titles[point] else ""
    )


def _excess(summary: Summary) -> list[str]:
    """Tell of the false-positive rate that most surely passes its level, by an exact binomial test."""
    count, rates = summary.study.scenario.replicates, summary.raw(_POWER)[0]
    tested = summary.truths[0] & (rates > 0)
    if not tested.any():
        return []
    alphas = [terms.analysis.alpha for terms in summary.terms]
    chances = np.where(tested, bdtrc(np.round(np.where(tested, rates, 1) * count) - 1, count, alphas), 1)
    design, point = divmod(int(chances.argmin()), len(summary.titles))
    if chances.min() >= LEVEL / 2 / (summary.truths[0].sum() * len(summary.designs)):
        return []
    return [
        f"With no effect, the planned test rejects more often than its level of {percent(alphas[point])}: "
        f"{summary.written(_POWER, design, point)} {_where(summary, design, point)}."
    ]


def _bias(summary: Summary) -> list[str]:
    """Tell of the largest bias that is both beyond Monte Carlo error and of a size to matter."""
    adjusted, found = summary.has("adjusted_effect_bias"), []
    parts = summary.parts("adjusted_" * adjusted + "effect_bias")
    for arm, label in parts:
        figures = np.stack([*summary.raw(label), summary.used(label)], axis=-1)
        for at in np.ndindex(figures.shape[:2]):
            value, error, count = figures[at].tolist()
            notable = abs(value) > max(_NOTABLE_BIAS * error * count**0.5, 1e-9)
            if notable and clearly(value, error, count, figures[..., 0].size * len(parts)):
                found.append((abs(value), with_error(value, error), arm, _where(summary, *at)))
    if not found:
        return []
    _, bias, arm, where = max(found)
    where = f"for {called(arm)} {where}" if arm else where
    return [
        f"The {'' if adjusted else 'un'}adjusted estimate is biased, most of all "
        f"{where}: by {bias} in the {summary.words['adjusted' if adjusted else 'plain']}."
        + " It is the naive estimate, which makes no allowance for the looks."
        * summary.has("stopped_early")
    ]


def study_cautions(summary: Summary) -> list[str]:
    """Return what a reader must know before trusting the lead."""
    table, cautions = summary.study.summary, _untested(summary) + _excess(summary) + _bias(summary)
    if summary.has("adjusted_rejection_rate"):
        cautions += dict.fromkeys(
            design.caution for design in summary.study.scenario.designs if design.caution
        )
    undefined = table[table["metric"].str.endswith("_undefined")]
    if len(undefined):
        names = [name.removesuffix("_undefined") for name in undefined["metric"].unique()]
        replicates = counted(summary.study.scenario.replicates, "replicate")
        cautions.append(
            f"In up to {undefined['value'].max():,.0f} of {replicates}, a metric was undefined "
            f"({listed(names)}). Means and SDs are taken over the rest."
        )
    timed = summary.common(lambda terms: terms.kind.timed)
    if not timed and (most := np.nan_to_num(summary.raw("outcomes_missing")[0]).max()):
        cautions.append(
            f"The estimates leave out missing outcomes: on average, up to {figure(most)} a trial."
        )
    sizes = summary.raw("patients_randomized")[0]
    if (
        timed
        and not summary.has("stopped_early")
        and (sizes < [terms.patients for terms in summary.terms]).any()
    ):
        cautions.append(
            f"Some trials reached their events before their planned size: on average, as few as "
            f"{figure(sizes.min())} patients were randomized."
        )
    return cautions
