"""A compact convex set, known by its linear-optimization oracle."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats, checked_vector
from swap_agents.errors import GameError
from swap_agents.sets import positions
from swap_agents.sets.positions import Position, lifted

MOST_VERTICES = 5000
_FLATNESS = 1e-9


class ConvexSet(ABC):
    """A compact convex set, known by its oracle. It need not hold 0 or be full-dimensional.

    Attributes:
        dimension: the length of its vectors.
        position: the coordinates in which the learner measures it.
    """

    dimension: int

    def best_response(self, loss: ArrayLike) -> Floats:
        """The linear-optimization oracle.

        Returns:
            A point x of the set that minimises loss @ x.

        Example:
            >>> from swap_agents.sets import Box
            >>> Box([0, 0], [1, 2]).best_response([1, -1])
            array([0., 2.])
        """
        return self.minimize(checked_vector(loss, self.dimension, "loss")).copy()

    @abstractmethod
    def minimize(self, direction: Floats) -> Floats:
        """best_response, without the check or the copy."""

    def vertices(self) -> Floats | None:
        """Points whose hull is the set, if they are known and few enough to list."""
        return None

    def factors(self) -> list["ConvexSet"]:
        """The smallest sets known of which this is the product."""
        return [self]

    def closed_form(self) -> Position | None:
        return None

    @cached_property
    def position(self) -> Position:
        """The roundest coordinates that can be had. See docs/convex-sets.md."""
        if (known := self.closed_form()) is not None:
            return known
        if (vertices := self.vertices()) is not None:
            return positions.of_vertices(vertices, self.frame)
        return positions.of_oracle(self.minimize, self.corners, self.frame)

    @cached_property
    def corners(self) -> Floats:
        """Affinely independent points of the set that span its affine hull."""
        random = np.random.default_rng(0)
        points = [self.minimize(random.normal(size=self.dimension))]
        basis, widest = np.zeros((0, self.dimension)), 0.0
        while len(basis) < self.dimension:
            direction = _outside(basis, random.normal(size=self.dimension))
            ends = [self.minimize(sign * direction) for sign in (1, -1)]
            steps = [_outside(basis, end - points[0]) for end in ends]
            lengths = [float(np.linalg.norm(step)) for step in steps]
            far, widest = int(np.argmax(lengths)), max(widest, *lengths)
            if lengths[far] <= _FLATNESS * widest + 1e-14 * np.linalg.norm(points[0]):
                break
            points.append(ends[far])
            basis = np.vstack([basis, steps[far] / lengths[far]])
        return np.array(points)

    @cached_property
    def frame(self) -> Floats:
        """The matrix that takes (1, x) to 1 and x's coordinates along the corners' edges."""
        edges = np.linalg.pinv((self.corners[1:] - self.corners[0]).T, rtol=1e-14)
        first = np.eye(1, self.dimension + 1)
        return np.vstack([first, np.column_stack([-edges @ self.corners[0], edges])])

    def width(self, loss: Floats) -> float:
        """The most by which the loss differs between two points.

        Raises:
            GameError: the loss matters in a direction in which the set was taken to be flat.
        """
        low, high = self.minimize(loss), self.minimize(-loss)
        width = float(loss @ (high - low))
        if len(self.corners) <= self.dimension:
            unseen = _outside(self._directions, loss)
            missed = unseen @ (self.minimize(-unseen) - self.minimize(unseen))
            if missed > 1e-7 * width + 1e-12 * np.abs(loss) @ (np.abs(low) + np.abs(high)):
                raise GameError(
                    f"This loss differs by {missed:.3g} along a direction in which the set is "
                    f"under {_FLATNESS:g} of its width. Rescale the set so that it is less thin."
                )
        return width

    @cached_property
    def _directions(self) -> Floats:
        return np.asarray(np.linalg.qr((self.corners[1:] - self.corners[0]).T)[0].T)

    def norm_bound(self, matrix: Floats) -> float:
        """A bound on the length of matrix @ x over the set."""
        if (vertices := self.vertices()) is not None:
            return float(np.linalg.norm(vertices @ matrix.T, axis=1).max())
        ends = [max(abs(row @ self.minimize(sign * row)) for sign in (1, -1)) for row in matrix]
        inverse = np.linalg.pinv(lifted(self.corners) @ self.position.matrix.T, rtol=1e-14)
        stretch = np.linalg.norm(inverse @ self.corners @ matrix.T, 2)
        return min(math.hypot(*ends), float(stretch) * self.position.radius)


def finite(values: Any, axes: int, name: str) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise GameError(f"The {name} must be an array of numbers: {error}") from None
    if array.size == 0:
        raise GameError(f"The {name} must not be empty.")
    if array.ndim != axes:
        raise GameError(f"The {name} must have {axes} axes, not shape {array.shape}.")
    if not np.isfinite(array).all():
        raise GameError(f"The {name} must be finite: a set cannot be unbounded or hold NaN.")
    return array


def _outside(basis: Floats, vector: Floats) -> Floats:
    for _ in range(2):  # The second pass removes what rounding left.
        vector = vector - (basis @ vector) @ basis
    return vector
