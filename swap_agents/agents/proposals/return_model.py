"""What an agent has seen follow each of its own sequences."""

import math
from typing import ClassVar

import numpy as np

from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.numerics import Floats, Indices, clear
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import sequences_of
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful

# In standard errors: the bonus for a little-tried action, and the softmax's temperature.
_OPTIMISM, _TEMPERATURE = 0.5, 1.0
# How much of its record each short memory keeps from one episode to the next.
_KEEPS = 1 - 1 / np.array([1500.0, 300.0, 60.0])
_MEMORIES = 1 + len(_KEEPS)
# A short memory is chosen by its errors over about 100 visits and, less so, over 200 episodes. It
# must win by this many variances of the return.
_LOCAL_KEEP, _GLOBAL_KEEP, _GLOBAL_WEIGHT, _HANDICAP = 0.99, 0.995, 0.3, 2.0
# How many visits the long memory is worth to a short one.
_SETTLED_VISITS = 0.5

_Tables = tuple[Floats, Floats, Floats, Floats, Floats]


class ReturnModel(Stateful):
    """Counts of episodes, and their returns, in memories of several lengths.

    In the long memory episode t has weight t. Each information set goes by the memory that has
    lately predicted returns best, there and in the tree as a whole.
    """

    SAVED: ClassVar[Keys] = {
        "counts": Saved("counts", 0),
        "visits": Saved("_visits", 0),
        "returns": Saved("_returns"),
        "mean": Saved("_mean"),
        "squares": Saved("_squares"),
        "lowest": Saved("lowest"),
        "highest": Saved("highest"),
        "recent": Saved("_recent", optional=True),
        "errors": Saved("_errors", optional=True),
    }

    def __init__(self, polytope: SequencePolytope, prior_return: float) -> None:
        self._polytope = polytope
        self.counts = np.zeros(polytope.sequences)
        self._visits = np.zeros(polytope.sequences)
        self._returns = np.zeros(polytope.sequences)  # Of the episodes that ended there.
        self._recent = np.zeros((polytope.sequences, 2, len(_KEEPS)))  # The same two.
        # Each memory's squared errors of late: row 0 for all, and then by information set.
        self._errors = np.zeros((1 + len(polytope.parents), _MEMORIES))
        self._mean = prior_return
        self._squares = 0.0
        self.lowest = self.highest = 0.0
        self._plan: tuple[Floats, Floats, Floats] | None = None

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self._plan = None

    @property
    def payoff_range(self) -> float:
        return self.highest - self.lowest

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope, self._plan, sequences = polytope, None, polytope.sequences
        self.counts = padded(self.counts, sequences)
        self._visits = padded(self._visits, sequences)
        self._returns = padded(self._returns, sequences)
        self._recent = padded(self._recent, sequences, 2, len(_KEEPS))
        self._errors = padded(self._errors, 1 + len(polytope.parents), _MEMORIES)

    def add(self, path: list[int], total: float) -> None:
        """Count an episode: the agent's sequences in the order played, and its return."""
        episodes, steps = float(self.counts[0]) + 1, np.array([0, *path], np.int64)
        _add(self._polytope.owners, self._tables(), self._planned()[2], steps, total)
        self._plan = None
        if episodes == 1:
            self.lowest = self.highest = self._mean = total
        self.lowest, self.highest = min(self.lowest, total), max(self.highest, total)
        surprise = total - self._mean
        self._mean += surprise / episodes
        self._squares += surprise * (total - self._mean)

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        factors = random.normal(1.0, sigma, len(self._returns))
        self._returns *= factors
        self._recent[:, 1] *= factors[:, np.newaxis]
        self._plan = None

    def plan(self) -> tuple[Floats, Floats]:
        """A behaviour that favours the best-looking actions, and each sequence's value under it."""
        return self._planned()[:2]

    def estimate_loss(
        self, values: Floats, played: Floats, path: list[int], total: float
    ) -> Floats:
        """An unbiased estimate of the loss vector, from one episode under a known strategy.

        It weights the return by the inverse of the path's probability. At each decision on the
        path it adds a term of mean zero, built on the values of a plan, that cancels most of the
        noise. The plan must be from before the episode.
        """
        tree = self._polytope
        steps = np.array(path, dtype=np.int64)
        loss = np.zeros(len(played))
        _estimate(tree.parents, tree.starts, tree.owners, values, played, steps, total, loss)
        return loss

    def _tables(self) -> _Tables:
        return self.counts, self._visits, self._returns, self._recent, self._errors

    def _planned(self) -> tuple[Floats, Floats, Floats]:
        if self._plan is None:
            spread = math.sqrt(max(self._squares, 0.0) / max(self.counts[0], 1.0))
            tree = self._polytope
            size = tree.sequences
            self._plan = np.ones(size), np.zeros(size), np.empty((size, _MEMORIES))
            arguments = self._tables(), self._mean, spread, self._plan, np.empty(_MEMORIES)
            _plan(tree.parents, tree.starts, *arguments)
        return self._plan


