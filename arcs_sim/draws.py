"""Named random streams.

What an audit must repeat (allocation draws, folds, block sizes) comes from a hash of
"seed/replicate/purpose/index", which no library upgrade can change. The simulated world uses numpy's
generators, one for each purpose, so that changing one thing changes nothing else.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Draws:
    """All the randomness of one replicate."""

    seed: str
    replicate: int

    def _key(self, purpose: str, index: int) -> bytes:
        return f"{self.seed}/{self.replicate}/{purpose}/{index}".encode()

    def uniform(self, purpose: str, index: int) -> float:
        """Return a number in [0, 1): the first 53 bits of the key's SHA-256."""
        digest = hashlib.sha256(self._key(purpose, index)).digest()
        return (int.from_bytes(digest[:8]) >> 11) / 2**53

    def uniforms(self, purpose: str, start: int, stop: int) -> Floats:
        """Return `uniform` for each index in a range."""
        front, hashed = self._key(purpose, 0)[:-1].replace(b"%", b"%%") + b"%d", hashlib.sha256
        digests = b"".join([hashed(front % index).digest() for index in range(start, stop)])
        return np.asarray((np.frombuffer(digests, dtype=">u8")[::4] >> 11) / 2**53)

    def permutation(self, purpose: str, index: int, size: int) -> Ints:
        """Return the order that sorts `size` big-endian 64-bit words of the key's SHAKE-128."""
        words = np.frombuffer(hashlib.shake_128(self._key(purpose, index)).digest(8 * size), dtype=">u8")
        return words.argsort(kind="stable")

    def generator(self, purpose: str) -> np.random.Generator:
        """Return a fresh numpy stream for one aspect of the simulated world."""
        return np.random.default_rng(int.from_bytes(hashlib.sha256(self._key(purpose, 0)).digest()))
