"""The certificate of a learner that has no bound of its own to offer."""

import math
from abc import abstractmethod

from swap_agents._support.numerics import Floats
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import keyed


class Baseline(Learner):
    """Certifies by measuring its exact regret, which costs sequences^2 a round."""

    SAVED = Learner.SAVED | keyed("_meter", "estimated")

    _payoff_range = math.inf

    def __init__(self, polytope: SequencePolytope, certify: bool) -> None:
        super().__init__(polytope)
        self._meter = RegretMeter(polytope) if certify else None
        self.estimated = False

    def certificate(self) -> Certificate:
        if self._meter is None:
            raise ValueError("This learner was made with certify=False, so it kept no record.")
        regret = self._meter.regret_bound()
        if not self.estimated:
            return Certificate(rounds=self.rounds, linear_swap_regret=regret, best_estimate=regret)
        regret = min(regret, self._payoff_range)
        return Certificate(rounds=self.rounds, linear_swap_regret=regret, estimated=True)

    def widen(self, payoff_range: float) -> None:
        self._payoff_range = payoff_range

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        if self._meter is not None:
            self._meter.grow(polytope)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self.estimated |= estimated
        if self._meter is not None:
            self._meter.add(loss, strategy)
        self._update(strategy, loss)

    @abstractmethod
    def _update(self, strategy: Floats, loss: Floats) -> None:
        """Update the regrets."""
