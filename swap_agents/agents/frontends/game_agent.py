"""What the agents for OpenSpiel share: their arguments, their policies and their opponents."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from swap_agents._support.numerics import Floats
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.open_spiel.export import probabilities_at
from swap_agents.adapters.open_spiel.playable import namer
from swap_agents.adapters.open_spiel.sequence_form import state_namer
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.tensors import observer
from swap_agents.adapters.open_spiel.time_steps import own_view
from swap_agents.agents.episodes import Turn
from swap_agents.agents.frontends.agent import agent_options
from swap_agents.agents.frontends.game_seat import GameSeat
from swap_agents.agents.history_tree import Round
from swap_agents.agents.observations import Sight, checked_reward
from swap_agents.agents.policies import policy_of, strategy_reader
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.errors import GameError, checking_keywords
from swap_agents.games.player import PlayerTree, Policy
from swap_agents.learners.approachability.budget import InnerSolver
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import LearnerName


class GameAgent(GameSeat):
    """See OpenSpielAgent."""

    # These are made from the first state shown, since a saved agent may not have its game.
    _namer: Any = None
    _observer: Any = None
    _kind: Any = None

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
        options = agent_options(locals())
        source: Any = game
        if isinstance(source, Integral):  # QLearner's order: player_id, num_actions.
            source, player_id, num_actions = None, int(source), player_id or num_actions
        if player_id is None:
            raise ValueError("Say which player the agent is, with player_id.")
        self._take_seat(player_id)
        self._equip(as_source(source, zero_sum), options, num_actions, whole=opponents is not None)
        self.set_opponents(opponents)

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
        return policy_of(self._core, kind, self._survey)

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

    def sight_of(self, observation: Any, legal: tuple[int, ...]) -> Sight:
        sight, width = Sight(observation, legal), self._core.values.linear.width
        within = 0 <= min(legal) <= max(legal) < self.description.actions
        if not within or width not in (0, len(sight.vector)):
            raise self.stranger()
        return sight

    def node_of(self, state: Any, legal: tuple[int, ...]) -> int:
        own, self._namer = (
            self.game.trees[self.seat],
            self._namer or namer(self.game, state.get_game()),
        )
        node = own.positions.get(self._namer(state, self.seat))
        if node is None or own.actions[node] != legal:
            raise self.stranger()
        return node

    def stranger(self) -> GameError:
        name = self.description.name or f"a game of {self.description.actions} actions"
        return GameError(
            f"This is no state of player {self.seat} in {name}. Make the agent and the "
            "environment from the same game."
        )

    def observe(self, state: Any) -> Any:
        self._observer = self._observer or observer(
            state.get_game(), self._core.values.linear.width
        )
        return self._observer(state, self.seat)

    def return_so_far(self, state: Any) -> float:
        """Some games have no returns until they end."""
        kind = self._kind = self._kind or state.get_game().get_type()
        return state.returns()[self.seat] if kind.reward_model == kind.RewardModel.REWARDS else 0.0

    def _survey(self) -> tuple[PlayerTree, dict[str, Turn]] | None:
        if not (self._source or self.description.text or self._game):
            return None
        turns: dict[str, Turn] = {}

        def visit(state: Any, player: int, name: str) -> None:
            if player == self.seat and name not in turns:
                turns[name] = StateTurn(self, state.clone())

        if (game := tree_if_within(self.open_game(), Limits(), visit)) is None:
            return None
        self._game = self._game or game
        own = self.game.trees[self.seat]
        # The one state of a payoff table has a name of ours.
        return own, dict(zip(own.states, turns.values(), strict=True)) if len(turns) == 1 else turns


class StateTurn(Turn):
    """Of a state it reads only the agent's own information state and return."""

    def __init__(self, agent: GameAgent, state: Any, total: float | None = None) -> None:
        """The total is the return of a game that has ended, whose state may be unknown."""
        self._agent, self._state, self._total = agent, state, total
        self.last = total is not None
        self.actions = () if self.last else tuple(state.legal_actions(agent.seat))
        self.moving = len(self.actions) > 0
        self.first = self.moving and not state.move_number()

    def reward(self, paid: float) -> float:
        total = self._total if self.last else self._agent.return_so_far(self._state)
        return checked_reward(total) - paid

    def sight(self) -> Sight:
        return self._agent.sight_of(self._agent.observe(self._state), self.actions)

    def shown(self) -> Any:
        """A live learner must be shown some last time step, even if the bot was not."""
        return own_view(
            self._state or self._agent.open_game().new_initial_state(), self._agent.seat
        )

    def advice(self, proposal: Any) -> Any:
        state, seat = self._state, self._agent.seat
        if hasattr(proposal, "action_probabilities"):
            return probabilities_at(proposal, state, seat)
        return proposal(state_namer(state.get_game())(state, seat), list(self.actions))

    def node(self, last: int) -> int:
        return self._agent.node_of(self._state, self.actions)

    def throw(self, before: Sequence[float]) -> tuple[Sequence[float], Sequence[int] | None]:
        state = self._state
        number = state.move_number() if state else -1
        follows = list(before) == [number - 1]
        return [number], state.history()[-self._agent.game.players :] if follows else None
