"""Where a decision sits: in a game's whole tree, or in the stage game of a repeated one."""

from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents.episodes import Episode, Move
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.games.endings import Endings
from swap_agents.games.game import Game, Terminals
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import Policy
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Saved, Stateful, keyed


class Tree(Stateful):
    """The decisions that the guard works on.

    Attributes:
        round: what the guard counts as one: "episode", "step", or "auto" while that is open.
        setting: the part of the tree that the guard has taken in.
        actions: how many the game has.
        capacity: the most sequences that the tree can come to have.
        complete: whether it holds every decision.
        known: the whole loss, while the others' policies are known.
        endings: those that the rules allow, if the agent uses the rules.
        trusted: whether every episode so far has had one of them.
        adapts: whether each move's whole loss is seen, so that even an evaluation should adapt.
        improvises: whether its decisions hide history that the value learner goes by.
        discount, centre: for the value learner, which takes the centre from each reward.
    """

    round = "episode"
    setting: Setting
    actions: int
    capacity: int
    known: Floats | None = None
    endings: Endings | None = None
    trusted = False
    complete, adapts, improvises = True, False, False
    discount, prior = 1.0, 0.0

    @property
    def exact(self) -> bool:
        """Whether the next round's whole loss will be seen, so that there is no need to explore."""
        revealed = self.trusted and self.endings is not None and self.endings.exact
        return self.adapts or self.known is not None or revealed

    @property
    def modelled(self) -> bool:
        """Whether the agent learns what the others do from the rules."""
        return self.trusted and self.endings is not None and self.known is None

    @property
    def centre(self) -> float:
        return 0.0

    @property
    def standoff(self) -> float:
        """From 0 to 1: how far play has settled on one outcome, in a game with much left to see."""
        return 0.0

    def polytope(self) -> SequencePolytope:
        """With the decisions that the guard has yet to take in."""
        return self.setting.polytope

    def locate(self, episode: Episode, turn: Turn) -> Move | None:
        """The turn's decision, or None if there is nothing to decide."""
        raise NotImplementedError

    def policy(self, strategy: Floats) -> Policy:
        raise NotImplementedError

    def moves(self) -> list[Move]:
        """Every decision, if they can be told without an observation."""
        return []

    def guess(self, episode: Episode, turn: Turn, values: ValueLearner) -> Move | None:
        """As locate, in an evaluation, which may not show where its episodes end."""
        return self.locate(episode, turn)

    def continues(self, episode: Episode, turn: Turn, move: Move | None) -> bool:
        """Whether the turn can come next in this episode."""
        return True

    def seems_endless(self, episode: Episode) -> bool:
        """Whether the loop seems never to show an episode's end."""
        return False

    def reward(self, episode: Episode, turn: Turn) -> float:
        return turn.reward(episode.paid)

    def loss(self, episode: Episode) -> Floats | None:
        """The whole loss of the round that has just ended, if it is known."""
        return self.known

    def settle(self, episode: Episode, following: Move | None) -> list[Any] | None:
        """Take in that the last move's reward is whole, and what follows it.

        Returns:
            None, unless the tree has started afresh. Then, the moves to count as its first rounds.
        """
        return None

    def admit(self, episode: Episode, move: Move, values: ValueLearner) -> bool:
        """Let the decision join the tree if it has earned that, and say whether it did."""
        return False

    def note(self, episode: Episode, move: Move, odds: list[float]) -> None:
        """Take in the odds with which a move was drawn."""

    def grow(self, rounds: int) -> bool:
        """Add to the setting what has joined, if that is due, and say whether it did."""
        return False


class WholeTree(Tree):
    """A game that is small enough to keep."""

    SAVED = keyed(Saved("trusted", optional=True))

    def __init__(self, game: Game, player: int, terminals: Terminals | None = None) -> None:
        self.endings, self.trusted = terminals and Endings(game, player, terminals), bool(terminals)
        self.game, self.player, self.own = game, player, game.trees[player]
        self.setting = Setting.of_player(game, player)
        self.capacity = self.own.polytope.sequences
        self.actions = 1 + max(map(max, self.own.actions), default=0)
        uniform = Mixture.uniform(game).profiles[0]
        self.prior = -float(game.profile_loss(player, uniform) @ uniform[player, : self.capacity])
        self._blank, self._menus = np.zeros(0), [np.array(each) for each in self.own.actions]

    def locate(self, episode: Episode, turn: Turn) -> Move:
        return self._move(turn.node(episode.parent or 0))

    def moves(self) -> list[Move]:
        return list(map(self._move, range(len(self._menus))))

    def _move(self, node: int) -> Move:
        code, first = (node + 1) * 0x9E3779B97F4A7C15 % 2**60 | 1, self.own.polytope.spans[node][1]
        return Move(self._blank, code, 0, self._menus[node], 0, 0.0, first)

    def policy(self, strategy: Floats) -> Policy:
        return self.own.to_policy(strategy)

    def continues(self, episode: Episode, turn: Turn, move: Move | None) -> bool:
        return move is None or episode.parent in (0, self.own.polytope.before[move.sequence])


class StageGame(WholeTree):
    """A repeated matrix game, in which each throw is a round whose whole loss is seen."""

    round, adapts = "step", True

    def continues(self, episode: Episode, turn: Turn, move: Move | None) -> bool:
        episode.mark, episode.throw = turn.throw(episode.mark)
        return episode.held is None or episode.throw is not None

    def reward(self, episode: Episode, turn: Turn) -> float:
        return 0.0

    def loss(self, episode: Episode) -> Floats:
        profile = np.zeros((self.game.players, max(self.game.sequences)))
        for player, action in enumerate(episode.throw or ()):
            profile[player, action + 1] = 1.0
        return self.game.profile_loss(self.player, profile)
