"""Sets that the user describes: by vertices, by inequalities, or by an oracle alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats, checked_vector
from swap_agents._support.programs import Program, ProgramError
from swap_agents.errors import GameError, check_count
from swap_agents.sets.convex_set import MOST_VERTICES, ConvexSet, finite
from swap_agents.sets.positions import MOST_JOHN_DIMENSIONS

_MOST_INEQUALITIES_TO_ENUMERATE = 100


class VertexPolytope(ConvexSet):
    """The hull of the rows of an array."""

    def __init__(self, vertices: ArrayLike) -> None:
        self._vertices = finite(vertices, 2, "vertices")
        self.dimension = self._vertices.shape[1]

    def minimize(self, direction: Floats) -> Floats:
        return np.asarray(self._vertices[(self._vertices @ direction).argmin()])

    def vertices(self) -> Floats:
        return self._vertices


class InequalityPolytope(ConvexSet):
    """The points with matrix @ x <= bounds and, if given, equality_matrix @ x == targets."""

    def __init__(
        self,
        matrix: ArrayLike,
        bounds: ArrayLike,
        equality_matrix: ArrayLike | None = None,
        targets: ArrayLike | None = None,
    ) -> None:
        rows, highest = finite(matrix, 2, "matrix"), finite(bounds, 1, "bounds")
        self.dimension = rows.shape[1]
        equal, wanted = np.zeros((0, self.dimension)), np.zeros(0)
        if equality_matrix is not None or targets is not None:
            equal = finite(equality_matrix, 2, "equality matrix")
            wanted = finite(targets, 1, "targets")
        if len(rows) != len(highest) or equal.shape != (len(wanted), self.dimension):
            raise GameError("Each matrix needs one column per coordinate and one row per bound.")
        stacked = np.vstack([rows, equal])
        sizes = np.exp2(np.frexp(np.abs(stacked).max(axis=1))[1])  # Powers of two round nothing.
        self._rows = stacked / sizes[:, np.newaxis]
        self._lowest = np.append(np.full(len(highest), -np.inf), wanted) / sizes
        self._highest = np.append(highest, wanted) / sizes
        self._solver: Program | None = None
        for axis in np.eye(self.dimension):
            self.minimize(axis)
            self.minimize(-axis)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_solver": None}

    def minimize(self, direction: Floats) -> Floats:
        self._solver = self._solver or Program(self._rows, self._lowest, self._highest, -np.inf)
        try:
            return self._solver.minimize(direction).point
        except ProgramError as error:
            fault = {"Infeasible": "empty", "Unbounded": "unbounded"}.get(error.status)
            raise GameError(f"The polytope is {fault}." if fault else str(error)) from None

    def vertices(self) -> Floats | None:
        from scipy.spatial import HalfspaceIntersection, QhullError  # It is slow to import.

        corners = self.corners
        if len(corners) <= 2:
            edge = corners[-1] - corners[0]
            return np.array([self.minimize(edge), self.minimize(-edge)])
        too_many = len(self._rows) > _MOST_INEQUALITIES_TO_ENUMERATE
        if too_many or len(corners) - 1 > MOST_JOHN_DIMENSIONS:
            return None
        centre, edges = corners.mean(axis=0), corners[1:] - corners[0]
        normals, room = self._rows @ edges.T, self._highest - self._rows @ centre
        # The others hold with equality on the whole set.
        rounding = 1e-9 * np.abs(self._rows).max(axis=1) * np.abs(edges).max()
        binding = np.abs(normals).max(axis=1) > rounding
        try:
            halfspaces = np.column_stack([normals, -room])[binding]
            found = HalfspaceIntersection(halfspaces, np.zeros(len(edges))).intersections
        except QhullError:
            return None
        distinct = found[np.unique(found.round(9), axis=0, return_index=True)[1]]
        return centre + distinct @ edges if len(distinct) <= MOST_VERTICES else None


class OracleSet(ConvexSet):
    """The set over which a function minimises: oracle(c) is a point x of least c @ x.

    The function must cope with any direction, negative entries and zeros included.
    """

    def __init__(self, oracle: Callable[[Floats], ArrayLike], dimension: int) -> None:
        check_count("dimension", dimension)
        self._oracle, self.dimension = oracle, dimension
        answers = self.corners
        for direction in np.random.default_rng(0).normal(size=(4, dimension)):
            values = answers @ direction
            slack = 1e-6 * (1 + np.abs(values).max())
            if self.minimize(direction) @ direction > values.min() + slack:
                raise GameError("The oracle must minimise, but it has passed over a better point.")

    def minimize(self, direction: Floats) -> Floats:
        answer = self._oracle(direction.copy())
        try:
            return checked_vector(answer, self.dimension, "oracle's answer", 1e100)
        except ValueError as error:
            raise GameError(f"{error} The set must not be empty or unbounded.") from None
