"""What the agents for OpenSpiel share: their arguments, their policies and their opponents."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy

from swap_agents._support.numerics import Floats
from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.open_spiel.turns import survey
from swap_agents.agents import settings
from swap_agents.agents.frontends.agent import agent_options
from swap_agents.agents.frontends.game_seat import GameSeat
from swap_agents.agents.history_tree import Round
from swap_agents.agents.policies import policy_of, strategy_reader
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.errors import check_count, checking_keywords
from swap_agents.games.game import Game
from swap_agents.games.player import PlayerTree, Policy
from swap_agents.learners.approachability.budget import InnerSolver
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import LearnerName


class GameAgent(GameSeat):
    """See OpenSpielAgent."""

    @checking_keywords
    def __init__(
        self,
        game: GameSource | int | None = None,
        player_id: int | None = None,
        seed: int | None = 0,
        *,
        num_actions: int | None = None,
        round: Round = "auto",
        max_sequences: int | None = None,
        use_rules: bool = True,
        method: LearnerName = "guarded",
        proposal: object = None,
        opponents: object = None,
        exploration: float | None = None,
        zero_sum: bool = False,
        loss_set: LossSetName | None = None,
        preconditioned: bool | None = None,
        inner_solver: InnerSolver | None = None,
        inner_tolerance: float | None = None,
        degree: int | None = None,
        predictive: bool | None = None,
        certify: bool | None = None,
    ) -> None:
        if not isinstance(use_rules, bool | np.bool_):
            raise ValueError(f"use_rules must be True or False, not {use_rules!r}.")
        options = agent_options(locals()) | {"use_rules": bool(use_rules)}
        source: Any = game
        if isinstance(source, Integral):  # QLearner's order: player_id, num_actions.
            source, player_id, num_actions = None, int(source), player_id or num_actions
        if player_id is None:
            raise ValueError("Say which player the agent is, with player_id.")
        check_count("player_id", player_id, least=0)
        if isinstance(proposal, JointRLAgentPolicy):
            self._warn_once(
                "A policy is read only once. To guard an agent that goes on learning, pass the "
                "agent itself as the proposal."
            )
        source, whole = as_source(source, zero_sum), opponents is not None
        view = self._view_of(source, int(player_id), options, num_actions, whole)
        if view.terminals and method == "guarded" and proposal is None and exploration is None:
            options["exploration"] = settings.RULES_EXPLORATION
        self._sit(view, options)
        self._know(opponents)

    @property
    def game(self) -> Game:
        """The game of one round in sequence form. For a repeated_game, that is the stage game.

        Where the agent does not keep the whole tree, it is loaded now, as by load_game.
        """
        return self._view.game

    def policy(self, kind: PolicyKind = "current") -> Policy:
        """Read the agent's policy.

        For a game that load_game refuses, the keys are digests of the histories in the guard's
        tree. OpenSpiel's RLAgentPolicy then gives the policy at any state.

        Args:
            kind: "current" is what evaluation plays, and "training" adds exploration. "average" is
                the mean of the current strategies, which is the one to use after self-play.

        Returns:
            A map from each of its information states to {action: probability}.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("kuhn_poker", 0).policy()["2pb"]
            {0: 0.5, 1: 0.5}
        """
        return policy_of(self._core, kind, lambda: survey(self._view))

    def strategy_reader(self, tree: PlayerTree) -> Callable[[], Floats] | None:
        return strategy_reader(self._core, tree)

    def set_opponents(self, policies: object) -> None:
        """Learn from the exact loss against these policies, without exploring, until told others.

        It needs the whole tree. An agent that had not kept it starts afresh, with a warning.

        Args:
            policies: an OpenSpiel policy for all players, or a list or dict that gives each other
                player's policy under its number. None returns to learning from rewards.

        Returns:
            None.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("biased_shapley", 0).set_opponents({1: {"start": {0: 1}}})
        """
        self._know(policies)
