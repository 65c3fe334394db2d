"""What every learner offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from swap_agents.geometry.growth import extended
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.numerics import Floats, checked_vector
from swap_agents.storage.state import Keys, Saved, Stateful, tally


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Measured bounds on a learner's regret per round, in payoff units.

    float(certificate) is linear_swap_regret.

    Attributes:
        rounds: the number of losses observed.
        linear_swap_regret: an upper bound on the average linear swap regret, whatever the losses
            were. Baselines give the exact value.
        polynomial_swap_regret: the same for the polynomial learner's own deviations.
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
    polynomial_swap_regret: float | None = None
    profile_swap_distance: float | None = None
    loss_set: str | None = None
    worst_case_bound: float | None = None
    estimated: bool = False

    def __float__(self) -> float:
        return float(self.linear_swap_regret)


class Rule(Stateful, ABC):
    """Plays a strategy each round, and then sees the round's whole loss vector."""

    SAVED: ClassVar[Keys] = {
        "rounds": tally("rounds"),
        "strategy": Saved("_strategy"),
        "chosen": Saved("_chosen"),
    }

    polytope: SequencePolytope

    def __init__(self, domain: SequencePolytope | int) -> None:
        """Take the polytope, or for a set that is no game's, the length of its vectors."""
        if isinstance(domain, SequencePolytope):
            self.polytope, domain = domain, domain.sequences
        self.rounds = 0
        self._strategy = np.zeros(domain)
        self._chosen = False
        self._largest_loss = 1e120  # Keeps sums of squares far from overflow.

    def next_strategy(self) -> Floats:
        """This round's strategy. It is the same until observe_loss."""
        return self._current().copy()

    def observe_loss(self, loss: ArrayLike, *, estimated: bool = False) -> None:
        """End the round, in which a strategy x would have lost loss @ x.

        Args:
            estimated: the vector is an unbiased estimate, and may lie far outside the loss set.

        Raises:
            ValueError: the loss has the wrong shape or is not finite. Nothing has changed.
        """
        vector = checked_vector(loss, len(self._strategy), "loss", self._largest_loss)
        self.observe_checked(vector, estimated)

    def observe_checked(self, loss: Floats, estimated: bool) -> None:
        """observe_loss for a vector that the library made, and that nobody will change."""
        self._learn(self._current(), loss, estimated)
        self._chosen = False
        self.rounds += 1

    def grow(self, polytope: SequencePolytope) -> None:
        """Add information sets at the end of the tree, as if play there had been uniform."""
        self.polytope = polytope
        self._strategy = extended(self._strategy, polytope)

    def _current(self) -> Floats:
        if not self._chosen:
            self._strategy = self._choose()
            self._chosen = True
        return self._strategy

    @abstractmethod
    def _choose(self) -> Floats:
        """Pick the strategy. Called once a round."""

    @abstractmethod
    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        """Take in a checked loss."""


class Learner(Rule):
    """A rule of play that can vouch for its regret."""

    @abstractmethod
    def certificate(self) -> Certificate:
        """Bounds on the regret over the rounds so far."""

    def next_mixture(self) -> tuple[Floats, Floats]:
        """This round's strategy as weights (k,) over points (k, length) to draw from."""
        return np.ones(1), self.next_strategy()[np.newaxis]

    def widen(self, payoff_range: float) -> None:
        """Learn that payoffs spread this far. Most learners have no use for that."""
