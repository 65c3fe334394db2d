"""What every learner offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.numerics import Floats


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Measured bounds on a learner's regret per round, in payoff units.

    float(certificate) is linear_swap_regret.

    Attributes:
        rounds: the number of losses observed.
        linear_swap_regret: an upper bound on the average linear swap regret, whatever the losses
            were. Baselines give the exact value.
        profile_swap_distance: an upper bound on the distance from the average play to play with
            no profile swap regret, in the learner's coordinates. None for baselines.
        loss_set: the set of losses to which that distance is relative.
        worst_case_bound: what the paper's theorem promises in advance for linear_swap_regret.
            None for baselines, and once a loss has broken the theorem's premise.
        estimated: whether the losses were estimated from rewards. The figures then describe the
            estimates, and bound the true regret only in expectation.
    """

    rounds: int
    linear_swap_regret: float
    profile_swap_distance: float | None = None
    loss_set: str | None = None
    worst_case_bound: float | None = None
    estimated: bool = False

    def __float__(self) -> float:
        return self.linear_swap_regret


class Learner(ABC):
    """Plays a sequence-form strategy each round, and then sees the round's whole loss vector."""

    def __init__(self, polytope: SequencePolytope) -> None:
        self.polytope = polytope
        self.rounds = 0
        self._strategy: Floats | None = None
        self._largest_loss = 1e120  # Keeps sums of squares far from overflow.

    def next_strategy(self) -> Floats:
        """This round's strategy, of shape (sequences,). It is the same until observe_loss."""
        if self._strategy is None:
            self._strategy = self._choose()
        return self._strategy.copy()

    def observe_loss(self, loss: ArrayLike) -> None:
        """End the round, in which a strategy x would have lost loss @ x.

        Raises:
            ValueError: the loss has the wrong shape or is not finite. Nothing has changed.
        """
        vector = self.polytope.vector(loss, "loss")
        if np.abs(vector).max() > self._largest_loss:
            raise ValueError(f"The loss has entries beyond {self._largest_loss:g}. Rescale it.")
        self._learn(self.next_strategy(), vector)
        self._strategy = None
        self.rounds += 1

    @abstractmethod
    def certificate(self) -> Certificate:
        """Bounds on the regret over the rounds so far."""

    @abstractmethod
    def _choose(self) -> Floats:
        """Pick the strategy. Called once a round."""

    @abstractmethod
    def _learn(self, strategy: Floats, loss: Floats) -> None:
        """Take in a checked loss."""
