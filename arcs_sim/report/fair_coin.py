"""What a fair coin would give a trial: one that keeps to its ratios, and closes the same arms."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaln

from arcs_sim.analysis.balance import signs_of
from arcs_sim.arrays import Floats, Ints
from arcs_sim.study.summary import LEVEL
from arcs_sim.trial.state import State

RANGE = "Fair coin, 19 trials in 20"


def fair_coin_range(patients: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Return where a fair coin leaves the Mahalanobis distance, given what it averages.

    With m patients at the planned ratios and normal covariates of rank r, the distance is
    2(m − 1)·Beta(r/2, (m − 1 − r)/2), with mean 2r. While r is m − 1 it does not vary.
    """
    most = 2 * (patients - 1)
    low, high = (
        np.where((means > 0) & (means < most), most * betaincinv(means / 4, (most - means) / 4, tail), means)
        for tail in (LEVEL / 2, 1 - LEVEL / 2)
    )
    return low, high


def exposure(state: State) -> Floats:
    """Return an open arm's expected size over its planned share, after each patient.

    That is the number of patients until an arm closes, and then it grows faster.
    """
    still_open = np.ones(state.randomized)
    for arm, after in state.closed_after.items():
        still_open[after:] -= state.layout.shares[arm]
    return np.asarray(np.cumsum(1 / still_open))


def distance_factor(state: State) -> Floats:
    """Return what the closing of arms multiplies an open arm's distance by, after each patient."""
    return np.arange(1, state.randomized + 1) / exposure(state)


def lead_spread(state: State, arm: int) -> Floats:
    """Return the SD of an open arm's lead over control, after each patient: √(4m·ππ₀/(π + π₀))."""
    shares = state.layout.shares
    return np.asarray(np.sqrt(4 * exposure(state) / (1 / shares[arm] + 1 / shares[0])))


def while_open(state: State, arm: int, values: Floats, counts: Ints | None = None) -> Floats:
    """Blank an arm's figures for the patient counts after it closed: by default 1, 2 and so on."""
    counts = np.arange(1, len(values) + 1) if counts is None else counts
    return np.where(counts <= state.closed_after.get(arm, np.inf), values, np.nan)


def mean_gap(patients: int, share: float) -> float:
    """Return E|2(N − n·p)| for a binomial N, by de Moivre's formula."""
    if not patients:
        return 0.0
    k = int(patients * share) + 1
    ways = gammaln(patients + 1) - gammaln(k + 1) - gammaln(patients - k + 1)
    return float(4 * k * np.exp(ways + k * np.log(share) + (patients - k + 1) * np.log1p(-share)))


class SiteBalance(NamedTuple):
    """Each site's arm sizes, and the mean gap between an arm and control within a site."""

    sizes: dict[str, list[int]]
    gap: float
    coin: float


def site_balance(state: State) -> SiteBalance | None:
    """Measure balance within the sites that randomized a patient. A closed arm counts until it closed."""
    layout, rows = state.layout, state.randomized_rows
    members: dict[str, list[int]] = {site: [] for site in state.terms.sites or ()}
    for place, row in enumerate(rows.tolist()):
        if row in state.sites:
            members.setdefault(state.sites[row], []).append(place)
    sizes, gaps = {}, []
    for site, places in members.items():
        if not places:
            continue
        arms = state.arms[rows[places]]
        sizes[site] = list(state.by_arm(arms).values())
        for arm in range(1, len(layout.names)):
            signs = signs_of(arms[np.array(places) < state.closed_after.get(arm, np.inf)], layout, arm)
            share = layout.ratios[arm] / (layout.ratios[arm] + layout.ratios[0])
            gaps.append((abs(signs.sum()), mean_gap(int(np.count_nonzero(signs)), share)))
    return SiteBalance(sizes, *np.mean(gaps, axis=0).tolist()) if sizes else None
