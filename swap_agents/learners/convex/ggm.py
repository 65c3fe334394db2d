"""GGM on a product of simplices, boxes and l1 balls, each of which is the image of simplices."""

import contextlib
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.ggm import GGMLearner
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.measures.convex_regret import linear_regret
from swap_agents.sets.convex_set import ConvexSet
from swap_agents.sets.shapes import Box, L1Ball, Simplex


class ConvexGGMLearner(Learner):
    """It learns the maps in which each factor's output mixes maps that read one factor each.

    Those are all the affine maps of a simplex, a box or one l1 ball. On the product of the two
    balls they hold those of the paper's lower bound, but not every map from the cube into the l1
    ball. The certificate is for all affine maps.

    Args:
        losses: is not needed, and is taken so that one call can make any learner.
    """

    def __init__(
        self, strategies: ConvexSet, losses: ConvexSet | None = None, predictive: bool = True
    ) -> None:
        factors = strategies.factors()
        if not all(isinstance(each, Simplex | Box | L1Ball) for each in factors):
            needs = "a simplex, a box, an l1 ball or a product of them"
            raise GameError(f"On a set, ggm needs {needs}.")
        super().__init__(strategies.dimension)
        corners = [np.asarray(each.vertices()) for each in factors]
        polytope = SequencePolytope([0] * len(corners), list(map(len, corners)))
        self._set = strategies
        self._inner = GGMLearner(polytope, predictive=predictive, certify=False)
        self._image = np.vstack([np.zeros(strategies.dimension), block_diag(*corners)])
        # The sum of each loss times the strategy's weights on the set's corners.
        self._totals = np.zeros(strategies.corners.shape)
        self._widest, self.estimated = 0.0, False

    def certificate(self) -> Certificate:
        regret, exact = self._widest, None
        with contextlib.suppress(GameError):  # Too large to measure, and only the range is known.
            totals = self._totals / max(self.rounds, 1)
            regret = exact = linear_regret(self._set, self._set.corners, totals)
        known = Certificate(rounds=self.rounds, linear_swap_regret=regret, estimated=self.estimated)
        return replace(known, best_estimate=None if self.estimated else exact).within(self._widest)

    def _choose(self) -> Floats:
        return np.asarray(self._inner.next_strategy() @ self._image)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self._widest = max(self._widest, self._set.width(loss))
        along = self._set.frame[1:] @ np.append(1.0, strategy)
        self._totals += np.outer(np.append(1 - along.sum(), along), loss)
        self.estimated |= estimated
        self._inner.observe_checked(self._image @ loss, estimated)
