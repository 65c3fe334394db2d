"""One step of CFR, CFR+ or predictive CFR+, for learners, self-play and the inner game alike."""

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices, copy_into
from swap_agents.geometry.tree_passes import normalize_set, realize, sequences_of

# A tree's parents and starts; a behaviour and its regrets; whether those are clipped at 0, and
# whether the behaviour also matches the regrets that the last loss would bring again.
Matcher = tuple[Indices, Indices, Floats, Floats, bool, bool]


@in_place
def _expectation(starts: Indices, node: int, behaviour: Floats, values: Floats) -> float:
    total = 0.0
    for sequence in sequences_of(starts, node):
        total += behaviour[sequence] * values[sequence]
    return total


@in_place
def add_regrets(
    parents: Indices,
    starts: Indices,
    behaviour: Floats,
    played: Floats | None,
    loss: Floats,
    regrets: Floats,
    floor: float,
) -> None:
    """A behaviour's regrets, given later play (None for its own). The loss is used up."""
    for node in range(len(parents) - 1, -1, -1):
        expected = _expectation(starts, node, behaviour, loss)
        later = expected if played is None else _expectation(starts, node, played, loss)
        loss[parents[node]] += later
        for sequence in sequences_of(starts, node):
            regrets[sequence] = max(regrets[sequence] + (expected - loss[sequence]), floor)


@in_place
def match_regrets(matcher: Matcher, loss: Floats, strategy: Floats) -> None:
    """Add a round's counterfactual regrets, and write the next strategy. The loss is used up."""
    parents, starts, behaviour, regrets, plus, predictive = matcher
    predicted, floor = strategy, 0.0 if plus else -np.inf
    if predictive:
        copy_into(predicted, loss)
    add_regrets(parents, starts, behaviour, None, loss, regrets, floor)
    for node in range(len(parents) - 1, -1, -1):
        if predictive:
            hoped = _expectation(starts, node, behaviour, predicted)
            for sequence in sequences_of(starts, node):
                behaviour[sequence] = regrets[sequence] + (hoped - predicted[sequence])
        normalize_set(starts, node, behaviour if predictive else regrets, behaviour)
        if predictive:
            predicted[parents[node]] += _expectation(starts, node, behaviour, predicted)
    realize(parents, starts, behaviour, strategy)
