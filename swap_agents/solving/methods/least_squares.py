"""Non-negative least squares over a changing set of points, known by their inner products."""

import numpy as np

from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.numerics import Floats, Indices, add_multiple, copy_into
from swap_agents.storage.state import Saved, Snapshot, Stateful, keyed

# For points and weights of about unit size, anything less is rounding.
_SMALLEST_GAIN = 1e-14
_SMALLEST_PIVOT = 1e-13
# The Cholesky factor, and each point's pull, weight and number.
_Points = tuple[Floats, Floats, Floats, Indices]


class ActiveSet(Stateful):
    """Minimises w @ G @ w / 2 - pulls @ w over w >= 0, keeping the points of positive weight.

    This is the method of Lawson and Hanson. The Cholesky factor of G is updated as points come
    and go, so each costs (points)^2. SciPy's version cannot start from the last solution.
    """

    SAVED = keyed("_factor", "_pulls", "weights", Saved("count", 0, lambda points: points.capacity))

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._factor = np.zeros((capacity, capacity))  # Upper triangular.
        self._pulls, self.weights = np.zeros(capacity), np.zeros(capacity)
        self.count = 0

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        used = slice(self.count)
        if not (self._factor.diagonal()[used].all() and (self.weights[used] > 0).all()):
            raise ValueError("its least-squares problem is inconsistent")

    def add(self, products: Floats, pulls: Floats) -> Indices:
        """Offer new points, solve again, and return the numbers of those that remain, in order.

        Args:
            products: (new, count + new) inner products with the old points and then the new.
        """
        names = np.arange(self.count + len(pulls))
        points = self._factor, self._pulls, self.weights, names
        self.count = _add(points, products, pulls, np.empty(self.capacity))
        return names[: self.count]

    def drop(self, point: int) -> None:
        _remove((self._factor, self._pulls, self.weights, np.arange(self.count)), self.count, point)
        self.count -= 1


@vectorized
def _forward(factor: Floats, vector: Floats) -> None:
    """Solve factor.T @ x = vector in place."""
    for row in range(len(vector)):
        vector[row] /= factor[row, row]
        add_multiple(vector[row + 1 :], -vector[row], factor[row, row + 1 : len(vector)])


@vectorized
def _remove(points: _Points, count: int, point: int) -> None:
    factor, pulls, weights, names = points
    for row in range(count):
        entries = factor[row, max(point, row - 1) : count]
        for column in range(len(entries) - 1):
            entries[column] = entries[column + 1]
    for row in range(point, count - 1):
        upper, lower = factor[row, row : count - 1], factor[row + 1, row : count - 1]
        length = np.hypot(upper[0], lower[0])
        cosine, sine = upper[0] / length, lower[0] / length
        for column in range(len(upper)):
            above, below = upper[column], lower[column]
            upper[column] = cosine * above + sine * below
            lower[column] = cosine * below - sine * above
        pulls[row], weights[row], names[row] = pulls[row + 1], weights[row + 1], names[row + 1]


@in_place
def _add(points: _Points, products: Floats, new_pulls: Floats, scratch: Floats) -> int:
    factor, pulls, weights, names = points
    old = count = len(names) - len(new_pulls)
    for new in range(len(new_pulls)):
        column = scratch[:count]
        gain = new_pulls[new]
        for point in range(count):
            column[point] = products[new, names[point]]
            gain -= column[point] * weights[point]
        if not gain > _SMALLEST_GAIN or count == len(pulls):
            continue
        _forward(factor, column)
        square = products[new, old + new]
        for point in range(count):
            factor[point, count] = column[point]
        # A point that depends on the others gets a tiny pivot, and so pushes one of them out.
        factor[count, count] = np.sqrt(max(square - column @ column, _SMALLEST_PIVOT * square))
        pulls[count], weights[count], names[count] = new_pulls[new], 0.0, old + new
        count += 1
        while count:
            free = scratch[:count]
            copy_into(free, pulls[:count])
            _forward(factor, free)
            for row in range(count - 1, -1, -1):
                known = factor[row, row + 1 : count] @ free[row + 1 :] if row + 1 < count else 0.0
                free[row] = (free[row] - known) / factor[row, row]
            step, blocking = 1.0, count
            for point in range(count):
                if free[point] <= 0 and weights[point] <= step * (weights[point] - free[point]):
                    step, blocking = weights[point] / (weights[point] - free[point] + 1e-300), point
            for point in range(count):
                weights[point] = max(0.0, weights[point] + step * (free[point] - weights[point]))
            if blocking == count:
                break
            _remove(points, count, blocking)
            count -= 1
    return count
