"""The paths of a test statistic that no look has stopped yet, by numerical integration.

With no effect, the score Z·√t is a Brownian motion in the share t of the information. Its density is carried
from look to look on Gauss-Legendre nodes, as close together as the shorter of the two adjoining steps needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from arcs_sim.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# These three are in standard deviations. The normal density underflows past the last.
_PANEL, _UNLIKELY, _IMPOSSIBLE = 5.0, 8.5, 38.5
# Looks whose shares differ by less than this part see the same statistic.
_SAME_SHARE = 1e-8
_BLOCK = 256


class Paths(NamedTuple):
    """The paths at one look. They set out from `scores` with the chances `masses`, at the share `origin`.

    Only those whose Z lies between `low` and `high` go on.
    """

    share: float = 0.0
    origin: float = 0.0
    scores: Floats = np.zeros(1)
    masses: Floats = np.ones(1)
    low: float = -math.inf
    high: float = math.inf

    def above(self, bound: float) -> float:
        """Return the chance of getting here, and with Z at or above `bound`."""
        return self._between(max(bound, self.low), self.high, self.scores)

    def below(self, bound: float) -> float:
        """Return the chance of getting here, and with Z at or below `bound`."""
        return self._between(-min(bound, self.high), -self.low, -self.scores)

    def _between(self, low: float, high: float, scores: Floats) -> float:
        if low >= high:
            return 0.0
        root, spread = math.sqrt(self.share), math.sqrt(self.share - self.origin)
        chances = ndtr((scores - low * root) / spread)
        if high < math.inf:
            chances -= ndtr((scores - high * root) / spread)
        return float(self.masses @ chances)

    def within(self, low: float, high: float) -> "Paths":
        """Stop the paths whose Z lies outside these bounds."""
        return self._replace(low=max(low, self.low), high=min(high, self.high))

    def at(self, share: float) -> "Paths":
        """Follow the paths to the next look."""
        if not (0 < share < math.inf and share >= self.share * (1 - _SAME_SHARE)):
            raise ValueError(f"The shares of looks must be positive and rise: {share} follows {self.share}.")
        if not self.share:
            return Paths(share)
        if share <= self.share * (1 + _SAME_SHARE):
            return self
        root, spread = math.sqrt(self.share), math.sqrt(self.share - self.origin)
        # An early look may spend 1e-100, so the far tail counts wherever a bound may lie.
        start = root * (-_UNLIKELY if self.low == -math.inf else max(self.low, -_IMPOSSIBLE))
        width = root * min(self.high, _IMPOSSIBLE) - start
        if width <= 0:
            return Paths(share, self.share, np.zeros(0), np.zeros(0))
        panels = math.ceil(width / _PANEL / min(spread, math.sqrt(share - self.share)))
        half = width / panels / 2
        scores = start + half * (np.arange(1, 2 * panels, 2)[:, None] + _NODES).ravel()
        masses = (self._density(scores, spread).reshape(panels, -1) * (half * _WEIGHTS)).ravel()
        return Paths(share, self.share, scores, masses)

    def _density(self, scores: Floats, spread: float) -> Floats:
        """Work in blocks, each from the nodes within its reach, since close looks need very many nodes."""
        density, reach = np.empty(len(scores)), _IMPOSSIBLE * spread
        for start in range(0, len(scores), _BLOCK):
            block = scores[start : start + _BLOCK]
            near = slice(*self.scores.searchsorted((block[0] - reach, block[-1] + reach)))
            steps = block[:, None] - self.scores[near]
            density[start : start + _BLOCK] = np.exp(steps * steps * (-0.5 / spread**2)) @ self.masses[near]
        return density / (spread * math.sqrt(2 * math.pi))
