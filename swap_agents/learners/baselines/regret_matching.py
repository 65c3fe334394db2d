"""One step of CFR, CFR+ or predictive CFR+, for learners, self-play and the inner game alike."""

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices


@compiled
def match_regrets(
    parents: Indices,
    starts: Indices,
    behaviour: Floats,
    regrets: Floats,
    loss: Floats,
    plus: bool,
    predictive: bool,
) -> None:
    """Add a round's counterfactual regrets, and replace the behaviour with one that matches them.

    Args:
        plus: clip the regrets at 0.
        predictive: also match the regrets that the same loss would bring again.
    """
    values, predicted = loss.copy(), loss.copy()
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        expected, hoped, total = 0.0, 0.0, 0.0
        for sequence in range(first, end):
            expected += behaviour[sequence] * values[sequence]
            hoped += behaviour[sequence] * predicted[sequence]
        for sequence in range(first, end):
            regret = regrets[sequence] + (expected - values[sequence])
            regrets[sequence] = regret = max(regret, 0.0) if plus else regret
            regret += hoped - predicted[sequence] if predictive else 0.0
            behaviour[sequence] = max(regret, 0.0)
            total += behaviour[sequence]
        hoped = 0.0
        for sequence in range(first, end):
            behaviour[sequence] = behaviour[sequence] / total if total > 0 else 1.0 / (end - first)
            hoped += behaviour[sequence] * predicted[sequence]
        values[parents[node]] += expected
        predicted[parents[node]] += hoped
