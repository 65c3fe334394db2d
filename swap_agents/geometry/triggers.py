"""The best deviation within each of three sets: constant maps, trigger deviations, linear maps.

All are untimed communication deviations, as in deviations.py. They differ in what a deviator may
ask: nothing; what to play where it stands, while it has obeyed so far; or anything.
"""

from typing import Literal, get_args

import numpy as np

from swap_agents._support.compiling import compiled, vectorized
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import set_total

Concept = Literal["coarse", "efce", "linear"]
CONCEPTS = get_args(Concept)
ACT, ASK = 0, 1
# A polytope's parents and starts, and its children.
_Tree = tuple[Indices, Indices, Indices, Indices]


def least_trigger_loss(polytope: SequencePolytope, moment: Floats) -> float:
    """The minimum of <deviation, moment> for one who obeys until it first acts otherwise."""
    tree = polytope.parents, polytope.starts, *children(polytope)
    sums = np.zeros((2, len(moment)))
    return _least_trigger_loss(tree, moment, sums, np.empty_like(polytope.parents))


def best_choices(polytope: SequencePolytope, moment: Floats, concept: str) -> Indices:
    """The best deviation, as rows of: information set, known sequence, ACT or ASK, and what."""
    tree = polytope.parents, polytope.starts, *children(polytope)
    return _best_choices(tree, moment, CONCEPTS.index(concept))


def children(polytope: SequencePolytope) -> tuple[Indices, Indices]:
    """The information sets below sequence s are below[offsets[s] : offsets[s + 1]]."""
    below = np.argsort(polytope.parents, kind="stable")
    return np.searchsorted(polytope.parents[below], np.arange(polytope.sequences + 1)), below


@vectorized
def _least_trigger_loss(tree: _Tree, moment: Floats, sums: Floats, subtree: Indices) -> float:
    parents, starts, offsets, below = tree
    obeying, following = sums[0], sums[1]
    for node in range(len(parents) - 1, -1, -1):
        subtree[0], size, done = node, 1, 0
        while done < size:
            first, end = offsets[starts[subtree[done]]], offsets[starts[subtree[done] + 1]]
            for position in range(first, end):
                subtree[size + position - first] = below[position]
            size, done = size + end - first, done + 1
        for trigger in range(starts[node], starts[node + 1]):
            least = 0.0
            for position in range(size - 1, -1, -1):
                inner, least = subtree[position], np.inf
                for action in range(starts[inner], starts[inner + 1]):
                    least = min(least, moment[action, trigger] + following[action])
                    following[action] = 0.0
                if position:
                    following[parents[inner]] += least
            obeying[parents[node]] += min(least, moment[trigger, trigger] + obeying[trigger])
    return float(moment[0, 0] + obeying[0])


@compiled
def _best_choices(tree: _Tree, moment: Floats, reach: int) -> Indices:
    parents, starts, offsets, below = tree
    sets, size = len(parents), len(moment)
    values, choices = np.empty((sets, size)), np.empty((sets, size), np.int64)
    for node in range(sets - 1, -1, -1):
        for known in range(size):
            values[node, known] = np.inf
            for action in range(starts[node], starts[node + 1]):
                value = moment[action, known]
                for position in range(offsets[action], offsets[action + 1]):
                    value += values[below[position], known]
                least = values[node, known]
                if value < least or (value == least and action == known):
                    values[node, known], choices[node, known] = value, action
        for asked in range(sets - 1, -1, -1):
            if reach == 2 or (reach == 1 and asked == node):
                known, total = parents[asked], set_total(starts, asked, values[node])
                # Where nothing is at stake, it obeys.
                if total < values[node, known] or (total == values[node, known] and asked == node):
                    values[node, known], choices[node, known] = total, -1 - asked
    rows, count = np.empty((sets * size, 4), np.int64), 0
    for position in range(offsets[0], offsets[1]):
        rows[count, 0], rows[count, 1], count = below[position], 0, count + 1
    done = 0
    while done < count:
        node, known = rows[done, 0], rows[done, 1]
        choice = choices[node, known]
        if choice >= 0:
            rows[done, 2], rows[done, 3] = ACT, choice
            for position in range(offsets[choice], offsets[choice + 1]):
                rows[count, 0], rows[count, 1], count = below[position], known, count + 1
        else:
            rows[done, 2], rows[done, 3] = ASK, -1 - choice
            for answer in range(starts[-1 - choice], starts[-choice]):
                rows[count, 0], rows[count, 1], count = node, answer, count + 1
        done += 1
    return rows[:count].copy()
