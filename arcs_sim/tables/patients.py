"""One row for each patient: finding the identifier, refusing repeats, and applying `id` and `where`."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.errors import InputError, listed
from arcs_sim.tables.advice import setting
from arcs_sim.tables.meanings import Spellings
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.table import Table
from arcs_sim.tables.text import fold, words
from arcs_sim.tables.visits import Visits, is_constant, rank_visits, visit_name

# From the surest name to the least, each with the most rows that a patient may plausibly have.
_IDENTIFIERS = {
    r"usubjid": np.inf,
    r"(subj(ect)?|pat(ient)?|pt|participant|person)(id|idnum|no|nr|num|number|code)|pid(num)?|mrn": np.inf,
    r"recordid|patient|subj(ect)?|participant": np.inf,
    r"id|id(no|nr|num)|(study|case)id": 40,
}
_FEWEST_PATIENTS = 3
_EVENT = ("redcap_event_name", "Event Name")
_VISIT = re.compile(r"visit|\b(?:event|weeks?|wk|months?|days?|years?|time\w*|period|cycle|wave|atpt\w*)\b")
_SITE = re.compile(r"(site|cent(er|re)|hosp(ital)?|clinic)(id|no|nr|num|number|code)?")


def find_identifier(table: Table, options: ReadOptions) -> list[str]:
    """Return the columns that tell patients apart: those stated, or else one named as an identifier."""
    if options.id is not None:
        stated = [options.id] if isinstance(options.id, str) else options.id
        return [table.find(name) for name in stated if fold(name) != "none" or table.has(name)]
    compact = {name: words(name).replace(" ", "") for name in table.names}
    for pattern, most_rows in _IDENTIFIERS.items():
        for name in (name for name in table.names if re.fullmatch(pattern, compact[name])):
            if table.is_distinct(name):
                return [name]
            patients = _patients(table, [name])
            if patients.max(initial=-1) + 1 < max(_FEWEST_PATIENTS, len(table) / most_rows):
                continue
            # Numbers may start again at each site.
            for site in (site for site in table.names if _SITE.fullmatch(compact[site])):
                within = _patients(table, [site, name])
                if (within[patients >= 0] >= 0).all() and within.max() > patients.max():
                    return [site, name]
            return [name]
    return []


def choose_rows(table: Table, options: ReadOptions) -> Table:
    """Return the table of the rows that `where` picks, with baseline values from the patients' other rows."""
    identifier = find_identifier(table, options)
    patients = _patients(table, identifier)
    wanted = {table.find(name): values for name, values in options.where.items()}
    matches = {name: _matches(table, name, values) for name, values in wanted.items()}
    if _repeat(patients) is None:
        patients, kept, visit = np.arange(len(table)), _all(table, matches.values()), None
        on_rows: dict[str, Flags] = {}
    else:
        if len(unnamed := np.flatnonzero(patients < 0)):
            raise InputError(f"{table.place(int(unnamed[0]))}: {listed(identifier)} is missing. Fill it in.")
        kept, on_rows, visit = _sort_conditions(table, patients, matches)
    picked = kept & _all(table, on_rows.values())
    if matches and not picked.any():
        raise InputError(f"{table.source}: no row meets all the conditions of where. Remove one.")
    _refuse_repeat(table, identifier, np.where(picked, patients, -1), list(matches))
    numbers = np.full(len(table), -1)
    numbers[kept] = pd.factorize(patients[kept])[0]
    chosen = np.full(numbers.max(initial=-1) + 1, -1)
    chosen[numbers[picked]] = np.flatnonzero(picked)
    if matches:
        table.note(f"{picked.sum():,} of {len(table):,} rows chosen by {listed(list(matches))}")
    if absent := int((chosen < 0).sum()):
        table.note(f"patients with no such row, and so no outcome: {absent:,}")
    ranks = _ranks(table, visit) if visit else None
    scope = _all(
        table,
        (
            match
            for name, match in on_rows.items()
            if name != visit and _bears_on_baseline(table, name, ranks)
        ),
    )
    keys = [*identifier, *(name for name in matches if not isinstance(wanted[name], list) or name == visit)]
    return table.by_patient(Visits(numbers, chosen, scope, ranks), keys)


def require_one_row_each(table: Table, options: ReadOptions) -> None:
    """Refuse a file whose rows are visits, and would each pass for a patient."""
    if options.id is not None:
        return
    identifier = find_identifier(table, options)
    if not any(map(table.is_distinct, identifier)):
        _refuse_repeat(table, identifier, _patients(table, identifier), [])
    for name in filter(table.has, _EVENT):
        if len(set(map(visit_name, filter(None, table.at_visit.texts(name))))) > 1:
            raise InputError(
                f"{table.source} holds several REDCap events, so its rows are not patients. "
                f"{_how_to_pick(table, identifier or table.names[:1], table.find(name))}"
            )


