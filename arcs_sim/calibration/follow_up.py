"""How long a past survival trial followed its patients, and how fast it lost them."""

from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.inference.survival import kaplan_meier
from arcs_sim.units import DAY


class FollowUp(NamedTuple):
    """A file does not say why a patient was censored. Early on it is seldom that the trial ended."""

    days: float
    """The median by the reverse Kaplan-Meier curve, or the longest time if that never falls to a half."""
    lost: int
    """The patients censored in the first half of that time."""
    loss: float
    """Their number for each day at risk in that half."""


def follow_up(days: Floats, events: Floats) -> FollowUp:
    """Estimate it from each patient's time, and whether that ended in an event."""
    curve = kaplan_meier((days * DAY).round().astype(np.int64), events == 0)
    halved = curve.times[(curve.survival <= 0.5 + 1e-12) & (curve.times > 0)]
    median = float(halved[0] / DAY if len(halved) else days.max())
    lost = int(np.count_nonzero((events == 0) & (days < median / 2)))
    return FollowUp(median, lost, lost / float(np.minimum(days, median / 2).sum()))
