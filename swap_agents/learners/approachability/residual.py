"""The residual U: what was played, less the targets. Its norm bounds the approachability loss."""

import math

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, add_multiple
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.growth import moved
from swap_agents.storage.state import Saved, Stateful, keyed

# Beyond this, a second matrix costs more in memory and time than optimism gains.
_MOST_COORDINATES_TO_EXPECT = 2000


class Residual(Stateful):
    """The sum of v = kappa - s, for kappa = loss outer strategy and s = l* outer b(l*).

    As b is the best response, no deviation gains on any s. So the norm of the sum bounds the
    regret however the strategies were chosen and whatever the losses were.
    """

    SAVED = keyed("matrix", "expected", Saved("squared_norm", 0), Saved("squared_steps", 0))

    def __init__(self, coordinates: Coordinates) -> None:
        self.expects = coordinates.size <= _MOST_COORDINATES_TO_EXPECT
        require_matrices(1 + self.expects, coordinates.size, "The response-based learner", self)
        self._coordinates = coordinates
        self.matrix = np.zeros((coordinates.size, coordinates.size))
        # The sum if the last v came again.
        self.expected = np.zeros(self.matrix.shape if self.expects else (0, 0))
        self.squared_norm = self.squared_steps = 0.0

    def add(self, loss: Floats, strategy: Floats, target_loss: Floats) -> tuple[float, float]:
        """Add a round's v, and return its inner products with matrix and expected before it."""
        coordinates = self._coordinates
        kappa = coordinates.of_loss(loss), coordinates.of_strategy(strategy)
        answer = coordinates.of_strategy(coordinates.polytope.minimize(target_loss))
        target = coordinates.of_loss(target_loss), answer
        alignment, expected, squared_step = _add(self.matrix, self.expected, *kappa, *target)
        self.squared_norm = max(0.0, self.squared_norm + 2 * alignment + squared_step)
        self.squared_steps += squared_step
        return alignment, expected

    def move(self, coordinates: Coordinates) -> None:
        """Change to the coordinates of a larger tree."""
        self.matrix = moved(self.matrix, self._coordinates, coordinates)
        self.expects = coordinates.size <= _MOST_COORDINATES_TO_EXPECT
        self.expected = self.matrix.copy() if self.expects else np.zeros((0, 0))
        self._coordinates = coordinates
        self.squared_norm = self.measured_norm() ** 2

    def measured_norm(self) -> float:
        """The norm of the matrix itself, free of the rounding that squared_norm gathers."""
        return math.sqrt(np.vdot(self.matrix, self.matrix))


@compiled
def _add(
    matrix: Floats, expected: Floats, seen: Floats, played: Floats, target: Floats, answer: Floats
) -> tuple[float, float, float]:
    alignment, expected_alignment, step = 0.0, 0.0, np.empty(len(matrix))
    for row in range(len(matrix)):  # Row by row, so that each matrix passes through the cache once.
        entries = matrix[row]
        for column in range(len(matrix)):
            step[column] = seen[row] * played[column] - target[row] * answer[column]
        alignment += float(entries @ step)
        add_multiple(entries, 1.0, step)
        if len(expected):
            hopes = expected[row]
            expected_alignment += float(hopes @ step)
            for column in range(len(matrix)):
                hopes[column] = entries[column] + step[column]
    squared_step = (seen @ seen) * (played @ played) - 2 * (seen @ target) * (played @ answer)
    squared_step += (target @ target) * (answer @ answer)
    return alignment, expected_alignment, max(0.0, float(squared_step))
