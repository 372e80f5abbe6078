"""Named random streams.

What an audit must repeat (allocation draws, folds, block sizes) comes from a hash of
"seed/replicate/purpose/index", which no library upgrade can change. The simulated world uses numpy's
generators, one for each purpose, so that changing one thing changes nothing else.
"""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Floats, Ints


@functools.lru_cache(maxsize=4)
def _numerals(start: int, stop: int) -> list[bytes]:
    return [b"%d" % index for index in range(start, stop)]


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
        # Copying a hash that has taken the key's front is twice as fast as starting one.
        front, parts = hashlib.sha256(self._key(purpose, 0)[:-1]), []
        for index in _numerals(start, stop):
            hashed = front.copy()
            hashed.update(index)
            parts.append(hashed.digest())
        digests = b"".join(parts)
        return np.asarray((np.frombuffer(digests, dtype=">u8")[::4] >> 11) / 2**53)

    def permutation(self, purpose: str, index: int, size: int) -> Ints:
        """Return the order that sorts `size` big-endian 64-bit words of the key's SHAKE-128."""
        words = np.frombuffer(hashlib.shake_128(self._key(purpose, index)).digest(8 * size), dtype=">u8")
        return words.argsort(kind="stable")

    def generator(self, purpose: str) -> np.random.Generator:
        """Return a fresh numpy stream for one aspect of the simulated world."""
        digest = hashlib.sha256(self._key(purpose, 0)).digest()
        # These are the words that numpy would take, far more slowly, from the digest as one integer.
        words = np.frombuffer(digest[::-1].removesuffix(bytes(4)), dtype="<u4")
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words.astype(np.uint32))))
