"""What an agent has seen follow each of its own sequences."""

import math
from typing import ClassVar

import numpy as np

from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.numerics import Floats, Indices, compiled
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful

# In standard errors: the bonus for a little-tried action, and the softmax's temperature.
_OPTIMISM = 0.5
_TEMPERATURE = 1.0


class ReturnModel(Stateful):
    """Counts of episodes, and their returns. Episode t has weight t, so the far past fades."""

    SAVED: ClassVar[Keys] = {
        "counts": Saved("_counts", 0),
        "visits": Saved("_visits", 0),
        "returns": Saved("_returns"),
        "mean": Saved("_mean"),
        "squares": Saved("_squares"),
        "lowest": Saved("_lowest"),
        "highest": Saved("_highest"),
    }

    def __init__(self, polytope: SequencePolytope, prior_return: float) -> None:
        self._polytope = polytope
        self._counts = np.zeros(polytope.sequences)
        self._visits = np.zeros(polytope.sequences)
        self._returns = np.zeros(polytope.sequences)  # Of the episodes that ended there.
        self._mean = prior_return
        self._squares = 0.0
        self._lowest = self._highest = 0.0
        self._plan: tuple[Floats, Floats] | None = None

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self._plan = None

    @property
    def payoff_range(self) -> float:
        return self._highest - self._lowest

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._plan = None
        self._counts = padded(self._counts, polytope.sequences)
        self._visits = padded(self._visits, polytope.sequences)
        self._returns = padded(self._returns, polytope.sequences)

    def add(self, path: list[int], total: float) -> None:
        """Count an episode: the agent's sequences in the order played, and its return."""
        episodes = float(self._counts[0]) + 1
        self._plan = None
        for sequence in (0, *path):
            self._counts[sequence] += 1
            self._visits[sequence] += episodes
        self._returns[path[-1] if path else 0] += episodes * total
        if episodes == 1:
            self._lowest = self._highest = self._mean = total
        self._lowest, self._highest = min(self._lowest, total), max(self._highest, total)
        surprise = total - self._mean
        self._mean += surprise / episodes
        self._squares += surprise * (total - self._mean)

    def plan(self) -> tuple[Floats, Floats]:
        """A behaviour that favours the best-looking actions, and each sequence's value under it."""
        if self._plan is None:
            spread = math.sqrt(self._squares / max(self._counts[0], 1.0))
            tables = self._counts, self._visits, self._returns
            tree = self._polytope
            self._plan = _plan(tree.parents, tree.starts, *tables, self._mean, spread)
        return self._plan

    def estimate_loss(self, played: Floats, path: list[int], total: float) -> Floats:
        """An unbiased estimate of the loss vector, from one episode under a known strategy.

        It weights the return by the inverse of the path's probability. At each decision on the
        path it adds a term of mean zero, built on the model's values, that cancels most of the
        noise. The model must not have seen this episode yet.
        """
        tree = self._polytope
        steps = np.array(path, dtype=np.int64)
        return _estimate(tree.parents, tree.starts, self.plan()[1], played, steps, total)


@compiled
def _plan(
    parents: Indices,
    starts: Indices,
    counts: Floats,
    visits: Floats,
    returns: Floats,
    unseen: float,
    spread: float,
) -> tuple[Floats, Floats]:
    bonus, heat = _OPTIMISM * spread, _TEMPERATURE * spread
    values, behaviour = returns.copy(), np.ones(len(returns))
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        best, arrivals, count = -np.inf, 0.0, 0.0
        for sequence in range(first, end):
            arrivals += visits[sequence]
            count += counts[sequence]
        mean = values[first:end].sum() / arrivals if arrivals > 0 else unseen
        for sequence in range(first, end):
            values[sequence] = values[sequence] / visits[sequence] if counts[sequence] else mean
            behaviour[sequence] = values[sequence] + bonus / np.sqrt(counts[sequence] + 0.1)
            best = max(best, behaviour[sequence])
        total = 0.0
        for sequence in range(first, end):
            behind = (best - behaviour[sequence]) * np.sqrt(count)
            behaviour[sequence] = np.exp(-min(behind / heat, 40.0)) if behind > 0 else 1.0
            total += behaviour[sequence]
        for sequence in range(first, end):
            behaviour[sequence] /= total
            values[parents[node]] += arrivals * behaviour[sequence] * values[sequence]
    return behaviour, values


@compiled
def _estimate(
    parents: Indices, starts: Indices, values: Floats, played: Floats, path: Indices, total: float
) -> Floats:
    loss = np.zeros(len(played))
    last = 0
    for sequence in path:
        node = np.searchsorted(starts, sequence, side="right") - 1
        for sibling in range(starts[node], starts[node + 1]):
            loss[sibling] -= values[sibling] / played[parents[node]]
        loss[sequence] += values[sequence] / played[sequence]
        last = sequence
    loss[last] -= total / played[last]
    return loss
