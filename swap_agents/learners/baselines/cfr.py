"""CFR, CFR+ and predictive CFR+."""

import math

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.baseline import Baseline
from swap_agents.learners.baselines.regret_matching import match_regrets
from swap_agents.storage.state import keyed, shares


class CFRLearner(Baseline):
    """Regret matching at every information set. It has no coarse regret, but may have swap regret.

    Args:
        plus: clip regrets at 0.
        predictive: expect the last loss again.
    """

    SAVED = Baseline.SAVED | keyed("_regrets", shares("_behaviour"))

    def __init__(
        self, polytope: SequencePolytope, *, plus: bool, predictive: bool, certify: bool = True
    ) -> None:
        super().__init__(polytope, certify)
        self._floor = 0.0 if plus else -math.inf  # Not a flag, since old pickles hold it so.
        self._predictive = predictive
        self._regrets = np.zeros(polytope.sequences)
        self._behaviour = polytope.to_behaviour(self._regrets)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._regrets = padded(self._regrets, polytope.sequences)
        self._behaviour = polytope.to_behaviour(padded(self._behaviour, polytope.sequences))

    def _choose(self) -> Floats:
        return self.polytope.from_behaviour(self._behaviour)

    def _update(self, strategy: Floats, loss: Floats) -> None:
        tree, rules = self.polytope, (self._floor == 0, self._predictive)
        matcher = tree.parents, tree.starts, self._behaviour, self._regrets, *rules
        match_regrets(matcher, loss.copy(), np.empty(len(loss)))
