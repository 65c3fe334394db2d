"""The reduction of Gordon, Greenwald and Marks, "No-Regret Learning in Convex Games"."""

import numpy as np

from swap_agents.geometry.fixed_point import fixed_point
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baseline import Baseline
from swap_agents.learners.deviation_regrets import fill_deviation, update_choices
from swap_agents.memory import require_matrices
from swap_agents.numerics import Floats


class FixedPointLearner(Baseline):
    """Learns a linear deviation by CFR+ and plays its fixed point. On a simplex it is Blum-Mansour.

    Args:
        predictive: expect the last regrets again.
    """

    def __init__(
        self, polytope: SequencePolytope, *, predictive: bool = True, certify: bool = True
    ) -> None:
        super().__init__(polytope, certify)
        sequences, sets = polytope.sequences, len(polytope.parents)
        require_matrices(4, sequences, "GGM")
        self._predictive = predictive
        uniform = polytope.to_behaviour(np.zeros(sequences))
        self._choices = np.repeat(uniform[:, np.newaxis], sequences, axis=1), np.zeros((sets, sets))
        self._regrets = np.zeros((sequences, sequences)), np.zeros((sets, sets))
        self._matrix = np.empty((sequences, sequences))
        self._point = polytope.uniform()

    def _choose(self) -> Floats:
        fill_deviation(self.polytope.parents, self.polytope.starts, self._choices, self._matrix)
        self._point = fixed_point(self.polytope, self._matrix, self._point)
        return self._point

    def _update(self, strategy: Floats, loss: Floats) -> None:
        update_choices(
            self.polytope.parents,
            self.polytope.starts,
            loss,
            strategy,
            self._choices,
            self._regrets,
            self._predictive,
            self._matrix,
        )
