"""The inner guard's remedy: the fixed point of a deviation that would nearly have gained most.

That deviation gains nothing on its own fixed point, whatever the loss. This is the step of Gordon,
Greenwald and Marks, but read from the record of play alone, so it has nothing to learn while idle.
"""

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, Indices, add_multiple
from swap_agents.geometry.fixed_point import fixed_point
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import sequences_of, set_total
from swap_agents.learners.baselines.deviation_regrets import Choices, fill_deviation

# As a share of the allowance. A colder remedy chases noise, and a warmer one wastes its rounds.
_TEMPERATURE = 0.23

_Tree = tuple[Indices, Indices]  # Its parents and starts.


def remedy(
    polytope: SequencePolytope, moment: Floats, mean_play: Floats, allowance: float, start: Floats
) -> Floats:
    """The strategy to mix in.

    Args:
        moment: the sum of (loss outer strategy). It is used up.
        start: a strategy near which to look.
    """
    deviation = soft_deviation(polytope, moment, _TEMPERATURE * allowance * np.sqrt(mean_play))
    return fixed_point(polytope, deviation, start)


def soft_deviation(polytope: SequencePolytope, moment: Floats, temperatures: Floats) -> Floats:
    """Turn the moment into the matrix of a deviation that favours the choices with least loss.

    A choice that is z temperatures behind the best has the weight 1 / (1 + z)^2. Exponential
    weights would drop it for good after one unlucky estimate.

    Args:
        temperatures: for each known sequence. Information sets that are met side by side share it.
    """
    sets, tree = len(polytope.parents), (polytope.parents, polytope.starts)
    require_matrices(1, sets, "The guard's remedy")
    choices = moment, np.empty((sets, sets))
    _soften(tree, polytope.set_shares, temperatures, choices, np.empty((3, len(moment))))
    fill_deviation(*tree, choices, moment)
    return moment


@in_place
def _soften(
    tree: _Tree, set_shares: Floats, temperatures: Floats, choices: Choices, scratch: Floats
) -> None:
    """Replace the moment, which comes as choices[0], with the probabilities of acting."""
    (parents, starts), (act, ask) = tree, choices
    least, expected, totals = scratch[0], scratch[1], scratch[2]
    for node in range(len(parents) - 1, -1, -1):
        # A first pass finds the least loss at each known sequence, and a second weighs by it.
        for known in range(len(least)):
            least[known], expected[known], totals[known] = np.inf, 0.0, 0.0
        for action in sequences_of(starts, node):
            for known in range(len(least)):
                least[known] = min(least[known], act[action, known])
        for asked in range(len(parents) - 1, -1, -1):
            ask[node, asked] = set_total(starts, asked, least)
            least[parents[asked]] = min(least[parents[asked]], ask[node, asked])
        for action in sequences_of(starts, node):
            for known in range(len(least)):
                loss = act[action, known]
                weight = _weight(loss - least[known], set_shares[node] * temperatures[known])
                act[action, known] = weight
                totals[known] += weight
                expected[known] += weight * loss
        for asked in range(len(parents) - 1, -1, -1):
            known, loss = parents[asked], 0.0
            for answer in sequences_of(starts, asked):
                loss += expected[answer] / totals[answer]
            weight = _weight(loss - least[known], set_shares[node] * temperatures[known])
            ask[node, asked] = weight
            totals[known] += weight
            expected[known] += weight * loss
        for known in range(len(least)):
            expected[known] /= totals[known]
        for action in sequences_of(starts, node):
            for known in range(len(least)):
                act[action, known] /= totals[known]
        for asked in range(len(parents)):
            ask[node, asked] /= totals[parents[asked]]
        add_multiple(act[parents[node]], 1.0, expected)


@in_place
def _weight(behind: float, temperature: float) -> float:
    return 1 / (1 + max(behind, 0.0) / temperature) ** 2
