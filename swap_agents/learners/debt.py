"""The matrix U: what was played, less the targets."""

import math

import numpy as np

from swap_agents.geometry.coordinates import Coordinates, Projection, project_loss
from swap_agents.geometry.growth import moved
from swap_agents.geometry.tree_passes import best_response
from swap_agents.memory import require_matrices
from swap_agents.numerics import Floats, compiled
from swap_agents.state import Stateful


class Debt(Stateful):
    """The sum of v = kappa - s, for kappa = loss outer strategy and s = l* outer b(l*).

    As b is the best response, no deviation gains on any s. So the norm of the sum bounds the
    regret however the strategies were chosen and whatever the losses were.
    """

    SAVED = ("matrix", "squared_norm", "squared_steps")

    def __init__(self, coordinates: Coordinates) -> None:
        require_matrices(1, coordinates.size, "The response-based learner")
        self._coordinates = coordinates
        self.matrix = np.zeros((coordinates.size, coordinates.size))
        self.squared_norm = 0.0
        self.squared_steps = 0.0

    def add(self, loss: Floats, strategy: Floats, target_loss: Floats) -> float:
        """Add a round's v, and return its inner product with the sum before it."""
        projection = self._coordinates.projection
        alignment, squared_step = _add(self.matrix, projection, loss, strategy, target_loss)
        self.squared_norm = max(0.0, self.squared_norm + 2 * alignment + squared_step)
        self.squared_steps += squared_step
        return alignment

    def move(self, coordinates: Coordinates) -> None:
        """Change to the coordinates of a larger tree."""
        self.matrix = moved(self.matrix, self._coordinates, coordinates)
        self._coordinates = coordinates
        self.squared_norm = self.measured_norm() ** 2

    def measured_norm(self) -> float:
        """The norm of the matrix itself, free of the rounding that squared_norm gathers."""
        return math.sqrt(np.vdot(self.matrix, self.matrix))


@compiled
def _add(
    matrix: Floats, projection: Projection, loss: Floats, strategy: Floats, target_loss: Floats
) -> tuple[float, float]:
    parents, starts, kept, scales, _, _ = projection
    seen, played = project_loss(*projection, loss), scales * strategy[kept]
    target = project_loss(*projection, target_loss)
    answer = scales * best_response(parents, starts, target_loss)[kept]
    alignment = seen @ (matrix @ played) - target @ (matrix @ answer)
    for row in range(len(kept)):
        entries, gained, owed = matrix[row], seen[row], target[row]
        for column in range(len(kept)):
            entries[column] += gained * played[column] - owed * answer[column]
    squared_step = (
        (seen @ seen) * (played @ played)
        - 2 * (seen @ target) * (played @ answer)
        + (target @ target) * (answer @ answer)
    )
    return float(alignment), max(0.0, float(squared_step))
