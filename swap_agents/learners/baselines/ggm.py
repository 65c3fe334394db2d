"""The reduction of Gordon, Greenwald and Marks, "No-Regret Learning in Convex Games"."""

import numpy as np

from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats
from swap_agents.geometry.fixed_point import fixed_point
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.baseline import Baseline
from swap_agents.learners.baselines.deviation_regrets import fill_deviation, update_choices
from swap_agents.storage.state import keyed, shares


class GGMLearner(Baseline):
    """Learns a linear deviation by CFR+ and plays its fixed point. On a simplex it is Blum-Mansour.

    Args:
        predictive: expect the last regrets again.
    """

    SAVED = Baseline.SAVED | keyed(shares("_choices"), "_regrets")

    def __init__(
        self, polytope: SequencePolytope, *, predictive: bool = True, certify: bool = True
    ) -> None:
        super().__init__(polytope, certify)
        self._predictive = predictive
        self._strategy = polytope.uniform()
        self._choices = self._regrets = np.zeros((1, 1)), np.zeros((0, 0))
        self._fit_tree()

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._fit_tree()

    def _fit_tree(self) -> None:
        """Add the decisions that are new, each acting uniformly."""
        sequences, sets = self.polytope.sequences, len(self.polytope.parents)
        require_matrices(4, sequences, "GGM", self)
        act, ask = self._choices
        uniform = self.polytope.uniform_behaviour()
        self._choices = np.repeat(uniform[:, np.newaxis], sequences, 1), padded(ask, sets, sets)
        self._choices[0][: len(act), : len(act)] = act
        act, ask = self._regrets
        self._regrets = padded(act, sequences, sequences), padded(ask, sets, sets)
        self._matrix = np.empty((sequences, sequences))

    def _choose(self) -> Floats:
        fill_deviation(self.polytope.parents, self.polytope.starts, self._choices, self._matrix)
        return fixed_point(self.polytope, self._matrix, self._strategy)

    def _update(self, strategy: Floats, loss: Floats) -> None:
        deviator = self._choices, self._regrets, self._predictive, self._matrix
        update_choices(self.polytope.parents, self.polytope.starts, deviator, loss, strategy)
