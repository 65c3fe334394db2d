"""Compiled passes over one player's tree. Each rewrites the vector that it is given.

Information set j hangs below sequence parents[j] and owns the sequences starts[j] to
starts[j + 1] - 1. Parents come first, so a reversed loop visits children first. A behaviour
vector holds, for each sequence, the probability of its last action.
"""

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices


@in_place
def set_total(starts: Indices, node: int, values: Floats) -> float:
    """The sum over one information set's sequences."""
    total = 0.0
    for sequence in range(starts[node], starts[node + 1]):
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
def realize(parents: Indices, starts: Indices, behaviour: Floats) -> None:
    """Turn a behaviour vector into its sequence-form strategy."""
    behaviour[0] = 1.0
    for node in range(len(parents)):
        reach = behaviour[parents[node]]
        for sequence in range(starts[node], starts[node + 1]):
            behaviour[sequence] *= reach


@in_place
def normalize(starts: Indices, masses: Floats) -> None:
    """Turn masses into behaviour in proportion to the positive ones; uniform if there are none."""
    masses[0] = 1.0
    for node in range(len(starts) - 1):
        normalize_set(starts[node], starts[node + 1], masses)


@in_place
def normalize_set(first: int, end: int, masses: Floats) -> None:
    total = 0.0
    for sequence in range(first, end):
        masses[sequence] = max(masses[sequence], 0.0)
        total += masses[sequence]
    for sequence in range(first, end):
        masses[sequence] = masses[sequence] / total if total > 0 else 1.0 / (end - first)


@in_place
def least_loss(parents: Indices, starts: Indices, loss: Floats) -> float:
    """That of a best response. Each sequence's loss gains the least that can follow it."""
    for node in range(len(parents) - 1, -1, -1):
        least = loss[starts[node]]
        for sequence in range(starts[node] + 1, starts[node + 1]):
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
        for sequence in range(starts[node], starts[node + 1]):
            loss[sequence] = sequence == best
    return least
