"""Compiled passes over one player's tree. They write to the vectors that they are given.

Information set j hangs below sequence parents[j] and owns the sequences starts[j] to
starts[j + 1] - 1. Parents come first, so a reversed loop visits children first. A behaviour
vector holds, for each sequence, the probability of its last action.
"""

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices


@in_place
def sequences_of(starts: Indices, node: int) -> range:
    """An information set's own. They are unsigned, which spares the test for a negative index."""
    return range(np.uint64(starts[node]), np.uint64(starts[node + 1]))


@in_place
def set_total(starts: Indices, node: int, values: Floats) -> float:
    """The sum over one information set's sequences."""
    total = 0.0
    for sequence in sequences_of(starts, node):
        total += values[sequence]
    return total


@in_place
def set_least(starts: Indices, node: int, values: Floats) -> int:
    """The first of an information set's sequences that has the least value."""
    best, least = starts[node], values[starts[node]]
    for sequence in range(best + 1, starts[node + 1]):
        if values[sequence] < least:
            best, least = sequence, values[sequence]
    return best  # type: ignore[no-any-return]


@in_place
def realize(parents: Indices, starts: Indices, behaviour: Floats, strategy: Floats) -> None:
    """Write the sequence-form strategy of a behaviour vector. The two may be one array."""
    strategy[0] = 1.0
    for node in range(len(parents)):
        reach = strategy[parents[node]]
        for sequence in sequences_of(starts, node):
            strategy[sequence] = reach * behaviour[sequence]


@in_place
def normalize(starts: Indices, masses: Floats, behaviour: Floats) -> None:
    """Write behaviour in proportion to the positive masses; uniform if there are none.

    The two may be one array. If LLVM knows that, it picks vectors that are slower here.
    """
    behaviour[0] = 1.0
    for node in range(len(starts) - 1):
        normalize_set(starts, node, masses, behaviour)


@in_place
def normalize_set(starts: Indices, node: int, masses: Floats, behaviour: Floats) -> None:
    total, count = 0.0, starts[node + 1] - starts[node]
    for sequence in sequences_of(starts, node):
        total += max(masses[sequence], 0.0)
    for sequence in sequences_of(starts, node):
        behaviour[sequence] = max(masses[sequence], 0.0) / total if total > 0 else 1.0 / count


@in_place
def least_loss(parents: Indices, starts: Indices, loss: Floats) -> float:
    """That of a best response. Each sequence's loss gains the least that can follow it."""
    for node in range(len(parents) - 1, -1, -1):
        least = np.inf
        for sequence in sequences_of(starts, node):
            least = min(least, loss[sequence])
        loss[parents[node]] += least
    return loss[0]  # type: ignore[no-any-return]


@in_place
def best_response(parents: Indices, starts: Indices, loss: Floats) -> float:
    """Turn a loss into a pure strategy, and return its loss, which is the least."""
    least, loss[0] = least_loss(parents, starts, loss), 1.0
    for node in range(len(parents)):
        reach = loss[parents[node]]
        best = set_least(starts, node, loss) if reach else 0
        for sequence in sequences_of(starts, node):
            loss[sequence] = 0.0
        loss[best] = 1.0
    return least
