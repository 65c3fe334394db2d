"""What the guarded learner can be asked to play."""

from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Rule
from swap_agents.storage.state import keyed, shares


@runtime_checkable
class Proposal(Protocol):
    """Anything with these two methods, such as a learner."""

    def next_strategy(self) -> ArrayLike:
        """A sequence-form strategy, of shape (sequences,)."""

    def observe_loss(self, loss: Floats) -> None:
        """Take in the round's loss, or an unbiased estimate of it."""


class FixedProposal(Rule):
    """Always the same behaviour."""

    SAVED = Rule.SAVED | keyed(shares("behaviour"))

    def __init__(self, polytope: SequencePolytope, strategy: Floats) -> None:
        super().__init__(polytope)
        self.behaviour = polytope.to_behaviour(strategy)

    def reconsider(self) -> None:
        self._chosen = False

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.behaviour = polytope.to_behaviour(padded(self.behaviour, polytope.sequences))

    def _choose(self) -> Floats:
        return self.polytope.from_behaviour(self.behaviour)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        """There is nothing to learn."""


class OutsideProposal(Rule):
    """Checks what a user's object proposes. That object's own state is not part of a snapshot."""

    def __init__(self, polytope: SequencePolytope, proposal: Proposal) -> None:
        super().__init__(polytope)
        self._proposal = proposal

    def _choose(self) -> Floats:
        strategy = self.polytope.vector(self._proposal.next_strategy(), "proposed strategy")
        if not self.polytope.contains(strategy, 1e-6):
            raise ValueError(
                "The proposed strategy is not in the polytope: entry 0 must be 1, and each "
                "information set's entries must be >= 0 and sum to their parent's."
            )
        return self.polytope.repair(strategy)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self._proposal.observe_loss(loss.copy())
