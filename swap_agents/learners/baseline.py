"""The certificate of a learner that has no bound of its own to offer."""

from abc import abstractmethod

from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.measures.regret import RegretMeter
from swap_agents.numerics import Floats


class Baseline(Learner):
    """Certifies by measuring its exact regret, at a cost of sequences^2 a round unless told not to."""

    def __init__(self, polytope: SequencePolytope, certify: bool) -> None:
        super().__init__(polytope)
        self._meter = RegretMeter(polytope) if certify else None

    def certificate(self) -> Certificate:
        if self._meter is None:
            raise ValueError("This learner was made with certify=False, so it kept no record.")
        regret = self._meter.linear_swap_regret() if self.rounds else 0.0
        return Certificate(rounds=self.rounds, linear_swap_regret=regret)

    def _learn(self, strategy: Floats, loss: Floats) -> None:
        if self._meter is not None:
            self._meter.add(loss, strategy)
        self._update(strategy, loss)

    @abstractmethod
    def _update(self, strategy: Floats, loss: Floats) -> None:
        """Update the regrets."""
