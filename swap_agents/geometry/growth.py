"""Carries vectors and matrices over to a tree that has gained information sets.

New sequences come last. Before they were known, every strategy chose uniformly among them and
no loss was put on them, so the past extends exactly.
"""

import numpy as np

from swap_agents.geometry.coordinates import Coordinates, Projection, project_loss
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.numerics import Floats, Indices, compiled


def padded(values: Floats, *shape: int) -> Floats:
    """The values, with zeros added at the end of each axis."""
    larger = np.zeros(shape)
    larger[tuple(slice(length) for length in values.shape)] = values
    return larger


def extended(strategies: Floats, polytope: SequencePolytope) -> Floats:
    """A strategy, or rows that are sums of multiples of strategies, on the larger tree."""
    larger = padded(strategies, *strategies.shape[:-1], polytope.sequences)
    first = int(np.searchsorted(polytope.starts, strategies.shape[-1]))
    _spread(polytope.parents, polytope.starts, first, larger.reshape(-1, polytope.sequences))
    return larger


def moved(matrix: Floats, old: Coordinates, new: Coordinates) -> Floats:
    """A sum of (loss outer strategy) in the old tree's coordinates, in the new tree's."""
    strategies = extended(_strategies(old.projection, matrix), new.polytope)
    columns = np.ascontiguousarray((strategies[:, new.kept] * new.scales).T)
    return np.ascontiguousarray(_losses(old.kept, old.scales, new.projection, columns).T)


@compiled
def _spread(parents: Indices, starts: Indices, first: int, rows: Floats) -> None:
    for row in rows:
        for node in range(first, len(parents)):
            share = row[parents[node]] / (starts[node + 1] - starts[node])
            for sequence in range(starts[node], starts[node + 1]):
                row[sequence] = share


@compiled
def _strategies(projection: Projection, rows: Floats) -> Floats:
    parents, starts, kept, scales, _, _ = projection
    full = np.zeros((len(rows), starts[-1]))
    for row in range(len(rows)):
        for position in range(len(kept)):
            full[row, kept[position]] = rows[row, position] / scales[position]
        for node in range(len(parents) - 1, -1, -1):
            full[row, parents[node]] = full[row, starts[node] : starts[node + 1]].sum()
    return full


@compiled
def _losses(kept: Indices, scales: Floats, projection: Projection, rows: Floats) -> Floats:
    projected = np.empty((len(rows), len(projection[2])))
    loss = np.zeros(projection[1][-1])
    for row in range(len(rows)):
        for position in range(len(kept)):
            loss[kept[position]] = rows[row, position] * scales[position]
        projected[row, :] = project_loss(*projection, loss)
    return projected
