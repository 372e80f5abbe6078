"""The audit's three verdicts."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from arcs_sim.auditing.disclosures import departures, plan_in_words
from arcs_sim.auditing.faithful import Checker
from arcs_sim.auditing.lists.consistency import Consistency, consistency
from arcs_sim.errors import InputError
from arcs_sim.log.events import LookDue, PatientRandomized, RefitDue
from arcs_sim.log.read import Flaw, Log, scan_log
from arcs_sim.phrasing import counted
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.verified import opening_flaw

if TYPE_CHECKING:
    from arcs_sim.auditing.independent import Confirmer

Status = Literal["pass", "open", "near_tie", "not_checked", "fail"]


@dataclass(frozen=True)
class Verdict:
    """One question's answer. A failure has its first bad event in `flaw`, if one event is to blame."""

    status: Status
    detail: str
    flaw: Flaw | None = None
    near_ties: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Audit:
    """Whether a log is intact, faithful to its design, and independently confirmed."""

    intact: Verdict
    faithful: Verdict
    confirmed: Verdict
    events: int
    head: str
    plan: str = ""
    """What the log shows of when the analysis was planned."""
    departures: list[str] = field(default_factory=list)
    """Emergency assignments, amendments, and decisions that differ from a look's recommendation."""
    consistency: Consistency | None = None
    """For an adopted list, the grounds of `faithful`."""

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdicts, by title."""
        return {"Intact": self.intact, "Faithful": self.faithful, "Independently confirmed": self.confirmed}

    @property
    def ok(self) -> bool:
        """Whether nothing failed."""
        return all(verdict.status != "fail" for verdict in self.verdicts.values())

    @property
    def complete(self) -> bool:
        """Whether all three verdicts were reached."""
        return all(verdict.status != "not_checked" for verdict in self.verdicts.values())

    def __bool__(self) -> bool:
        return self.ok


def _failed(flaw: Flaw) -> Verdict:
    return Verdict("fail", str(flaw), flaw)


def audit(
    log: str | Path | Log,
    head: str | None = None,
    *,
    confirm: bool = True,
    custom: Custom | None = None,
    checkpoints: Iterable[str] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Audit:
    """Audit a log, against its last `head` and any earlier ones (`checkpoints`) that were kept elsewhere.

    `confirm=False` skips the slow third verdict. `custom` supplies a custom design's code.
    """
    head = head if head is None else _as_hash(head, "--head")
    given = [checkpoints] if isinstance(checkpoints, str) else checkpoints
    kept = [_as_hash(each, "--checkpoint") for each in given]
    found, flaw = (log, None) if isinstance(log, Log) else scan_log(log)
    intact = _intact(found, flaw, head, kept)
    if not found or (unfit := opening_flaw(found)):
        unread = Verdict("not_checked", "The log cannot be read.")
        return Audit(intact, _failed(unfit) if found and unfit else unread, unread, len(found), found.head)

    confirmer = None
    if (
        confirm
        and "selector" not in found.opened.custom
        and any(e.type == "selection_updated" for e in found)
    ):
        from arcs_sim.auditing.independent import Confirmer

        confirmer = Confirmer()
    checker = Checker(
        found.opened, custom, confirmer, lambda seq: progress(seq, len(found)) if progress else None
    )
    wrong = checker.walk(found[1:])
    judged = consistency(checker.state, checker.odds) if checker.list and not (wrong or flaw) else None
    if wrong:
        faithful = _failed(wrong)
    else:
        faithful = _consistent(found, judged) if judged else _faithful(found, checker, flaw is not None)
    confirmed = _confirmed(found, confirmer, confirm, stopped=bool(wrong or flaw))
    vouched = [found.hashes.index(each) for each in (head, *kept) if each in found.hashes]
    plan = plan_in_words(found, vouched)
    return Audit(intact, faithful, confirmed, len(found), found.head, plan, departures(found), judged)


def _as_hash(text: str, flag: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", text := text.strip().lower()):
        raise InputError(f"{flag}: {text!r:.80} is not a head. Give all 64 hexadecimal digits.")
    return text


def _intact(log: Log, flaw: Flaw | None, head: str | None, checkpoints: list[str]) -> Verdict:
    if flaw:
        return _failed(flaw)
    last = len(log) - 1
    if head is not None and head != log.head:
        problem = (
            f"the head given is that of event {log.hashes.index(head)}, and the log goes on from there "
            "unchanged. If that is expected, give it as --checkpoint"
            if head in log.hashes
            else "no event has the head given, so the log was changed or cut"
        )
        return _failed(Flaw(last, problem, log.head, head))
    for each in checkpoints:
        if each not in log.hashes:
            problem = "no event has the checkpoint given, so the log was changed or cut"
            return _failed(Flaw(last, problem, log.head, each))
    chain = f"The chain of {counted(len(log), 'event')} is in order"
    compared = "The head matches." if head else "No head was given, so a log rewritten whole would pass too."
    if checkpoints:
        latest = max(map(log.hashes.index, checkpoints))
        rest = f"The {counted(last - latest, 'event')} after that could have been rewritten."
        compared = f"Each checkpoint matches, the latest at event {latest}."
        compared += " The head matches." if head else f" {rest}" if latest < last else ""
    if log.sealed:
        return Verdict("pass", f"{chain} and sealed. {compared}")
    torn = f" Its last {len(log.torn):,} bytes are an unfinished line, which is ignored." if log.torn else ""
    return Verdict(
        "open",
        f"{chain}, but there is no seal: the trial is still open, or the log was cut.{torn} {compared}",
    )


def _faithful(log: Log, checker: Checker, cut_short: bool) -> Verdict:
    allocations, refits, looks = (
        sum(isinstance(event, kind) for event in log) for kind in (PatientRandomized, RefitDue, LookDue)
    )
    held = f", {counted(looks, 'look')}" if looks else ""
    counts = f"{counted(allocations, 'allocation')}{held} and {counted(refits, 'refit')}"
    if cut_short:
        return Verdict(
            "not_checked",
            f"The {counts} before the damage follow from earlier events. The rest cannot be checked.",
        )
    ties = list(map(str, checker.near_ties))
    if checker.unknown:
        parts = " and ".join(sorted(checker.unknown))
        detail = (
            f"Draws, arms and timing follow in all {counts}, but the log cannot hold the custom {parts}. "
            "Pass it to audit() in Python."
        )
        return Verdict("not_checked", detail, None, ties)
    detail = f"Every decision follows from earlier events under {log.opened.design.method}: {counts}."
    if ties:
        changed = sum(bool(each.changed) for each in checker.near_ties)
        detail += (
            f" Rounding explains {counted(len(ties), 'difference')}; {changed or 'none'} changed an arm."
        )
    return Verdict("near_tie" if ties else "pass", detail, None, ties)


def _consistent(log: Log, found: Consistency) -> Verdict:
    method = log.opened.design.method
    if found.fault:
        failed = [each for each in found.tallies if each.fails]
        evidence = (
            f"{len(found.impossible):,} of {counted(found.checked, 'allocation')} could not have been made"
            if found.impossible
            else str(failed[0])
        )
        detail = (
            f"The list is not consistent with {method}: {evidence}. It looks like {found.fault}. "
            "Rows out of the order of allocation, or values changed since, look like a fault too."
        )
        flaws = (Flaw(each.seq, str(each)) for each in found.impossible)
        return Verdict("fail", detail, next(flaws, None))
    if found.limit:
        if found.checked == found.patients:
            return Verdict("not_checked", found.limit)
        first = f"The first {found.checked:,} of {found.patients:,} allocations are consistent with {method}."
        return Verdict("not_checked", f"{first if found.checked else 'No arm can be checked.'} {found.limit}")
    return Verdict(
        "pass",
        f"The list of {counted(found.checked, 'allocation')} is consistent with {method}. "
        "With no seed to repeat, that does not show that it was random.",
    )


def _confirmed(log: Log, confirmer: "Confirmer | None", confirm: bool, stopped: bool) -> Verdict:
    if confirmer and confirmer.flaw:
        return _failed(confirmer.flaw)
    if stopped:
        return Verdict("not_checked", "The check stopped at the first bad event.")
    if not confirm:
        return Verdict("not_checked", "This check was skipped.")
    if "selector" in log.opened.custom:
        return Verdict("not_checked", "The selector is custom, so there is no Lasso to confirm.")
    if confirmer is None:
        return Verdict("pass", "The log holds no fit to confirm.")
    fits, ties = confirmer.fits, confirmer.near_ties
    if log.opened.design.additive:
        detail = (
            "scikit-learn has no group Lasso. "
            f"A separate solver confirms all {fits:,} fits at their recorded penalties"
        )
    else:
        detail = f"scikit-learn confirms all {fits:,} fits"
    detail += f", {len(ties):,} of them only up to a numerical near-tie." if ties else "."
    return Verdict("near_tie" if ties else "pass", detail, None, ties)
