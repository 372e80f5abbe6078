"""Everything that can happen in a trial.

A `Fact` comes from outside: the simulated world or a live feed. A `Decision` follows from earlier events.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

from arcs_sim.outcomes import KindName
from arcs_sim.scenario import limits
from arcs_sim.scenario.analysis import AnalysisPlan, Looks
from arcs_sim.scenario.arms import DEFAULT_ARMS
from arcs_sim.scenario.designs import DesignSettings
from arcs_sim.scenario.ending import Ending
from arcs_sim.scenario.settings import Name, added
from arcs_sim.units import HORIZON

FORMAT = 2
Arm = Annotated[str, Field(min_length=1, max_length=300)]
Span = Annotated[int, Field(ge=0, le=5 * HORIZON)]
Verdict = Literal["continue", "efficacy", "harm", "difference", "futility"]
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Undoable = Literal["outcome", "seen", "readout", "withdrawal"]
Range = tuple[Number, Number]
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

    occurred: str | None = added(None, max_length=40)
    """When it really happened, in ISO form, if not at `time`."""


class Decision(Event):
    """Something that the trial works out."""


class TrialOpened(Fact):
    """The first event: all that is needed to repeat every decision."""

    type: Literal["trial_opened"] = "trial_opened"
    format: Literal[1, 2] = 2
    mode: Literal["simulated", "live", "adopted"]
    name: str
    seed: str
    replicate: int = Field(ge=0)
    start: NaiveDatetime | None
    patients: int | None = Field(ge=1, le=limits.PATIENTS)
    design: DesignSettings
    custom: tuple[Literal["rule", "selector"], ...] = ()
    arms: tuple[Arm, ...] = DEFAULT_ARMS
    covariates: tuple[str, ...] = Field(min_length=1)
    factors: dict[str, list[str]]
    optional: tuple[str, ...] = ()
    outcome_kind: KindName
    prognostic: tuple[str, ...] = Field(min_length=1)
    true_covariates: tuple[str, ...] | None
    world: dict[str, Any] | None
    versions: dict[str, str]
    ratios: tuple[int, ...] | None = added(None)
    sites: tuple[str, ...] | None = added(None)
    derived: dict[str, str] = added({})
    analysis: AnalysisPlan | None = added(None)
    looks: Looks | None = added(None)
    ending: Ending | None = added(None)
    readouts: bool = added(False)
    ranges: dict[str, Range] = added({})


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


class PatientAssigned(Fact):
    """A patient got an arm outside the system. With `covariates`, this enrolls them too."""

    type: Literal["patient_assigned"] = "patient_assigned"
    patient: Patient
    arm: Arm
    reason: str
    covariates: tuple[Number | None, ...] | None = added(None)
    site: str | None = added(None)


class ReadoutObserved(Fact):
    """A patient's early measurement became known."""

    type: Literal["readout_observed"] = "readout_observed"
    patient: Patient
    value: Number


class PatientSeen(Fact):
    """A patient was last known event-free so long `after` randomization, and is still followed."""

    type: Literal["patient_seen"] = "patient_seen"
    patient: Patient
    after: Span


class OutcomeObserved(Fact):
    """A patient's outcome became known. For survival it is an event (1), or the end of follow-up (0)."""

    type: Literal["outcome_observed"] = "outcome_observed"
    patient: Patient
    value: Number
    after: Span | None = added(None)


class PatientDroppedOut(Fact):
    """A patient's outcome fell due, and will never come."""

    type: Literal["patient_dropped_out"] = "patient_dropped_out"
    patient: Patient
    after: Span | None = added(None)


class PatientWithdrew(Fact):
    """A patient left a live trial. An arm or outcome already recorded stands."""

    type: Literal["patient_withdrew"] = "patient_withdrew"
    patient: Patient
    reason: str
    after: Span | None = added(None)


class OutcomeCorrected(Fact):
    """An outcome was wrong. Refits that start later see the new value."""

    type: Literal["outcome_corrected"] = "outcome_corrected"
    patient: Patient
    value: Number
    reason: str
    after: Span | None = added(None)


