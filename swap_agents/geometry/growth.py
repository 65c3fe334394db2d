"""Carries vectors and matrices over to a tree that has gained information sets.

New sequences come last. Before they were known, every strategy chose uniformly among them and
no loss was put on them, so the past extends exactly.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope

_BLOCK = 64


def padded(values: Floats, *shape: int) -> Floats:
    """The values, with zeros added at the end of each axis."""
    larger = np.zeros(shape)
    larger[tuple(slice(length) for length in values.shape)] = values
    return larger


def extended(strategies: Floats, polytope: SequencePolytope, rows: int | None = None) -> Floats:
    """A strategy, or rows that are sums of multiples of strategies, on the larger tree.

    Args:
        rows: pads a matrix with zeros to this many.
    """
    leading = strategies.shape[:-1] if rows is None else (rows,)
    larger = padded(strategies, *leading, polytope.sequences)
    first = int(np.searchsorted(polytope.starts, strategies.shape[-1]))
    filled = larger.reshape(-1, polytope.sequences)[: len(strategies)]
    _spread(polytope.parents, polytope.starts, first, filled)
    return larger


def moved(matrix: Floats, old: Coordinates, new: Coordinates) -> Floats:
    """A sum of (loss outer strategy) in the old tree's coordinates, in the new tree's."""
    result = np.empty((new.size, new.size))
    halfway = result[: old.size]
    for first in range(0, old.size, _BLOCK):  # In blocks, which spares whole temporaries.
        rows = extended(old.to_strategies(matrix[first : first + _BLOCK]), new.polytope)
        np.multiply(rows[:, new.kept], new.scales, out=halfway[first : first + _BLOCK])
    for first in range(0, new.size, _BLOCK):
        columns = halfway[:, first : first + _BLOCK].T
        losses = np.zeros((len(columns), new.polytope.sequences))
        losses[:, old.kept] = columns * old.scales
        result[:, first : first + _BLOCK] = new.of_losses(losses).T
    return result


def in_sequences(matrix: Floats, coordinates: Coordinates) -> Floats:
    """A sum of (loss outer strategy) in sequence form, up to losses that no deviation sees."""
    moment = np.zeros((coordinates.polytope.sequences,) * 2)
    rows = coordinates.to_strategies(matrix)
    moment[coordinates.kept] = np.multiply(rows, coordinates.scales[:, np.newaxis], out=rows)
    return moment


@compiled
def _spread(parents: Indices, starts: Indices, first: int, rows: Floats) -> None:
    for row in rows:
        for node in range(first, len(parents)):
            share = row[parents[node]] / (starts[node + 1] - starts[node])
            for sequence in range(starts[node], starts[node + 1]):
                row[sequence] = share
