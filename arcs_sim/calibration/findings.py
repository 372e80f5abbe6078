"""What a calibration found, as numbers and as the sentences that the terminal and the scenario share."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arcs_sim.calibration.follow_up import FollowUp, follow_up
from arcs_sim.calibration.kept_arms import SMALLEST_ARM, KeptArm
from arcs_sim.calibration.model import EVENTS_PER_TERM, PATIENTS_PER_TERM, Model, filled
from arcs_sim.calibration.past_trial import PastTrial
from arcs_sim.calibration.screening import Flag, Kind
from arcs_sim.errors import listed
from arcs_sim.phrasing import figure
from arcs_sim.scenario.cohort import Cohort
from arcs_sim.scenario.formula import parse_formula
from arcs_sim.tables.doubts import warnings
from arcs_sim.tables.labels import Labels
from arcs_sim.tables.text import words
from arcs_sim.units import DAY, YEAR

CAUTION = (
    "The check of the columns is a heuristic: it misses some, and wrongly flags others. Confirm that every "
    "baseline column was known before randomization, since a later one makes balancing look better than it "
    "is. To change the list, calibrate again with --columns or --exclude."
)
_VERDICTS: dict[Kind, str] = {
    "identifier": "looks like an identifier or a date",
    "arm": "seems to encode the arm",
    "post-randomization": "may come after randomization",
    "uninformative": "tells little",
    "unreadable": "cannot be read",
    "missing code": "may hold a code for a missing value",
    "code": "looks like a code",
    "blank": "looks like a yes-or-blank flag",
}
_EFFECTS = {"continuous": "difference", "binary": "log odds ratio", "survival": "log hazard ratio"}
_OTHER_UNIT = re.compile(r"\b(?:hours?|hrs?|weeks?|wks?|months?|mos?|years?|yrs?)\b")
_DIGITS = 6
# Randomization passes this many standard errors once in a hundred trials.
_CHANCE_IMBALANCE = 2.576


def in_words(flag: Flag) -> str:
    """Return a flag's verdict and its reason."""
    return f"{_VERDICTS[flag.kind]}: {flag.reason.removesuffix('.')}"