class CovariatesCorrected(Fact):
    """A baseline value, or the site, was wrong. Later decisions see the new values."""

    type: Literal["covariates_corrected"] = "covariates_corrected"
    patient: Patient
    covariates: tuple[Number | None, ...]
    reason: str
    site: str | None = added(None)


class EntryUndone(Fact):
    """A patient's entry was a mistake. An "outcome" may be a loss, and "seen" is the last such date."""

    type: Literal["entry_undone"] = "entry_undone"
    patient: Patient
    what: Undoable
    reason: str


class ProtocolAmended(Fact):
    """A live trial got another size, further sites or levels, or other ranges."""

    type: Literal["protocol_amended"] = "protocol_amended"
    reason: str
    patients: int | None = added(None, ge=1, le=limits.PATIENTS)
    sites: tuple[Name, ...] = added(())
    levels: dict[str, tuple[Name, ...]] = added({})
    ranges: dict[str, Range] = added({})


class ClockReset(Fact):
    """A wrong date put the log `by` so many seconds ahead. Later times stay that far ahead of their dates."""

    type: Literal["clock_reset"] = "clock_reset"
    by: int = Field(ge=1, le=10 * HORIZON)
    reason: str


class CommitteeDecided(Fact):
    """A live trial's answer to a look's recommendation."""

    type: Literal["committee_decided"] = "committee_decided"
    look: int
    stop: bool
    closed: tuple[Arm, ...]
    reason: str


class TrialClosed(Fact):
    """No more facts will come."""

    type: Literal["trial_closed"] = "trial_closed"


class Block(Record):
    """A stratum's current block, with the places still open as a patient comes."""

    stratum: str
    places: Counts


class PatientRandomized(Decision):
    """A patient got the arm into whose chance `draw` fell, counting from the last arm to the first."""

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
    slot: int | None = added(None)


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
    readouts: bool = added(False)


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
    fits: dict[Arm, FitRecord]


class LookDue(Decision):
    """What an interim look found when it fell due. Looks count from 1."""

    look: int
    sees: int
    known: int
    """The outcomes, or events, so far."""
    randomized: int
    pending: int


class Statistic(Record):
    """One arm against control at a look."""

    z: float
    """Positive toward benefit."""
    effect: float | None
    se: float | None
    freedom: float | None
    """Of the t statistic that became z. None for a normal one."""


class LookHeld(LookDue):
    """The planned test was made on the outcomes recorded up to event `sees`."""

    type: Literal["look_held"] = "look_held"
    digest: str
    fraction: float
    statistics: dict[Arm, Statistic]
    critical_value: float | None
    """None where nothing is spent."""
    futility: float | None
    decision: Verdict
    crossed: tuple[Arm, ...]
    futile: tuple[Arm, ...]


class LookSkipped(LookDue):
    """No test could be made, so nothing was spent."""

    type: Literal["look_skipped"] = "look_skipped"
    reason: str


class LookTookForce(Decision):
    """A look's decision took force: the trial stopped, or went on without the `closed` arms."""

    type: Literal["look_took_force"] = "look_took_force"
    look: int
    stop: bool
    closed: tuple[Arm, ...]


class FollowUpEnded(Decision):
    """A survival trial reached its end. Later time is censored, and earlier events may still be reported."""

    type: Literal["follow_up_ended"] = "follow_up_ended"
    events: int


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
    | PatientAssigned
    | ReadoutObserved
    | PatientSeen
    | OutcomeObserved
    | PatientDroppedOut
    | PatientWithdrew
    | OutcomeCorrected
    | CovariatesCorrected
    | EntryUndone
    | ProtocolAmended
    | ClockReset
    | CommitteeDecided
    | TrialClosed
    | PatientRandomized
    | PatientLeft
    | RandomizationPaused
    | RandomizationResumed
    | RefitStarted
    | RefitSkipped
    | SelectionUpdated
    | LookHeld
    | LookSkipped
    | LookTookForce
    | FollowUpEnded
    | TrialSealed,
    Field(discriminator="type"),
]
