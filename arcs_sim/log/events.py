"""Everything that can happen in a trial.

A `Fact` comes from outside: the simulated world or a live feed. A `Decision` follows from earlier events.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

from arcs_sim.scenario import limits
from arcs_sim.scenario.designs import DesignSettings
from arcs_sim.scenario.population import OutcomeKind
from arcs_sim.units import HORIZON

FORMAT = 1
Arm = Literal["control", "treatment"]
ARMS: tuple[Arm, Arm] = ("control", "treatment")
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Measures = Annotated[dict[Arm, float], Field(min_length=2)]
Counts = Annotated[dict[Arm, int], Field(min_length=2)]
Patient = Annotated[str, Field(min_length=1, max_length=300)]


class Record(BaseModel):
    """An immutable part of the log."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Event(Record):
    """What every line has, apart from its link in the chain."""

    seq: int = Field(ge=0)
    time: int = Field(ge=0, le=5 * HORIZON)
    type: str


class Fact(Event):
    """Something that the trial is told."""


class Decision(Event):
    """Something that the trial works out."""


class TrialOpened(Fact):
    """The first event: all that is needed to repeat every decision."""

    type: Literal["trial_opened"] = "trial_opened"
    format: Literal[1] = 1
    mode: Literal["simulated", "live"]
    name: str
    seed: str
    replicate: int = Field(ge=0)
    start: NaiveDatetime | None
    patients: int | None = Field(ge=1, le=limits.PATIENTS)
    design: DesignSettings
    custom: tuple[Literal["rule", "selector"], ...] = ()
    arms: tuple[Literal["control"], Literal["treatment"]] = ("control", "treatment")
    covariates: tuple[str, ...] = Field(min_length=1)
    factors: dict[str, list[str]]
    optional: tuple[str, ...] = ()
    outcome_kind: OutcomeKind
    prognostic: tuple[str, ...] = Field(min_length=1)
    true_covariates: tuple[str, ...] | None
    world: dict[str, Any] | None
    versions: dict[str, str]


class SiteOpened(Fact):
    """A site began to recruit."""

    type: Literal["site_opened"] = "site_opened"
    site: str


class ScreeningFailed(Fact):
    """A candidate proved ineligible."""

    type: Literal["screening_failed"] = "screening_failed"
    site: str | None


class PatientArrived(Fact):
    """An eligible patient came, with covariates in the order of `trial_opened`."""

    type: Literal["patient_arrived"] = "patient_arrived"
    patient: Patient
    covariates: tuple[Number | None, ...]
    site: str | None = None


class OutcomeObserved(Fact):
    """A patient's outcome became known."""

    type: Literal["outcome_observed"] = "outcome_observed"
    patient: Patient
    value: Number


class PatientDroppedOut(Fact):
    """A patient's outcome fell due, and will never come."""

    type: Literal["patient_dropped_out"] = "patient_dropped_out"
    patient: Patient


class PatientWithdrew(Fact):
    """A patient left a live trial. An arm or outcome already recorded stands."""

    type: Literal["patient_withdrew"] = "patient_withdrew"
    patient: Patient
    reason: str


class OutcomeCorrected(Fact):
    """An outcome was wrong. Refits that start later see the new value."""

    type: Literal["outcome_corrected"] = "outcome_corrected"
    patient: Patient
    value: Number
    reason: str


class CovariatesCorrected(Fact):
    """A baseline value was wrong. Later decisions see the new values."""

    type: Literal["covariates_corrected"] = "covariates_corrected"
    patient: Patient
    covariates: tuple[Number | None, ...]
    reason: str


class TrialClosed(Fact):
    """No more facts will come."""

    type: Literal["trial_closed"] = "trial_closed"


class Block(Record):
    """A stratum's current block, with the places still open as a patient comes."""

    stratum: str
    places: Counts


class PatientRandomized(Decision):
    """A patient got treatment if `draw` fell below its probability, and control otherwise."""

    type: Literal["patient_randomized"] = "patient_randomized"
    patient: Patient
    arm: Arm
    probabilities: Measures
    draw: float
    rule: str
    imbalance: Measures | None
    selection: tuple[str, ...] | None
    partner: Patient | None
    block: Block | None


class PatientLeft(Decision):
    """A waiting patient went away unrandomized."""

    type: Literal["patient_left"] = "patient_left"
    patient: Patient
    reason: Literal["patience", "trial_ended"]


class RandomizationPaused(Decision):
    """A batch ended with outcomes pending."""

    type: Literal["randomization_paused"] = "randomization_paused"
    pending: int


class RandomizationResumed(Decision):
    """The batch's outcomes are in or lost, and its refit is in force."""

    type: Literal["randomization_resumed"] = "randomization_resumed"


class RefitDue(Decision):
    """What a refit found when it fell due."""

    refit: int
    final: bool
    sees: int
    outcomes: Counts
    pending: int


class RefitStarted(RefitDue):
    """A refit took the outcomes recorded up to event `sees`."""

    type: Literal["refit_started"] = "refit_started"
    digest: str


class RefitSkipped(RefitDue):
    """A refit had too little to go on, so the selection stays as it was."""

    type: Literal["refit_skipped"] = "refit_skipped"
    reason: Literal["too_few_outcomes", "too_few_events"]


class FitRecord(Record):
    """One cross-validated fit, with its non-zero coefficients."""

    penalty: float
    intercept: float
    explained: float = Field(ge=0, le=1)
    """The share of the empty model's held-out error that the fit removes."""
    coefficients: dict[str, float]


class SelectionUpdated(Decision):
    """A refit's selection took force."""

    type: Literal["selection_updated"] = "selection_updated"
    refit: int
    selected: tuple[str, ...]
    fits: dict[Literal["control", "treatment", "pooled"], FitRecord]


class TrialSealed(Decision):
    """The last event."""

    type: Literal["trial_sealed"] = "trial_sealed"
    arrived: int
    randomized: int
    arms: Counts
    observed: int
    missing: int
    refits: int
    digest: str


AnyEvent = Annotated[
    TrialOpened
    | SiteOpened
    | ScreeningFailed
    | PatientArrived
    | OutcomeObserved
    | PatientDroppedOut
    | PatientWithdrew
    | OutcomeCorrected
    | CovariatesCorrected
    | TrialClosed
    | PatientRandomized
    | PatientLeft
    | RandomizationPaused
    | RandomizationResumed
    | RefitStarted
    | RefitSkipped
    | SelectionUpdated
    | TrialSealed,
    Field(discriminator="type"),
]
