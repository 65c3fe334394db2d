"""Coordinates in which a set is round. docs/theory.md proves the bounds.

A point x is lifted to (1, x), which makes affine maps linear. C is the hull of the lifted set and
its negative. In every position, the unit ball of C's span lies in C.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swap_agents._support.numerics import Floats

# The number of C's facets explodes beyond these.
MOST_JOHN_DIMENSIONS, _MOST_JOHN_VERTICES = 6, 100


@dataclass(frozen=True, eq=False)
class Position:
    """The coordinates in which a set is as round as can be had.

    C is the hull of the points (1, x) of the set, and of their negatives.

    Attributes:
        kind: "john", "lowner" (the least ellipsoid around C is a ball) or "rounded".
        matrix: (coordinates, 1 + dimension) applies to (1, x).
        radius: bounds the norm of C's points, and the Frobenius norm of C's linear maps to itself.
        contacts: for "john", rows c with sum(outer(c, c)) = I and |c @ p| <= |c| on C.
    """

    kind: str
    matrix: Floats
    radius: float
    contacts: Floats | None = None


def lifted(points: Floats) -> Floats:
    return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)


def whitening(rows: Floats, weights: Floats | None = None) -> Floats:
    """The matrix, of full row rank, under which the rows' weighted second moment is I."""
    shares = np.full(len(rows), 1 / len(rows)) if weights is None else weights
    _, sizes, axes = np.linalg.svd(rows * np.sqrt(shares)[:, np.newaxis], full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    return np.asarray(axes[kept] / sizes[kept, np.newaxis])


def optimal_design(rows: Floats, precision: float = 1e-8) -> Floats:
    """Weights whose whitening leaves no row longer than sqrt(rank * (1 + precision)).

    They give the least ellipsoid around the rows and their negatives. This is Khachiyan's
    algorithm with away steps.
    """
    rows = rows @ whitening(rows).T
    rank, weights = rows.shape[1], np.full(len(rows), 1 / len(rows))
    inverse, squares = np.eye(rank), (rows**2).sum(axis=1)
    for _ in range(20_000 if rank > 1 else 0):
        longest, shortest = np.argmax(squares), np.argmin(np.where(weights > 0, squares, np.inf))
        if squares[longest] <= rank * (1 + precision):
            break
        row = longest if squares[longest] - rank > rank - squares[shortest] else shortest
        square, floor = squares[row], -weights[row] / (1 - weights[row])
        step = max(floor, (square - rank) / (rank * (square - 1))) if square > 1 else floor
        image, shrink = inverse @ rows[row], step / (1 - step + step * square)
        inverse = (inverse - shrink * np.outer(image, image)) / (1 - step)
        squares = (squares - shrink * (rows @ image) ** 2) / (1 - step)
        weights *= 1 - step
        weights[row] = 0.0 if step == floor else weights[row] + step
    return weights if rank > 1 else np.eye(1, len(rows), int(np.argmax(squares)))[0]


def of_vertices(vertices: Floats, frame: Floats) -> Position:
    """John's position if the facets can be listed. Otherwise Lowner's, with the same constants."""
    points = lifted(vertices) @ frame.T
    if 1 <= len(frame) - 1 <= MOST_JOHN_DIMENSIONS and len(points) <= _MOST_JOHN_VERTICES:
        from scipy.spatial import ConvexHull, QhullError  # It is slow to import.

        with contextlib.suppress(QhullError):  # The facets are too nearly degenerate to list.
            equations = ConvexHull(np.vstack([points, -points])).equations
            return _of_facets(np.unique(equations[:, :-1] / -equations[:, -1:], axis=0), frame)
    matrix = whitening(points, optimal_design(points))
    radius = float(np.linalg.norm(points @ matrix.T, axis=1).max())
    return Position("lowner", matrix @ frame, radius)


def _of_facets(normals: Floats, frame: Floats) -> Position:
    """The largest ellipsoid in C is the polar of the least one around its facets' normals."""
    weights = optimal_design(normals)
    dual = whitening(normals, weights)
    normals = normals @ dual.T
    radius = float(np.linalg.norm(normals, axis=1).max())
    contacts = (normals * np.sqrt(weights)[:, np.newaxis])[weights > 0]
    return Position("john", radius * np.linalg.inv(dual).T @ frame, radius, contacts)


def of_oracle(minimize: Callable[[Floats], Floats], corners: Floats, frame: Floats) -> Position:
    """Lowner's position of the points found, until none lies far out along an axis.

    An oracle cannot find the longest point, so the radius is bounded one axis at a time. That
    gives up to a factor sqrt(2 * rank).
    """
    points = corners
    for _ in range(50):
        inside = lifted(points) @ frame.T
        matrix = whitening(inside, optimal_design(inside, 0.05)) @ frame
        ends = np.array([minimize(sign * axis[1:]) for axis in matrix for sign in (1, -1)])
        images = lifted(ends) @ matrix.T
        far = (images**2).sum(axis=1) > 2 * len(frame)
        if not far.any():
            break
        points = np.vstack([points, ends[far]])
    return Position("rounded", matrix, math.sqrt((images**2).max(axis=0).sum()))
