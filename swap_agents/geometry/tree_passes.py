"""Compiled passes over one player's tree.

Information set j hangs below sequence parents[j] and owns the sequences starts[j] to
starts[j + 1] - 1. Parents come first, so a reversed loop visits children first. A behaviour
vector holds, for each sequence, the probability of its last action.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices


@compiled
def set_total(starts: Indices, node: int, values: Floats) -> float:
    """The sum over one information set's sequences."""
    total = 0.0
    for sequence in range(starts[node], starts[node + 1]):
        total += values[sequence]
    return total


@compiled
def realize(parents: Indices, starts: Indices, behaviour: Floats) -> Floats:
    """The sequence-form strategy of a behaviour vector."""
    strategy = np.empty(len(behaviour))
    strategy[0] = 1.0
    for node in range(len(parents)):
        reach = strategy[parents[node]]
        for sequence in range(starts[node], starts[node + 1]):
            strategy[sequence] = reach * behaviour[sequence]
    return strategy


@compiled
def normalize(starts: Indices, masses: Floats) -> Floats:
    """Behaviour in proportion to the positive masses; uniform where there are none."""
    behaviour = np.empty(len(masses))
    behaviour[0] = 1.0
    for node in range(len(starts) - 1):
        first, end = starts[node], starts[node + 1]
        total = 0.0
        for sequence in range(first, end):
            total += max(masses[sequence], 0.0)
        for sequence in range(first, end):
            behaviour[sequence] = (
                max(masses[sequence], 0.0) / total if total > 0 else 1.0 / (end - first)
            )
    return behaviour


@compiled
def least_losses(parents: Indices, starts: Indices, loss: Floats) -> Floats:
    """For each sequence, its loss plus the least that can follow it."""
    values = loss.copy()
    for node in range(len(parents) - 1, -1, -1):
        least = values[starts[node]]
        for sequence in range(starts[node] + 1, starts[node + 1]):
            least = min(least, values[sequence])
        values[parents[node]] += least
    return values


@compiled
def best_response(parents: Indices, starts: Indices, loss: Floats) -> Floats:
    """A pure strategy of least loss. Ties go to the first action."""
    values = least_losses(parents, starts, loss)
    strategy = np.zeros(len(loss))
    strategy[0] = 1.0
    for node in range(len(parents)):
        if strategy[parents[node]] > 0:
            best = starts[node]
            for sequence in range(starts[node] + 1, starts[node + 1]):
                if values[sequence] < values[best]:
                    best = sequence
            strategy[best] = 1.0
    return strategy


@compiled
def peel_pure_strategy(parents: Indices, starts: Indices, masses: Floats) -> tuple[float, Floats]:
    """The pure strategy that follows the largest masses, and the least mass on it."""
    strategy = np.zeros(len(masses))
    strategy[0] = 1.0
    weight = masses[0]
    for node in range(len(parents)):
        if strategy[parents[node]] > 0:
            best = starts[node] + np.argmax(masses[starts[node] : starts[node + 1]])
            strategy[best] = 1.0
            weight = min(weight, masses[best])
    return weight, strategy


@compiled
def exclusive_leaves(parents: Indices, starts: Indices) -> Floats:
    """For each sequence, the most leaves below it of which no pure strategy reaches two."""
    counts = np.empty(starts[-1])
    counts[:] = 1.0
    for node in range(len(parents) - 1, -1, -1):
        counts[parents[node]] = max(counts[parents[node]], set_total(starts, node, counts))
    return counts
