"""Compiled steps of counterfactual regret minimization on one tree."""

from swap_agents.numerics import Floats, Indices, compiled


@compiled
def update_regrets(
    parents: Indices,
    starts: Indices,
    behaviour: Floats,
    loss: Floats,
    regrets: Floats,
    floor: float,
) -> None:
    """Add one round's counterfactual regrets. The floor is 0 for CFR+ and -inf for CFR."""
    values = loss.copy()
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        expected = 0.0
        for sequence in range(first, end):
            expected += behaviour[sequence] * values[sequence]
        for sequence in range(first, end):
            regrets[sequence] = max(regrets[sequence] + (expected - values[sequence]), floor)
        values[parents[node]] += expected


@compiled
def match_predicted_regrets(
    parents: Indices, starts: Indices, behaviour: Floats, prediction: Floats, regrets: Floats
) -> None:
    """Replace the behaviour with one that matches the regrets plus those of a predicted loss."""
    values = prediction.copy()
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        expected = 0.0
        for sequence in range(first, end):
            expected += behaviour[sequence] * values[sequence]
        total = 0.0
        for sequence in range(first, end):
            behaviour[sequence] = max(regrets[sequence] + (expected - values[sequence]), 0.0)
            total += behaviour[sequence]
        expected = 0.0
        for sequence in range(first, end):
            behaviour[sequence] = behaviour[sequence] / total if total > 0 else 1.0 / (end - first)
            expected += behaviour[sequence] * values[sequence]
        values[parents[node]] += expected
