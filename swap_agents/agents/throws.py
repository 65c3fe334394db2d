"""A repeated matrix game, in which each throw is a round whose whole loss is seen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swap_agents.agents.core import Core, EnvId
from swap_agents.agents.host import Choice, Guest, checked_choice
from swap_agents.agents.proposals.throw_proposal import MOST_JOINT_ACTIONS, ThrowProposal
from swap_agents.games.game import Game
from swap_agents.learners.proposals import FixedProposal


class Throws:
    """The rounds of one seat in a repeated matrix game.

    Args:
        forecasting: the agent has the default proposal.
        guest: a live learner. It proposes every throw, and is paid what its own action would
            have earned, so that it goes on learning while it is overruled.

    Attributes:
        guests_throw: the guest's last action and its reward, or None before its first.
        evaluating: the guest must not learn.
    """

    def __init__(self, game: Game, player: int, forecasting: bool, guest: Guest | None) -> None:
        self._game, self._player, self.guest = game, player, guest
        polytope, small = game.polytopes[player], game.terminals <= MOST_JOINT_ACTIONS
        self.forecaster = ThrowProposal(game, player) if forecasting and small else None
        self.listing = FixedProposal(polytope, polytope.uniform())
        self.guests_throw: tuple[int, float] | None = None
        self.evaluating = False

    def attend_to(self, core: Core, env: EnvId) -> None:
        """Each env has its own past throws to forecast from."""
        if self.guest is not None and env != 0:
            raise ValueError("In a repeated_game, envs cannot share a live proposal.")
        if self.forecaster is not None and self.forecaster.attend_to(env):
            core.reconsider()

    def learn(self, core: Core, env: EnvId, actions: Sequence[int]) -> None:
        if self.forecaster is not None:
            self.forecaster.note(actions)
        profile = np.zeros((self._game.players, max(self._game.sequences)))
        for player, action in enumerate(actions):
            profile[player, action + 1] = 1.0
        loss = self._game.profile_loss(self._player, profile)
        if self.guests_throw is not None:
            self.guests_throw = self.guests_throw[0], -float(loss[1 + self.guests_throw[0]])
        core.finish(env, loss)

    def move(self, core: Core, env: EnvId, shown: Any) -> Choice:
        if self.guest is None:
            return core.move_at(env, 0, evaluation=False)
        reward = self.guests_throw[1] if self.guests_throw else None
        legal = self._game.trees[self._player].actions[0]
        choice = checked_choice(self.guest.ask(shown, reward, self.evaluating), legal)
        self.guests_throw, self.listing.behaviour[1:] = (choice[0], 0.0), choice[1]
        core.reconsider()
        return core.move_at(env, 0, False, None if core.tree_learner.overruling else choice)

    def end(self, shown: Any) -> None:
        """The episode is over. With nothing to show, the guest is not told."""
        throw, self.guests_throw = self.guests_throw, None
        if self.guest is not None and throw is not None and shown is not None:
            self.guest.tell_end(shown, throw[1], self.evaluating)