def rounded(value: float, digits: int = _DIGITS) -> float:
    """Round to significant digits."""
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Findings:
    """A past trial, its baseline covariates, and the model fitted to them."""

    trial: PastTrial
    cohort: Cohort
    flags: list[Flag]
    model: Model
    arms: list[KeptArm]
    """Empty unless the scenario keeps the past trial's arms."""

    @cached_property
    def follow_up(self) -> FollowUp | None:
        """For a time to an event, how the patients were followed."""
        trial = self.trial
        return (
            None if trial.days is None else follow_up(trial.days[trial.usable], trial.outcomes[trial.usable])
        )

    @property
    def times(self) -> dict[str, float]:
        """A survival outcome's keys, in days and, for the loss, per year."""
        weibull, followed = self.model.weibull, self.follow_up
        if weibull is None or followed is None:
            return {}
        return {
            "median": rounded(weibull.median),
            "shape": rounded(weibull.shape),
            "follow_up": rounded(followed.days),
            "loss": rounded(followed.loss * YEAR / DAY, 3),
        }

    @property
    def baseline(self) -> list[str]:
        """The columns that the scenario lists."""
        return list(self.cohort.columns.variables)

    @property
    def chosen(self) -> list[str]:
        """The baseline columns that `mean` uses, from the strongest."""
        owners = self.cohort.columns.owners
        return list(dict.fromkeys(owners[term.parts[0][0]] for term in self.model.terms))

    @property
    def without_outcome(self) -> int:
        """How many patients have no outcome."""
        return int(np.isnan(self.trial.outcomes).sum())

    @cached_property
    def mean(self) -> list[str]:
        """The summands of `mean`, with more digits where large values would otherwise cancel badly."""
        model, columns, covariates = self.model, self.cohort.columns, filled(self.cohort.covariates)
        tolerance = 1e-4 * (1 if self.trial.has_events else np.nanstd(self.trial.outcomes))
        for digits in range(_DIGITS, 18):
            summands = [repr(rounded(model.intercept, digits))] + [
                f"{'-' if slope < 0 else '+'} {rounded(abs(slope), digits)!r} * {term.written(columns.names)}"
                for term, slope in model.terms.items()
            ]
            written = parse_formula(" ".join(summands), columns).evaluate(covariates)
            if np.abs(written - model.means).max() <= tolerance:
                break
        return summands

    def on_outcome(self) -> list[str]:
        """Say what the outcome is, and who was fitted."""
        trial, fitted = self.trial, int(self.trial.usable.sum())
        kind = trial.kind
        if trial.has_events:
            source = f" in {trial.event_column}" if trial.event_column else ""
            kind += f", with {np.nansum(trial.outcomes):,.0f} events ({trial.event!r}{source})"
        lines = [f"Outcome {trial.outcome_column}: {kind}. Fitted to {fitted:,} patients."]
        if trial.days is not None:
            lines.append(f"Times are read as days, and the longest is {np.nanmax(trial.days):,g}.")
            if unit := _OTHER_UNIT.search(words(trial.outcome_column)):
                lines.append(
                    f"Warning: the outcome's name holds {unit[0]!r}. If that is its unit, convert it to days."
                )
            if "cens" in words(trial.event_column or ""):
                lines.append(
                    f"Warning: {trial.event_column} is named for censoring. If {trial.event!r} marks the "
                    "patients without an event, name the other value with --event."
                )
        if trial.arm_column:
            counts = np.bincount(trial.arms[trial.usable], minlength=len(trial.arm_labels))
            sizes = dict(zip(trial.arm_labels, counts.tolist(), strict=True))
            arms = [f"{label!r} ({size:,})" for label, size in sizes.items()]
            lines.append(f"Arms in {trial.arm_column} (patients fitted): {listed(arms)}.")
            if tiny := [repr(label) for label, size in sizes.items() if 0 < size < SMALLEST_ARM]:
                lines.append(
                    f"Warning: arms of under {SMALLEST_ARM} patients, which may be misspellings and can "
                    f"distort the effect: {listed(tiny)}."
                )
            lines += warnings(trial.table, trial.arm_column, Labels(trial.arm_labels, trial.arms))
        if self.without_outcome:
            lines.append(
                f"Patients without an outcome, in the cohort but not the fit: {self.without_outcome:,}."
            )
        if unassigned := len(trial.table) - fitted - self.without_outcome:
            lines.append(
                f"Patients with an outcome but no arm, in the cohort but not the fit: {unassigned:,}."
            )
        return lines

    def on_model(self) -> list[str]:
        """Say how the model was fitted, and how far to trust it."""
        model, binary = self.model, self.trial.binary
        method = "maximum likelihood" if self.trial.has_events else "least squares"
        method = "Firth's method" if model.separated else method
        response = " on the martingale residuals" if model.weibull else ""
        lines = ["No covariate is in the model, so balancing has nothing to gain in this scenario."]
        if model.terms:
            lines = [
                f"Chosen by cross-validated {'logistic ' * binary}Lasso{response}, and refitted by {method}: "
                f"{listed(self.chosen, 20)}."
            ]
        if model.weibull:
            lines.append(
                f"The hazard is Weibull, with the shape {figure(model.weibull.shape)} and under control a "
                f"median of {figure(model.weibull.median)} days where the mean is 0."
            )
        if model.separated:
            lines.append(
                "An arm or a term separates the events from the rest, so the likelihood has no maximum. "
                "Firth's method keeps the coefficients finite, but the large ones are uncertain."
            )
        if len(model.terms) == model.room:
            counted = "with the rarer outcome" if binary else "events"
            events = f" and for {EVENTS_PER_TERM} {counted}" * self.trial.has_events
            lines.append(
                f"The model is at its limit of {model.room} terms: one for {PATIENTS_PER_TERM} "
                f"patients{events}. Any terms of weaker covariates were left out."
            )
        if model.explained is not None and model.held_out is not None:
            lines.append(
                f"The model explains {model.explained:.0%} of the outcome's variance"
                f"{' within arms' * bool(self.trial.arm_column)} in these patients, and its Lasso "
                f"{model.held_out:.0%} in patients held out. The wider that gap, the more the scenario "
                "overstates what balancing gains."
            )
        if far := self._extrapolated():
            lines.append(
                f"Warning: patients outside the fit with a mean far beyond any fitted one: {far:,}. "
                "Look for extreme values in the chosen covariates."
            )
        return lines

    def on_follow_up(self) -> list[str]:
        """Say where a survival scenario's loss and end come from."""
        if self.follow_up is None:
            return []
        return [
            f"Each patient is followed for up to {self.follow_up.days:,g} days, the past trial's median "
            f"follow-up. Those censored in the first half of that time ({self.follow_up.lost:,}) count as "
            f"lost, at a rate of {self.times['loss']:g} a year. That is too high if the trial's end "
            "censored them."
        ]

    def on_arms(self) -> list[str]:
        """Say which arms the scenario keeps."""
        if not self.arms:
            return []
        guess = f"No --control was given, so {self.arms[0].name!r} stands as the control. Check that."
        return [
            f"The arms are kept, in the ratio {':'.join(str(arm.ratio) for arm in self.arms)}: the simplest "
            f"near their sizes of {listed([f'{arm.patients:,}' for arm in self.arms])}.",
            *[guess] * self.trial.control_guessed,
        ]

    def _extrapolated(self) -> int:
        fitted = self.model.means[self.trial.usable]
        return int((np.abs(self.model.means - np.median(fitted)) > 2 * np.ptp(fitted)).sum())

    def on_effect(self) -> str:
        """Say what the effect is a difference of."""
        trial, means = self.trial, self.model.arm_means
        if trial.arm_column is None:
            return "No --arm was given, so the effect is 0 and no difference between arms was taken out."
        if len(means) == 1:
            return f"Only one arm of {trial.arm_column} has outcomes, so the effect is 0."
        scale = f"adjusted {_EFFECTS[trial.kind]}"
        if self.arms:
            return f"Each arm's effect is its {scale} against {self.arms[0].name!r}."
        if trial.control is not None:
            control = trial.arm_labels[trial.control]
            others = listed([repr(label) for label in means if label != control])
            weighted = ", weighted by their sizes," * (len(means) > 2)
            return f"The effect is the {scale} of {others}{weighted} against {control!r}."
        highest, lowest = max(means, key=means.__getitem__), min(means, key=means.__getitem__)
        return (
            f"No --control was given, so the effect is the size of the largest {scale} between arms: "
            f"{highest!r} against {lowest!r}, which stands as the control. "
            "Name the true control to get the sign right."
        )

    def on_adjustment(self) -> list[str]:
        """Warn if adjusting moved the effect further than a chance imbalance could."""
        model = self.model
        if abs(model.imbalance) <= _CHANCE_IMBALANCE:
            return []
        owners = self.cohort.columns.owners
        culprit = max(model.shifts, key=lambda term: model.shifts[term] * model.imbalance)
        effect = "the arms' average effect" if self.arms[2:] else "the effect"
        return [
            f"Warning: adjusting moves {effect} from {figure(model.unadjusted)} to {figure(model.effect)}, "
            "which is more than randomization allows: the arms differ in the model's prediction by "
            f"{abs(model.imbalance):.1f} standard errors, most of all through {owners[culprit.parts[0][0]]}. "
            "If that was measured after randomization, leave it out with --exclude."
        ]

    def facts(self) -> dict[str, Any]:
        """Return everything as plain values."""
        trial, model, names = self.trial, self.model, self.cohort.columns.names
        return {
            "patients": len(trial.table),
            "fitted": int(trial.usable.sum()),
            "without_outcome": self.without_outcome,
            "outcome": trial.outcome_column,
            "kind": trial.kind,
            "event": trial.event,
            "event_column": trial.event_column,
            "arm": trial.arm_column,
            "control": None if trial.control is None else trial.arm_labels[trial.control],
            "columns": self.baseline,
            "flagged": self.flags,
            "selected": self.chosen,
            "mean": " ".join(self.mean),
            "intercept": rounded(model.intercept),
            "coefficients": {term.written(names): rounded(slope) for term, slope in model.terms.items()},
            "effect": rounded(model.effect),
            "unadjusted_effect": rounded(model.unadjusted),
            "arms": [
                arm._asdict()
                | {
                    "effect": rounded(model.arm_means[arm.name]),
                    "unadjusted_effect": rounded(model.arm_means_unadjusted[arm.name]),
                }
                for arm in self.arms
            ],
            **self.times,
            "imbalance_z": rounded(model.imbalance),
            "noise_sd": model.noise_sd and rounded(model.noise_sd),
            "explained": model.explained and rounded(model.explained),
            "explained_held_out": model.held_out and rounded(model.held_out),
            "separated": model.separated,
            "notes": [
                *self.cohort.notes,
                *self.on_outcome(),
                *self.on_model(),
                *self.on_follow_up(),
                *self.on_arms(),
                self.on_effect(),
                *self.on_adjustment(),
                CAUTION,
            ],
        }