@vectorized
def _add(
    owners: Indices, tables: _Tables, predictions: Floats, steps: Indices, total: float
) -> None:
    counts, visits, returns, recent, errors = tables
    for sequence in range(len(recent)):
        for memory in range(len(_KEEPS)):
            recent[sequence, 0, memory] *= _KEEPS[memory]
            recent[sequence, 1, memory] *= _KEEPS[memory]
    weight = counts[0] + 1
    for sequence in steps:
        counts[sequence] += 1
        visits[sequence] += weight
        row, keep = 1 + owners[sequence], _LOCAL_KEEP if sequence else _GLOBAL_KEEP
        for memory in range(_MEMORIES):
            error = (predictions[sequence if sequence else steps[-1], memory] - total) ** 2
            errors[row, memory] = keep * errors[row, memory] + error
            if memory:
                recent[sequence, 0, memory - 1] += 1
    returns[steps[-1]] += weight * total
    for memory in range(len(_KEEPS)):
        recent[steps[-1], 1, memory] += total


@in_place
def _plan(
    parents: Indices,
    starts: Indices,
    tables: _Tables,
    unseen: float,
    spread: float,
    plan: tuple[Floats, Floats, Floats],
    arrivals: Floats,
) -> None:
    """Write a behaviour, each sequence's value in the memory chosen, and that in every memory."""
    counts, visits, returns, recent, errors = tables
    bonus, heat = _OPTIMISM * spread, _TEMPERATURE * spread
    behaviour, values, means = plan
    for sequence in range(len(returns)):  # Sums, until the sequence's own set is reached.
        means[sequence, 0] = returns[sequence]
        for memory in range(1, _MEMORIES):
            means[sequence, memory] = recent[sequence, 1, memory - 1]
    for node in range(len(parents) - 1, -1, -1):
        chosen, least = 0, np.inf
        for memory in range(_MEMORIES):
            error = errors[1 + node, memory] + _GLOBAL_WEIGHT * errors[0, memory]
            error += _HANDICAP * spread**2 if memory else 0.0
            if error < least:
                chosen, least = memory, error
        clear(arrivals)
        total = 0.0
        for sequence in sequences_of(starts, node):
            arrivals[0] += visits[sequence]
            total += means[sequence, 0]
        mean, best, count = total / arrivals[0] if arrivals[0] > 0 else unseen, -np.inf, 0.0
        for sequence in sequences_of(starts, node):
            settled = means[sequence, 0] / visits[sequence] if visits[sequence] > 0 else mean
            means[sequence, 0] = settled
            for memory in range(1, _MEMORIES):  # What a short memory has lost, the long one gives.
                seen = recent[sequence, 0, memory - 1]
                arrivals[memory] += seen
                filled = means[sequence, memory] + _SETTLED_VISITS * settled
                means[sequence, memory] = filled / (seen + _SETTLED_VISITS)
            tries = recent[sequence, 0, chosen - 1] if chosen else counts[sequence]
            values[sequence] = means[sequence, chosen]
            behaviour[sequence] = values[sequence] + bonus / np.sqrt(abs(tries) + 0.1)
            best, count = max(best, behaviour[sequence]), count + abs(tries)
        # Where the others change, they may be answering us, and a sharp choice is easy to exploit.
        total, sharpness = 0.0, np.sqrt(count) / (2 * heat if chosen else heat)
        for sequence in sequences_of(starts, node):
            behind = best - behaviour[sequence]
            weight = np.exp(-min(behind * sharpness, 40.0)) if behind > 0 and count else 1.0
            behaviour[sequence] = weight
            total += behaviour[sequence]
        value = 0.0
        for sequence in sequences_of(starts, node):
            behaviour[sequence] /= total
            value += behaviour[sequence] * values[sequence]
        for memory in range(_MEMORIES):
            means[parents[node], memory] += arrivals[memory] * value
    for memory in range(_MEMORIES):
        means[0, memory] = unseen


@in_place
def _estimate(
    parents: Indices,
    starts: Indices,
    owners: Indices,
    values: Floats,
    played: Floats,
    path: Indices,
    total: float,
    loss: Floats,
) -> None:
    last = 0
    for sequence in path:
        node = owners[sequence]
        for sibling in sequences_of(starts, node):
            loss[sibling] -= values[sibling] / played[parents[node]]
        loss[sequence] += values[sequence] / played[sequence]
        last = sequence
    loss[last] -= total / played[last]
