"""What a column's values suggest: an identifier, a date, the arm, or a measurement from follow-up."""

import numpy as np
from scipy.special import chdtrc
from scipy.stats import rankdata

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.calibration.name_evidence import (
    first_visit,
    named_as_baseline,
    named_as_date,
    named_as_identifier,
)
from arcs_sim.calibration.past_trial import PastTrial
from arcs_sim.tables.dates import parse_date
from arcs_sim.tables.table import Labels

# Strict, since a file may have hundreds of columns and a false alarm costs a covariate.
_CHANCE = 1e-5
_FEWEST_DIFFERING = 5
# Among fewer patients, a measurement in small units often has no ties.
_TIES_EXPECTED_FROM = 100
_DATES_SAMPLED = 50

# Shares of variance.
_ENCODES = 0.95
_DIFFERS_BY_ARM = 0.02
_TRACKS = 0.1
_FORETELLS_LOSS = 0.25
_DUPLICATES = 0.96
_REPEATS = 0.2
_SHORTENS = 0.05
_ANOTHER_EVENT = 0.5


def as_identifier(name: str, column: Floats | Labels) -> str | None:
    """Return why the column looks like an identifier or a date, if it does."""
    if isinstance(column, Labels):
        filled = int((column.codes >= 0).sum())
        if _are_dates(list(column.levels[:_DATES_SAMPLED])):
            return "it holds dates"
        if len(column.levels) > max(filled / 2, 8):
            return f"it has {len(column.levels):,} labels among {filled:,} patients"
        return None
    values = column[~np.isnan(column)]
    distinct = np.unique(values)
    whole = bool((distinct % 1 == 0).all())
    if len(distinct) < 3:
        return None
    if named_as_date(name) and distinct[0] >= 10_000:
        return "its name and size suggest dates stored as numbers"
    if whole and _are_dates([f"{value:.0f}" for value in distinct[:: 1 + len(distinct) // _DATES_SAMPLED]]):
        return "it holds dates"
    if whole and named_as_identifier(name) and len(distinct) > 0.9 * len(values):
        return "it is named like one, and its numbers hardly repeat"
    if whole and len(distinct) == len(column):
        in_order = abs(np.sign(np.diff(values)).sum()) == len(values) - 1
        if in_order or np.ptp(values) < len(values) or len(values) >= _TIES_EXPECTED_FROM:
            return "every patient has a different whole number"
    return None


def _are_dates(texts: list[str]) -> bool:
    return sum(bool(parse_date(text)) for text in texts) > 0.8 * len(texts)


def encodes_arm(values: Floats, trial: PastTrial) -> bool:
    """Tell whether the arm all but fixes a number, or one of a factor's indicators."""
    return any(_association(column, trial.arms) >= _ENCODES for column in values.T)


def later_by_values(name: str, values: Floats, trial: PastTrial) -> str | None:
    """Return what in the values points past randomization, if anything does."""
    gaps = np.isnan(values[:, 0]).astype(np.float64)
    if any(_association(column, trial.arms) >= _DIFFERS_BY_ARM for column in values.T):
        return "it differs between the arms by more than chance allows"
    if _association(gaps, trial.arms) >= _DIFFERS_BY_ARM:
        return "it is missing far more often in one arm"
    # The remaining signs also occur in a baseline measurement, so its name outweighs them.
    if named_as_baseline(name):
        return None
    lost = np.isnan(trial.outcomes)
    if _association(gaps, lost.astype(np.int64)) >= _TRACKS and gaps[lost].mean() > gaps[~lost].mean():
        return "it tends to be missing when the outcome is"
    if any(_association(column, lost.astype(np.int64)) >= _FORETELLS_LOSS for column in values.T):
        return "it largely tells who has an outcome"
    if (
        trial.has_events
        and _association(gaps, np.where(lost, -1, trial.outcomes).astype(np.int64)) >= _TRACKS
    ):
        return "whether it is recorded depends on the outcome"
    if any(_duplicates_outcome(column, trial) for column in values.T):
        return "it nearly duplicates the outcome"
    if (first := first_visit(name, trial.table.names)) and _repeats(values, trial.table.column(first)):
        return f"it is named and varies like {first}, with a number that suggests follow-up"
    return None if trial.days is None else _tracks_time(values, trial.days, trial.outcomes)


def _repeats(values: Floats, first: Floats | Labels) -> bool:
    return not isinstance(first, Labels) and _rank_share(values[:, 0], first) >= _REPEATS


def _tracks_time(values: Floats, days: Floats, events: Floats) -> str | None:
    """Look for another endpoint's time or event, and for a measurement that only survivors have."""
    known, gaps = ~np.isnan(days), np.isnan(values[:, 0])
    # Another endpoint is censored on the same day.
    same = days[values[:, 0] == days]
    if len(same) >= _TRACKS * known.sum() and len(np.unique(same)) > 4 * _FEWEST_DIFFERING:
        return "for many patients it equals the outcome's time"
    if _rank_share(values[:, 0], days) >= _DUPLICATES:
        return "it nearly duplicates the outcome"
    if (
        _association(days, gaps.astype(np.int64)) >= _SHORTENS
        and days[known & gaps].mean() < days[known].mean()
    ):
        return "it tends to be missing for those with a short time"
    groups = np.where(known, events, -1).astype(np.int64)
    flags = (column for column in values.T if len(np.unique(column[~gaps])) == 2)
    if any(_association(column, groups) >= _ANOTHER_EVENT for column in flags):
        return "it largely tells who had the event"
    return None


def marks_gaps(values: Floats, gaps: Flags) -> bool:
    """Tell whether a column has one value where another has gaps, and a second everywhere else."""
    column = values[:, 0]
    if not _varies(gaps.astype(np.float64)):
        return False
    return bool(np.ptp(column[gaps]) == 0 == np.ptp(column[~gaps]) and np.ptp(column) > 0)


def _rank_share(values: Floats, others: Floats) -> float:
    """Return the square of Spearman's correlation, among those who have both."""
    known = ~np.isnan(values) & ~np.isnan(others)
    if not (_varies(values[known]) and _varies(others[known])):
        return 0.0
    return float(np.corrcoef(rankdata(values[known]), rankdata(others[known]))[0, 1] ** 2)


def _association(values: Floats, groups: Ints) -> float:
    """Return the share of the ranks' variance that lies between groups, or 0 if chance could explain it.

    This is the Kruskal-Wallis test, which one extreme value cannot sway.
    """
    known = ~np.isnan(values) & (groups >= 0)
    values, groups = values[known], groups[known]
    sizes = np.bincount(groups)
    freedom = np.count_nonzero(sizes) - 1
    if freedom < 1 or not _varies(values):
        return 0.0
    centered = rankdata(values) - (len(values) + 1) / 2
    share = float((np.bincount(groups, centered) ** 2 / np.maximum(sizes, 1)).sum() / (centered @ centered))
    return share if share >= _ENCODES or chdtrc(freedom, share * len(values)) < _CHANCE else 0.0


def _varies(values: Floats) -> bool:
    """Tell whether enough patients differ from the rest for an association to mean something."""
    return len(values) > 0 and bool(
        np.count_nonzero(values != np.sort(values)[len(values) // 2]) >= _FEWEST_DIFFERING
    )


def _duplicates_outcome(values: Floats, trial: PastTrial) -> bool:
    known = ~np.isnan(values) & ~np.isnan(trial.outcomes)
    values, outcomes = values[known], trial.outcomes[known]
    if not (_varies(values) and _varies(outcomes)):
        return False
    if trial.has_events:
        # An event defined by a cut on this column correlates with it only loosely.
        events, others = values[outcomes == 1], values[outcomes == 0]
        if events.min() > others.max() or events.max() < others.min():
            return True
    return bool(np.corrcoef(values, outcomes)[0, 1] ** 2 >= _DUPLICATES)
