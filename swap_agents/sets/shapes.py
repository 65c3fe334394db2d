"""Sets whose John's position has a closed form."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, hadamard

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError, check_amount, check_count
from swap_agents.sets.convex_set import MOST_VERTICES, ConvexSet, finite
from swap_agents.sets.positions import Position


class Simplex(ConvexSet):
    """The probability distributions over this many actions."""

    def __init__(self, dimension: int) -> None:
        check_count("dimension", dimension)
        self.dimension = dimension

    def minimize(self, direction: Floats) -> Floats:
        return _unit(self.dimension, int(direction.argmin()), 1.0)

    def vertices(self) -> Floats:
        return np.eye(self.dimension)

    def closed_form(self) -> Position:
        radius = math.sqrt(self.dimension)
        matrix = radius * np.eye(self.dimension, self.dimension + 1, 1)
        return Position("john", matrix, radius, _signs(self.dimension))


class Box(ConvexSet):
    """The points with lower <= x <= upper."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = finite(lower, 1, "lower bounds"), finite(upper, 1, "upper bounds")
        self.dimension = len(self.lower)
        if len(self.upper) != self.dimension:
            raise GameError(f"There are {self.dimension} lower bounds and {len(self.upper)} upper.")
        if (self.lower > self.upper).any():
            raise GameError("The box is empty: a lower bound is above its upper bound.")

    def minimize(self, direction: Floats) -> Floats:
        return np.where(direction < 0, self.upper, self.lower)

    def vertices(self) -> Floats | None:
        ends = [sorted({low, high}) for low, high in zip(self.lower, self.upper, strict=True)]
        few = math.prod(map(len, ends)) <= MOST_VERTICES
        return np.array(list(itertools.product(*ends))) if few else None

    def factors(self) -> list[ConvexSet]:
        return [Box([low], [high]) for low, high in zip(self.lower, self.upper, strict=True)]

    def closed_form(self) -> Position:
        wide = self.upper > self.lower
        rows = np.column_stack([-(self.lower + self.upper) / 2, np.eye(self.dimension)])[wide]
        return _cylinder(rows * 2 / (self.upper - self.lower)[wide, np.newaxis], np.eye(len(rows)))


class LInfinityBall(Box):
    """The points whose entries are all within the radius of 0."""

    def __init__(self, dimension: int, radius: float = 1.0) -> None:
        check_count("dimension", dimension)
        check_amount("radius", radius)
        super().__init__(np.full(dimension, -radius), np.full(dimension, radius))


class _Ball(ConvexSet):
    def __init__(self, dimension: int, radius: float = 1.0) -> None:
        check_count("dimension", dimension)
        check_amount("radius", radius)
        self.dimension, self.radius = dimension, float(radius)

    def _scaled(self, scale: float, contacts: Floats) -> Position | None:
        axes = np.eye(self.dimension, self.dimension + 1, 1)
        return _cylinder(axes * scale / self.radius, contacts) if self.radius else None


class L1Ball(_Ball):
    """The points whose absolute entries sum to at most the radius."""

    def minimize(self, direction: Floats) -> Floats:
        axis = int(np.abs(direction).argmax())
        return _unit(self.dimension, axis, self.radius if direction[axis] < 0 else -self.radius)

    def vertices(self) -> Floats:
        return self.radius * np.vstack([np.eye(self.dimension), -np.eye(self.dimension)])

    def closed_form(self) -> Position | None:
        return self._scaled(math.sqrt(self.dimension), _signs(self.dimension))


class L2Ball(_Ball):
    """The points within the radius of 0."""

    def minimize(self, direction: Floats) -> Floats:
        if length := math.sqrt(direction @ direction):
            return direction * (-self.radius / length)
        return _unit(self.dimension, 0, self.radius)

    def closed_form(self) -> Position | None:
        return self._scaled(1.0, np.eye(self.dimension))

    def norm_bound(self, matrix: Floats) -> float:
        return self.radius * float(np.linalg.norm(matrix, 2))


def _cylinder(rows: Floats, contacts: Floats) -> Position:
    """For a set that is symmetric about a centre, C is an interval times the set."""
    matrix = np.vstack([np.eye(1, rows.shape[1]), rows])
    return Position("john", matrix, math.sqrt(len(matrix)), block_diag(np.ones((1, 1)), contacts))


def _signs(dimension: int) -> Floats:
    """Facet normals of an l1 ball whose outer products sum to the identity."""
    order = 1 << (dimension - 1).bit_length()
    return np.asarray(hadamard(order)[:, :dimension] / math.sqrt(order), dtype=np.float64)


def _unit(dimension: int, axis: int, length: float) -> Floats:
    point = np.zeros(dimension)
    point[axis] = length
    return point
