"""One step of CFR, CFR+ or predictive CFR+, for learners, self-play and the inner game alike."""

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices, copy_into
from swap_agents.geometry.tree_passes import normalize_set, realize

# A tree's parents and starts; a behaviour and its regrets; whether those are clipped at 0, and
# whether the behaviour also matches the regrets that the last loss would bring again.
Matcher = tuple[Indices, Indices, Floats, Floats, bool, bool]


@in_place
def _expectation(first: int, end: int, behaviour: Floats, values: Floats) -> float:
    total = 0.0
    for sequence in range(first, end):
        total += behaviour[sequence] * values[sequence]
    return total


@in_place
def match_regrets(matcher: Matcher, loss: Floats, strategy: Floats) -> None:
    """Add a round's counterfactual regrets, and write the next strategy. The loss is used up."""
    parents, starts, behaviour, regrets, plus, predictive = matcher
    predicted = strategy
    copy_into(predicted, loss)
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        expected = _expectation(first, end, behaviour, loss)
        hoped = _expectation(first, end, behaviour, predicted) if predictive else 0.0
        for sequence in range(first, end):
            regret = regrets[sequence] + (expected - loss[sequence])
            regrets[sequence] = regret = max(regret, 0.0) if plus else regret
            behaviour[sequence] = regret + (hoped - predicted[sequence]) if predictive else regret
        normalize_set(first, end, behaviour)
        loss[parents[node]] += expected
        if predictive:
            predicted[parents[node]] += _expectation(first, end, behaviour, predicted)
    copy_into(strategy, behaviour)
    realize(parents, starts, strategy)
