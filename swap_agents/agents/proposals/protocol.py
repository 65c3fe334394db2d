"""What the core asks of a proposal, whether it is ours or a user's."""

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents.episodes import Choice, Episode, Move
from swap_agents.agents.estimates import Estimates
from swap_agents.agents.trees import Tree
from swap_agents.learners.interface import Rule
from swap_agents.storage.state import keyed, shares


class Proposal(Rule):
    """A rule on the guard's tree, which is also told of single decisions.

    Attributes:
        listed: whether the rule's strategy is what it plays. A live learner's is not known.
    """

    listed = True

    @property
    def steady(self) -> bool:
        """Whether it is so hard to lead on that the guard should wait for clear evidence."""
        return False

    def reconsider(self) -> None:
        self._chosen = False

    def join(self, move: Move, turn: Turn) -> None:
        """Take in a decision that has joined the tree."""

    def attend(self, episode: Episode, move: Move, turn: Turn) -> bool:
        """A round starts with this decision. Say whether that changes the strategy."""
        return False

    def odds(self, episode: Episode, move: Move, turn: Turn) -> list[float] | None:
        """At a decision beyond the tree. None leaves it to the value learner."""
        return None

    def choose(self, episode: Episode, turn: Turn) -> Choice | None:
        """An action that it has drawn by itself."""
        return None

    def leave(self, episode: Episode, turn: Turn) -> None:
        """The episode has ended, or goes on without this proposal."""

    def review(self, moves: list[Move]) -> None:
        """The value learner has learnt from these moves."""

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        """Multiply what it has learnt by 1 + sigma times a normal draw."""

    def hear(self, ending: int, random: np.random.Generator) -> None:
        """An episode has had this of the endings that the rules allow."""

    def mean_loss(self) -> Floats | None:
        """Over all rounds so far, if it has a model that tells."""
        return None

    def hand_over(self, estimates: Estimates) -> None:
        """The rules have failed. The estimates hold what the rewards alone have shown."""

    def see(self, episode: Episode, loss: Floats) -> None:
        """A round has ended with this whole loss, which comes next."""


class Listing(Proposal):
    """Its strategy is a list of odds, which are written one decision at a time."""

    SAVED = Rule.SAVED | keyed(shares("_behaviour"))

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree.setting.polytope)
        self._behaviour = np.ones(tree.capacity)
        self._behaviour[: self.polytope.sequences] = self.polytope.uniform_behaviour()

    def _write(self, move: Move, odds: Floats | list[float]) -> None:
        self._behaviour[move.sequence : move.sequence + len(odds)] = odds

    def _choose(self) -> Floats:
        return self.polytope.from_behaviour(self._behaviour)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        """The odds do not go by losses."""
