"""What every learner offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats, checked_vector
from swap_agents.geometry.growth import extended
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.former_names import ATTRIBUTES
from swap_agents.storage.state import Stateful, keyed, tally


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """A learner's regret per round, in payoff units. Printed, it is a sentence.

    float(certificate) is linear_swap_regret. No figure of regret exceeds the payoff range.

    Attributes:
        rounds: the number of losses observed.
        linear_swap_regret: the cautious figure. With exact losses it is an upper bound on the
            average linear swap regret, whatever they were. The guarded learner, the baselines and
            all agents give the exact value. From rewards it is an estimate that errs on the high
            side, but never above the highest payoff less the mean return.
        best_estimate: the likeliest value of the true regret. None where only a bound is known.
        coverage: the share of an agent's decisions in training that the figures cover. Where the
            highest payoff is unknown, it is at most the share of the tree's leaves that were tried.
        overruled: the rounds in which the guard took a share of the play from the proposal.
        polynomial_swap_regret: as linear_swap_regret, for the polynomial learner's deviations.
        profile_swap_distance: an upper bound on the distance from the average play to play with
            no profile swap regret, in the learner's coordinates. None for baselines.
        loss_set: the losses to which that distance is relative: "game", "polar", or "seen", the
            hull of the game's and those observed. On a set and for polynomial, "given" or "ball".
        worst_case_bound: what the paper's theorem promises in advance for linear_swap_regret, or
            its polynomial theorem for polynomial_swap_regret.
            None for baselines, and once a loss has broken the theorem's premise.
        estimated: whether the losses were estimated from rewards. linear_swap_regret is then no
            bound: a learner gives its regret on the estimates. The three fields above are None.
    """

    rounds: int
    linear_swap_regret: float
    best_estimate: float | None = None
    coverage: float = 1.0
    overruled: int = 0
    polynomial_swap_regret: float | None = None
    profile_swap_distance: float | None = None
    loss_set: str | None = None
    worst_case_bound: float | None = None
    estimated: bool = False

    def __float__(self) -> float:
        return float(self.linear_swap_regret)

    def __str__(self) -> str:
        if not self.rounds:
            return "No round has been completed, so there is no regret to report."
        cautious, likeliest = f"{self.linear_swap_regret:.3g}", self.best_estimate
        if not self.estimated:
            gain = f"{'at most ' * (likeliest is None)}{cautious} a round"
        elif likeliest is None:
            gain = f"{cautious} a round, going by estimates of the losses"
        else:
            gain = f"about {likeliest:.3g} a round (a cautious estimate is {cautious})"
        opening = f"Over {_rounds(self.rounds)}, the best swap in hindsight would have gained"
        parts = [f"{opening} {gain}"]
        if self.coverage < 1:
            parts.append(f"this covers {min(self.coverage, 0.999):.1%} of the agent's decisions")
        if self.overruled:
            parts.append(f"the guard overruled the proposal in {_rounds(self.overruled)}")
        return "; ".join(parts) + "."

    def within(self, payoff_range: float) -> "Certificate":
        """With each figure of regret cut to the most that a deviation can gain in a round."""
        names = "linear_swap_regret", "best_estimate", "polynomial_swap_regret", "worst_case_bound"
        figures = {name: getattr(self, name) for name in names if getattr(self, name)}
        cut: dict[str, Any] = {name: min(each, payoff_range) for name, each in figures.items()}
        return replace(self, **cut)


def _rounds(count: int) -> str:
    return f"{count:,} round{'s' * (count != 1)}"


class Rule(Stateful, ABC):
    """Plays a strategy each round, and then sees the round's whole loss vector."""

    SAVED = keyed(tally("rounds"), "_strategy", "_chosen")

    polytope: SequencePolytope

    def __init__(self, domain: SequencePolytope | int) -> None:
        """Take the polytope, or for a set that is no game's, the length of its vectors."""
        if isinstance(domain, SequencePolytope):
            self.polytope, domain = domain, domain.sequences
        self.rounds = 0
        self._strategy = np.zeros(domain)
        self._chosen = False
        self._largest_loss = 1e120  # Keeps sums of squares far from overflow.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({ATTRIBUTES.get(name, name): value for name, value in state.items()})

    def next_strategy(self) -> Floats:
        """Choose this round's strategy. It is the same until observe_loss.

        Returns:
            A sequence-form strategy, or a point of the set.

        Example:
            >>> import swap_agents as sa
            >>> sa.make_learner("matrix_pd", 0).next_strategy()
            array([1. , 0.5, 0.5])
        """
        return self._current().copy()

    def observe_loss(self, loss: ArrayLike, *, estimated: bool = False) -> None:
        """End the round, in which a strategy x would have lost loss @ x.

        Args:
            estimated: the vector is an unbiased estimate, and may lie far outside the loss set.

        Raises:
            ValueError: the loss has the wrong shape or is not finite. Nothing has changed.

        Returns:
            None.

        Example:
            >>> import swap_agents as sa
            >>> learner = sa.make_learner("matrix_pd", 0, "cfr")
            >>> learner.observe_loss([0, 1, 0])
            >>> learner.next_strategy()
            array([1., 0., 1.])
        """
        vector = checked_vector(loss, len(self._strategy), "loss", self._largest_loss)
        self.observe_checked(vector, estimated)

    def observe_checked(self, loss: Floats, estimated: bool, played: Floats | None = None) -> None:
        """observe_loss for a vector that the library made, and that nobody will change.

        Args:
            played: the strategy that met the loss, if it is from an earlier round.
        """
        current = self._current()
        self._learn(current if played is None else played, loss, estimated)
        self._chosen = False
        self.rounds += 1

    def reconsider(self) -> None:
        """Choose this round's strategy again, if that rests on something outside the rule."""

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
    """Plays a strategy each round, sees its whole loss, and can vouch for its regret."""

    @abstractmethod
    def certificate(self) -> Certificate:
        """Report the regret of the rounds so far.

        Returns:
            Its figures, per round.

        Example:
            >>> import swap_agents as sa
            >>> learner = sa.make_learner("matrix_pd", 0)
            >>> learner.observe_loss([0, 1, 0])
            >>> print(learner.certificate())
            Over 1 round, the best swap in hindsight would have gained 0.5 a round.
        """

    def next_mixture(self) -> tuple[Floats, Floats]:
        """Give this round's strategy as points to draw from. next_strategy is their mean.

        Against nonlinear deviations, the guarantee is for drawing one of these points.

        Returns:
            The weights, of shape (k,), and the points, of shape (k, length).

        Example:
            >>> import swap_agents as sa
            >>> weights, points = sa.make_learner(sa.sets.Simplex(3), degree=2).next_mixture()
            >>> points.shape == (len(weights), 3)
            True
        """
        return np.ones(1), self.next_strategy()[np.newaxis]

    def widen(self, payoff_range: float) -> None:
        """Learn that payoffs spread this far. Most learners have no use for that."""

    def expect_sample(self, chances: Floats, highest: float, patient: bool) -> None:
        """Learn which strategy the next estimate was drawn from, and the best return seen.

        Args:
            patient: whether a false alarm would cost more than a late one, however small the tree.
        """
