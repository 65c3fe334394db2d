"""Compiled CFR+ on the graph of linear deviations (see geometry/deviations.py).

The decision at (information set j, known sequence b) has the choices act[a, b] for each action a
of j, and ask[j, k] for each information set k just below b. Probabilities and regrets each come
as such a pair of matrices.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices, add_multiple, copy_into
from swap_agents.geometry.tree_passes import set_total

Choices = tuple[Floats, Floats]
# The probabilities, their regrets, whether to predict, and a square matrix of scratch space.
Deviator = tuple[Choices, Choices, bool, Floats]


@compiled
def update_choices(
    parents: Indices, starts: Indices, deviator: Deviator, loss: Floats, strategy: Floats
) -> None:
    """Learn from the loss matrix loss outer strategy, and set the next choice probabilities.

    The prediction is that each choice's regret will be the same again.
    """
    choices, regrets, predictive, values = deviator
    size, optimism = len(loss), 1.0 if predictive else 0.0
    for action in range(size):
        row = values[action]
        for known in range(size):
            row[known] = loss[action] * strategy[known]
    expected, totals, asking = np.empty(size), np.empty(size), np.empty(len(parents))
    for node in range(len(parents) - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        ask, ask_regrets = choices[1][node], regrets[1][node]
        expected[:] = 0.0
        for action in range(first, end):
            act, row = choices[0][action], values[action]
            for known in range(size):
                expected[known] += act[known] * row[known]
        for asked in range(len(parents) - 1, -1, -1):
            asking[asked] = set_total(starts, asked, expected)
            expected[parents[asked]] += ask[asked] * asking[asked]
        add_multiple(values[parents[node]], 1.0, expected)
        totals[:] = 0.0
        for action in range(first, end):
            act, act_regrets, row = choices[0][action], regrets[0][action], values[action]
            for known in range(size):
                regret = expected[known] - row[known]
                act_regrets[known] = max(act_regrets[known] + regret, 0.0)
                act[known] = max(act_regrets[known] + optimism * regret, 0.0)
                totals[known] += act[known]
        for asked in range(len(parents)):
            regret = expected[parents[asked]] - asking[asked]
            ask_regrets[asked] = max(ask_regrets[asked] + regret, 0.0)
            ask[asked] = max(ask_regrets[asked] + optimism * regret, 0.0)
            totals[parents[asked]] += ask[asked]

        # With no regret to match, act uniformly.
        for action in range(first, end):
            act = choices[0][action]
            for known in range(size):
                act[known] = act[known] / totals[known] if totals[known] > 0 else 1 / (end - first)
        for asked in range(len(parents)):
            if ask[asked] > 0:
                ask[asked] /= totals[parents[asked]]


@compiled
def fill_deviation(parents: Indices, starts: Indices, choices: Choices, matrix: Floats) -> None:
    """Write the matrix of the deviation that makes these choices."""
    size = len(matrix)
    matrix[0, :] = 0.0
    matrix[0, 0] = 1.0
    reach = np.empty(size)
    for node in range(len(parents)):
        ask = choices[1][node]
        copy_into(reach, matrix[parents[node]])
        for asked in range(len(parents)):
            flow = reach[parents[asked]] * ask[asked]
            if flow > 0:
                for answer in range(starts[asked], starts[asked + 1]):
                    reach[answer] += flow
        for action in range(starts[node], starts[node + 1]):
            row, act = matrix[action], choices[0][action]
            for known in range(size):
                row[known] = reach[known] * act[known]