def _patients(table: Table, identifier: Sequence[str]) -> Ints:
    """Number the patients in order of first appearance, with −1 for a row that names none."""
    cells = zip(*(table.texts(name) for name in identifier), strict=True)
    known: dict[tuple[str | None, ...], int] = {}
    return np.array([-1 if None in key else known.setdefault(key, len(known)) for key in cells], np.int64)


def _repeat(patients: Ints) -> tuple[int, int] | None:
    """Return the first row whose patient has an earlier one, and that earlier row."""
    again = np.flatnonzero(pd.Series(patients).duplicated().to_numpy() & (patients >= 0))
    return (int(again[0]), int(np.argmax(patients == patients[again[0]]))) if len(again) else None


def _matches(table: Table, name: str, wanted: object) -> Flags:
    values = [str(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
    labels = table.labels(name, values)
    found = np.zeros(len(table), bool)
    for value in values:
        spellings = Spellings([value], ".")
        match = np.array([*(level in spellings for level in labels.levels), not value])[labels.codes]
        if not match.any():
            raise InputError(
                f"{table.source}: where asks for {value!r}, but {name!r} holds "
                f"{listed(list(labels.levels), 16)}. Name one of those."
            )
        found |= match
    return found


def _all(table: Table, conditions: Iterable[Flags]) -> Flags:
    return np.asarray(np.all([np.ones(len(table), bool), *conditions], axis=0))


def _sort_conditions(
    table: Table, patients: Ints, matches: dict[str, Flags]
) -> tuple[Flags, dict[str, Flags], str | None]:
    """Return the rows of the patients to keep, the conditions on rows, and the column of visits."""
    codes = {name: table.labels(name).codes for name in matches}
    fixed = [name for name in matches if is_constant(patients, codes[name])]
    visit = next((name for name in matches if name not in fixed and _VISIT.search(words(name))), None)
    kept, on_rows = np.ones(len(table), bool), dict(matches)
    for name in fixed:
        if (codes[name][matches[name]] >= 0).all():
            kept &= np.isin(patients, patients[matches[name]])
            # REDCap writes a patient's arm or site on one row only, and that row need not be the chosen one.
            if visit and (codes[name][matches[visit]] < 0).all():
                del on_rows[name]
    return kept, on_rows, visit


def _ranks(table: Table, visit: str) -> Floats:
    """Return the order of each row's visit, and note which visits were taken as the baseline."""
    labels = table.labels(visit)
    order = rank_visits(visit, labels)
    early = [repr(labels.levels[level]) for level in order.argsort() if order[level] < 0]
    table.note(f"baseline {visit}: {listed(early)}" if early else f"no {visit} is named as the baseline")
    return np.array([*order, np.inf])[labels.codes]


def _bears_on_baseline(table: Table, name: str, ranks: Floats | None) -> bool:
    """A column that every baseline row leaves empty, as a flag may, only picks the outcome's row."""
    if ranks is None or not (ranks < 0).any():
        return True
    return bool((table.labels(name).codes[ranks < 0] >= 0).any())


def _refuse_repeat(table: Table, identifier: list[str], patients: Ints, used: list[str]) -> None:
    if not (rows := _repeat(patients)):
        return
    later, earlier = rows
    others = [name for name in table.names if name not in (*identifier, *used)]
    visits = (name for name in others if _VISIT.search(words(name)) or "param" in fold(name))
    apart = next((name for name in visits if len({table.texts(name)[row] for row in rows}) > 1), None)
    who = " and ".join(f"{name} {table.texts(name)[later]!r}" for name in identifier)
    raise InputError(
        f"{table.place(later)}: {who} is also in row {table.line(earlier)}, so one patient would count as "
        f"several. {_how_to_pick(table, identifier, apart)} If these are different patients, name the "
        'columns that tell them apart with --id, or give --id none (id = "none").'
    )


def _how_to_pick(table: Table, identifier: list[str], visit: str | None) -> str:
    levels = list(table.labels(visit).levels) if visit else ["VALUE"]
    held = f" {visit} holds {listed(levels, 12)}." if visit else ""
    where = setting("where", visit or "COLUMN", levels[-1])
    return f"Pick the row that holds the outcome, with {setting('id', identifier[-1])} and {where}.{held}"
