"""The audit's three verdicts."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from arcs_sim.auditing.faithful import Checker
from arcs_sim.errors import InputError
from arcs_sim.log.events import PatientRandomized, RefitDue
from arcs_sim.log.read import Flaw, Log, scan_log
from arcs_sim.phrasing import counted
from arcs_sim.trial.custom import Custom

Status = Literal["pass", "open", "near_tie", "not_checked", "fail"]


@dataclass(frozen=True)
class Verdict:
    """One question's answer. A failure has its first bad event in `flaw`."""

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

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdicts, by title."""
        return {"Intact": self.intact, "Faithful": self.faithful, "Independently confirmed": self.confirmed}

    @property
    def ok(self) -> bool:
        """Whether nothing failed."""
        return all(verdict.status != "fail" for verdict in self.verdicts.values())

    def __bool__(self) -> bool:
        return self.ok


def _failed(flaw: Flaw) -> Verdict:
    return Verdict("fail", str(flaw), flaw)


def audit(
    log: str | Path | Log, head: str | None = None, *, confirm: bool = True, custom: Custom | None = None
) -> Audit:
    """Audit a log, against a `head` kept elsewhere if there is one.

    `confirm=False` skips the slow third verdict. `custom` supplies a custom design's code.
    """
    if head is not None and not re.fullmatch("[0-9a-f]{64}", head := head.strip().lower()):
        raise InputError(f"--head: {head!r:.80} is not a head. Give all 64 hexadecimal digits.")
    found, flaw = (log, None) if isinstance(log, Log) else scan_log(log)
    if found:
        faithful, confirmed = _decisions(found, flaw is not None, confirm, custom)
    else:
        faithful = confirmed = Verdict("not_checked", "The log cannot be read.")
    return Audit(_intact(found, flaw, head), faithful, confirmed, len(found), found.head)


def _intact(log: Log, flaw: Flaw | None, head: str | None) -> Verdict:
    if flaw:
        return _failed(flaw)
    if head is not None and head != log.head:
        return _failed(
            Flaw(
                len(log) - 1,
                "the last event's hash is not the head given, so the log was changed, cut or continued",
                log.head,
                head,
            )
        )
    chain = f"The chain of {counted(len(log), 'event')} is in order"
    compared = "The head matches." if head else "No head was given, so a log rewritten whole would pass too."
    if log.sealed:
        return Verdict("pass", f"{chain} and sealed. {compared}")
    torn = f" Its last {len(log.torn):,} bytes are an unfinished line, which is ignored." if log.torn else ""
    return Verdict(
        "open",
        f"{chain}, but there is no seal: the trial is still open, or the log was cut.{torn} {compared}",
    )


def _decisions(log: Log, cut_short: bool, confirm: bool, custom: Custom | None) -> tuple[Verdict, Verdict]:
    design, confirmer = log.opened.design, None
    if (
        confirm
        and "selector" not in log.opened.custom
        and any(event.type == "selection_updated" for event in log)
    ):
        from arcs_sim.auditing.independent import Confirmer

        confirmer = Confirmer()
    checker = Checker(log, custom, confirmer.check if confirmer else lambda state, event: None)
    flaw = checker.first_flaw()

    allocations, refits = (
        sum(isinstance(event, kind) for event in log) for kind in (PatientRandomized, RefitDue)
    )
    counts = f"{counted(allocations, 'allocation')} and {counted(refits, 'refit')}"
    if flaw:
        faithful = _failed(flaw)
    elif cut_short:
        faithful = Verdict(
            "not_checked",
            f"The {counts} before the damage follow from earlier events. The rest cannot be checked.",
        )
    elif checker.unknown:
        parts = " and ".join(sorted(checker.unknown))
        faithful = Verdict(
            "not_checked",
            f"Draws, arms and timing follow in all {counts}, but the log cannot hold the custom {parts}. "
            "Pass it to audit() in Python.",
        )
    else:
        faithful = Verdict(
            "near_tie" if checker.near_ties else "pass",
            f"Every decision follows from earlier events under {design.method}: {counts}.",
            None,
            checker.near_ties,
        )

    if confirmer and confirmer.flaw:
        return faithful, _failed(confirmer.flaw)
    if flaw or cut_short:
        return faithful, Verdict("not_checked", "The check stopped at the first bad event.")
    if not confirm:
        return faithful, Verdict("not_checked", "This check was skipped.")
    if "selector" in log.opened.custom:
        return faithful, Verdict("not_checked", "The selector is custom, so there is no Lasso to confirm.")
    if confirmer is None:
        return faithful, Verdict("pass", "The log holds no fit to confirm.")
    fits, ties = confirmer.fits, confirmer.near_ties
    if design.additive:
        detail = (
            "scikit-learn has no group Lasso. "
            f"A separate solver confirms all {fits:,} fits at their recorded penalties"
        )
    else:
        detail = f"scikit-learn confirms all {fits:,} fits"
    detail += f", {len(ties):,} of them only up to a numerical near-tie." if ties else "."
    return faithful, Verdict("near_tie" if ties else "pass", detail, None, ties)
