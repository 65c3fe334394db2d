"""Linear optimization over the linear maps of a sequence-form polytope into itself.

Those maps are the untimed communication deviations of Zhang, Farina and Sandholm, "Mediator
Interpretation and Faster Learning Algorithms for Linear Correlated Equilibria in General
Extensive-Form Games". A deviator stands at one of its information sets, knowing that some
sequence is recommended. It either acts, or asks what is recommended at an information set just
below that sequence. Entry (a, b) of its matrix is 1 if it plays a while knowing b.
"""

import numpy as np
from scipy import sparse

from swap_agents._support.compiling import compiled, in_place
from swap_agents._support.numerics import Floats, Indices, add_multiple, clear, copy_into
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import set_total


def least_deviation_loss(polytope: SequencePolytope, moment: Floats) -> float:
    """The minimum of <deviation, moment>, for a moment of shape (sequences, sequences)."""
    slots, free = np.zeros(len(moment), np.int64), np.arange(len(polytope.parents), 0, -1)
    return _least_loss(polytope.parents, polytope.starts, moment, slots, free)


def least_loss_deviation(polytope: SequencePolytope, moment: Floats) -> sparse.csr_array:
    """The deviation that attains least_deviation_loss. Overwrites the moment."""
    _back_up(polytope.parents, polytope.starts, moment)
    _trace_down(polytope.parents, polytope.starts, moment)
    return sparse.csr_array(moment)


@compiled
def _decide(parents: Indices, starts: Indices, node: int, values: Floats, least: Floats) -> None:
    """Fill in the least loss from an information set on, for each known sequence."""
    copy_into(least, values[starts[node]])
    for action in range(starts[node] + 1, starts[node + 1]):
        row = values[action]
        for known in range(len(least)):
            least[known] = min(least[known], row[known])
    _ask(parents, starts, least)


@in_place
def _ask(parents: Indices, starts: Indices, least: Floats) -> None:
    for asked in range(len(parents) - 1, -1, -1):
        least[parents[asked]] = min(least[parents[asked]], set_total(starts, asked, least))


@compiled
def _least_loss(
    parents: Indices, starts: Indices, moment: Floats, slots: Indices, free: Indices
) -> float:
    """As _back_up, but it leaves the moment alone, and reuses a row once it has been read."""
    size, unused = len(moment), len(parents)
    following = np.empty((unused + 1, size))  # Pages that are never used cost nothing.
    least = np.empty(size)
    clear(following[0])
    for node in range(len(parents) - 1, -1, -1):
        least[:] = np.inf
        for action in range(starts[node], starts[node + 1]):
            row, later = moment[action], following[slots[action]]
            for known in range(size):
                least[known] = min(least[known], row[known] + later[known])
            if slots[action]:
                free[unused] = slots[action]
                unused += 1
        _ask(parents, starts, least)
        if not slots[parents[node]]:
            unused -= 1
            slots[parents[node]] = free[unused]
            clear(following[free[unused]])
        add_multiple(following[slots[parents[node]]], 1.0, least)
    return float(moment[0, 0] + following[slots[0], 0])


@compiled
def _back_up(parents: Indices, starts: Indices, values: Floats) -> None:
    least = np.empty(len(values))
    for node in range(len(parents) - 1, -1, -1):
        _decide(parents, starts, node, values, least)
        add_multiple(values[parents[node]], 1.0, least)


@compiled
def _trace_down(parents: Indices, starts: Indices, values: Floats) -> None:
    """Replace backed-up values, row by row, with the matrix of the choices behind them."""
    least = np.empty(len(values))
    values[0, :] = 0.0
    values[0, 0] = 1.0
    for node in range(len(parents)):
        _decide(parents, starts, node, values, least)
        waiting = values[parents[node]].copy()
        for asked in range(len(parents)):
            known = parents[asked]
            if waiting[known] > 0 and set_total(starts, asked, least) <= least[known]:
                waiting[known] = 0.0
                waiting[starts[asked] : starts[asked + 1]] = 1.0
        for action in range(starts[node], starts[node + 1]):
            for known in range(len(least)):
                chosen = waiting[known] > 0 and values[action, known] <= least[known]
                values[action, known] = 1.0 if chosen else 0.0
                if chosen:
                    waiting[known] = 0.0
