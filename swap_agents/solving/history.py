"""The profiles of a run, in bounded memory."""

import math
from typing import ClassVar

import numpy as np

from swap_agents.games.mixture import Mixture
from swap_agents.memory import require_numbers
from swap_agents.numerics import Floats, compiled
from swap_agents.storage.state import MOST_COUNT, Keys, Saved, Snapshot, Stateful, shares, tally

CAPACITY = 1024


class History(Stateful):
    """Consecutive rounds in blocks, each kept as its weighted sum and one of its profiles.

    Blocks hold one round until they run out, and then merge in pairs.
    """

    SAVED: ClassVar[Keys] = {
        "weights": Saved("_weights", 0),
        "sums": Saved("_sums", -1e-6),
        "samples": shares("_samples"),
        "rounds": tally("_rounds"),
        "length": Saved("_length", 1, MOST_COUNT),
    }

    def __init__(self, shape: tuple[int, ...]) -> None:
        require_numbers(2 * CAPACITY * math.prod(shape), "The history of play", self)
        self._weights = np.zeros(CAPACITY)
        self._sums, self._samples = np.zeros((CAPACITY, *shape)), np.zeros((CAPACITY, *shape))
        self._rounds = 0
        self._length = 1

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        if self._rounds > CAPACITY * self._length:
            raise ValueError("its history of play is inconsistent")

    @property
    def complete(self) -> bool:
        """Whether every round is still there."""
        return self._length == 1

    def add(self, weights: Floats, profiles: Floats) -> None:
        sums, samples = (part.reshape(CAPACITY, -1) for part in (self._sums, self._samples))
        rows = profiles.reshape(len(profiles), -1)
        self._length = _add(self._weights, sums, samples, self._rounds, self._length, weights, rows)
        self._rounds += len(weights)

    def mixture(self) -> Mixture:
        """The joint play, if complete. Otherwise it lacks the correlation within each block."""
        weights = self._weights[: self._blocks()]
        means = self._sums[: len(weights)] / weights[:, np.newaxis, np.newaxis]
        return Mixture(weights / weights.sum(), means)

    def profiles(self) -> Floats:
        samples = self._samples[: self._blocks()]
        return samples if self.complete else np.concatenate([self.mixture().profiles, samples])

    def _blocks(self) -> int:
        return -(-self._rounds // self._length)


@compiled
def _add(
    totals: Floats,
    sums: Floats,
    samples: Floats,
    rounds: int,
    length: int,
    weights: Floats,
    rows: Floats,
) -> int:
    for index in range(len(rows)):
        if rounds + index == len(totals) * length:
            for block in range(len(totals) // 2):
                totals[block] = totals[2 * block] + totals[2 * block + 1]
                # Taking either sample in turn keeps a short cycle from hiding behind the stride.
                kept = 2 * block + (block * block // 7) % 2
                for entry in range(rows.shape[1]):
                    sums[block, entry] = sums[2 * block, entry] + sums[2 * block + 1, entry]
                    samples[block, entry] = samples[kept, entry]
            length *= 2
        block, offset = divmod(rounds + index, length)
        if offset == 0:
            totals[block] = 0.0
            for entry in range(rows.shape[1]):
                sums[block, entry], samples[block, entry] = 0.0, rows[index, entry]
        totals[block] += weights[index]
        for entry in range(rows.shape[1]):
            sums[block, entry] += weights[index] * rows[index, entry]
    return length
