"""A calibration as a commented scenario file."""

import textwrap
from collections.abc import Sequence

from arcs_sim.calibration.findings import CAUTION, Findings, in_words, rounded
from arcs_sim.scenario.overrides import toml_value
from arcs_sim.tables.options import ReadOptions

_WIDTH = 108
# Small enough that a first study takes minutes.
_MOST_PATIENTS = 300
_REPLICATES = 200
_MINIMIZED = 4
_MEANS = {"continuous": "mean", "binary": "log-odds", "survival": "log hazard ratio"}


def scenario_text(findings: Findings, file: str, options: ReadOptions) -> str:
    """Return the scenario. `file` is the path from its folder to the data."""
    sections = [
        _opening(findings),
        _covariates(findings, file, options),
        _outcome(findings),
        *_arms(findings),
        _timing(findings),
        *_designs(findings.chosen),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _comment(*paragraphs: str, indent: str = "# ") -> list[str]:
    """Wrap text as comments, spelling out the characters that would end one or that TOML forbids."""
    return [
        line
        for text in paragraphs
        for line in textwrap.wrap(
            "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text),
            _WIDTH,
            initial_indent=indent,
            subsequent_indent=indent + "  " * (indent != "# "),
            break_long_words=False,
            break_on_hyphens=False,
        )
    ]


def _setting(key: str, value: object) -> str:
    return f"{key} = {toml_value(value)}"


def _opening(findings: Findings) -> list[str]:
    table = findings.trial.table
    return [
        *_comment(
            "Written by arcs-sim calibrate: a past trial's patients, with outcomes from a model of theirs."
        ),
        _setting("name", f"{findings.trial.outcome_column}, calibrated to {table.source}"),
        _setting("seed", 1),
        *_comment(
            f"Set your trial's size. Above the cohort's {len(table):,}, add replace = true to [covariates]."
        ),
        _setting("patients", min(len(table), _MOST_PATIENTS)),
        _setting("replicates", _REPLICATES),
    ]


def _covariates(findings: Findings, file: str, options: ReadOptions) -> list[str]:
    lines = [
        "[covariates]",
        *_comment(*findings.cohort.notes),
        _setting("kind", "cohort"),
        _setting("file", file),
        *(_setting(key, value) for key, value in options.model_dump(exclude_defaults=True).items()),
        *_comment(CAUTION),
        "columns = [",
        *(f"  {toml_value(name)}," for name in findings.baseline),
        "]",
    ]
    for kept, heading in (
        (True, "Kept because --columns lists them, despite a doubt:"),
        (False, "Left out:"),
    ):
        if reasons := [f"{flag.column} {in_words(flag)}." for flag in findings.flags if flag.kept == kept]:
            lines += [*_comment(heading), *_comment(*reasons, indent="#   ")]
    return lines


def _outcome(findings: Findings) -> list[str]:
    model, kind = findings.model, findings.trial.kind
    return [
        "[outcome]",
        *_comment(*findings.on_outcome()),
        _setting("kind", kind),
        *_comment(*findings.on_model(), f"This is the {_MEANS[kind]} under control."),
        'mean = """',
        *(f"  {toml_value(summand)[1:-1]}" for summand in findings.mean),
        '"""',
        *([] if model.noise_sd is None else [_setting("noise_sd", rounded(model.noise_sd))]),
        *_times(findings),
        *([] if findings.arms else _effect(findings)),
    ]


def _times(findings: Findings) -> list[str]:
    if not (times := findings.times):
        return []
    trial = findings.trial
    expected = trial.outcomes[trial.usable].mean() * min(len(trial.table), _MOST_PATIENTS)
    return [
        _setting("median", f"{times['median']!r} days"),
        _setting("shape", times["shape"]),
        *_comment(*findings.on_follow_up()),
        _setting("follow_up", f"{times['follow_up']:g} days"),
        _setting("loss", f"{times['loss']:g}/year"),
        *_comment(
            "The trial ends with the last patient's follow-up. To end at a number of events, as interim "
            f"looks need, give it. At the past trial's rate, these patients would have about {expected:.0f}.",
            _setting("events", max(1, int(0.8 * expected))),
        ),
    ]


def _effect(findings: Findings) -> list[str]:
    model = findings.model
    return [
        *_comment(findings.on_effect()),
        *_comment(f"Unadjusted, it is {rounded(model.unadjusted)}." * bool(findings.trial.arm_column)),
        *_comment(*findings.on_adjustment(), "For power, put in the effect that your trial must detect."),
        _setting("effect", rounded(model.effect)),
    ]


def _arms(findings: Findings) -> list[list[str]]:
    if not findings.arms:
        return []
    model = findings.model
    control, *others = tables = [
        ["[[arms]]", _setting("name", arm.name), _setting("ratio", arm.ratio)] for arm in findings.arms
    ]
    control[:0] = _comment(
        *findings.on_arms(),
        findings.on_effect(),
        *findings.on_adjustment(),
        "For power, put in the effects that your trial must detect. They override outcome.effect.",
    )
    for lines, arm in zip(others, findings.arms[1:], strict=True):
        lines += _comment(f"Unadjusted, it is {rounded(model.arm_means_unadjusted[arm.name])}.")
        lines.append(_setting("effect", rounded(model.arm_means[arm.name])))
    return tables


def _timing(findings: Findings) -> list[str]:
    arrivals = ["[arrivals]", _setting("kind", "poisson"), _setting("rate", "4/week")]
    if findings.times:
        return _comment(
            "As it stands, a patient arrives each day, and every event is reported at once. The rate and "
            "the lag below are examples.",
            *arrivals,
            "[delay]",
            _setting("mean", "2 weeks"),
        )
    share = findings.without_outcome / len(findings.trial.table)
    return _comment(
        "As it stands, a patient arrives each day, and every outcome is known at once, which favors the "
        "designs that learn from outcomes. The dropout below is the past trial's share without an outcome; "
        "the rate and the delay are examples.",
        *arrivals,
        "[delay]",
        _setting("mean", "8 weeks"),
        _setting("dropout", rounded(share, 3)),
    )


def _designs(strongest: Sequence[str]) -> list[list[str]]:
    def design(method: str, remark: str, **settings: Sequence[str]) -> list[str]:
        given = [_setting(key, names) for key, names in settings.items() if names]
        return [*_comment(remark), "[[designs]]", _setting("method", method), *given]

    told = " It is told the model's strongest, which ARCS has to learn." if strongest else ""
    return [
        design("arcs-cov", "Learns which covariates matter, and balances their means and covariances."),
        design("arcs-score", "Learns to predict the outcome, and balances the prediction."),
        design("minimization", f"Balances fixed covariates.{told}", covariates=strongest[:_MINIMIZED]),
        design(
            "blocks",
            f"Permuted blocks{', stratified by the strongest covariate' * bool(strongest)}.",
            strata=strongest[:1],
        ),
        design("cr", "A fair coin, for comparison."),
    ]
