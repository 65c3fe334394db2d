"""The profiles of a run, in bounded memory."""

import math

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats, add_multiple, clear, copy_into
from swap_agents.games.mixture import Mixture
from swap_agents.storage.state import MOST_COUNT, Saved, Snapshot, Stateful, keyed, shares, tally

CAPACITY = 1024
# Each block's weight, weighted sum and sample, with profiles laid flat.
_Blocks = tuple[Floats, Floats, Floats]


class History(Stateful):
    """Consecutive rounds in blocks, each kept as its weighted sum and one of its profiles.

    Blocks hold one round until they run out, and then merge in pairs.
    """

    SAVED = keyed(Saved("_weights", 0), Saved("_sums", -1e-6), shares("_samples"))
    SAVED |= keyed(tally("_rounds"), Saved("_length", 1, MOST_COUNT))

    def __init__(self, shape: tuple[int, ...], capacity: int = CAPACITY) -> None:
        require_numbers(2 * capacity * math.prod(shape), "The history of play", self)
        self._weights = np.zeros(capacity)
        self._sums, self._samples = np.zeros((capacity, *shape)), np.zeros((capacity, *shape))
        self._rounds, self._length = 0, 1

    def restore(self, saved: Snapshot) -> None:
        if len(saved["weights"]) == CAPACITY:  # As in every checkpoint of release 0.1.
            History.__init__(self, self._sums.shape[1:])
        super().restore(saved)
        if self._rounds > len(self._weights) * self._length:
            raise ValueError("its history of play is inconsistent")

    @property
    def complete(self) -> bool:
        """Whether every round is still there."""
        return self._length == 1

    @property
    def about_to_blur(self) -> bool:
        """Whether blocks that are still short will soon merge. Their mixture may get worse then."""
        return 1 < self._length <= 8 and self._blocks() > 0.79 * len(self._weights)

    def add(self, weights: Floats, profiles: Floats) -> None:
        sums, samples = (part.reshape(len(part), -1) for part in (self._sums, self._samples))
        blocks, rows = (self._weights, sums, samples), profiles.reshape(len(profiles), -1)
        self._length = _add(blocks, self._rounds, self._length, weights, rows)
        self._rounds += len(weights)

    def mixture(self, merged: int = 1) -> Mixture:
        """The joint play, if complete. Otherwise it lacks the correlation within each block.

        Args:
            merged: treat this many blocks as one.
        """
        weights, sums = self._weights[: self._blocks()], self._sums[: self._blocks()]
        if merged > 1:
            firsts = np.arange(0, len(weights), merged)
            weights, sums = np.add.reduceat(weights, firsts), np.add.reduceat(sums, firsts)
        means = sums / weights[:, np.newaxis, np.newaxis]
        return Mixture(weights / weights.sum(), means)

    def profiles(self) -> Floats:
        samples = self._samples[: self._blocks()]
        return samples if self.complete else np.concatenate([self.mixture().profiles, samples])

    def _blocks(self) -> int:
        return -(-self._rounds // self._length)


@in_place
def _add(blocks: _Blocks, rounds: int, length: int, weights: Floats, rows: Floats) -> int:
    """Returns the blocks' length afterwards."""
    totals, sums, samples = blocks
    for index in range(len(rows)):
        if rounds + index == len(totals) * length:
            for block in range(len(totals) // 2):
                totals[block] = totals[2 * block] + totals[2 * block + 1]
                copy_into(sums[block], sums[2 * block])
                add_multiple(sums[block], 1.0, sums[2 * block + 1])
                # Taking either sample in turn keeps a short cycle from hiding behind the stride.
                copy_into(samples[block], samples[2 * block + (block * block // 7) % 2])
            length *= 2
        block, offset = divmod(rounds + index, length)
        if offset == 0:
            totals[block] = 0.0
            clear(sums[block])
            copy_into(samples[block], rows[index])
        totals[block] += weights[index]
        add_multiple(sums[block], weights[index], rows[index])
    return length
