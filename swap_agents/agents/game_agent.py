"""What the agents for OpenSpiel share: their arguments, their policies and their opponents."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from swap_agents._support.numerics import Floats
from swap_agents.adapters.arrays import ONLY_STATE, is_payoff_table
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.open_spiel.export import probabilities_at
from swap_agents.adapters.open_spiel.policies import opponent_strategies
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.tensors import observer
from swap_agents.adapters.open_spiel.time_steps import own_view
from swap_agents.agents.agent import agent_options
from swap_agents.agents.core import EnvId
from swap_agents.agents.game_core import GameCoreAgent
from swap_agents.agents.growing_core import Adviser, GrowingCore
from swap_agents.agents.host import Choice, Host, checked_choice
from swap_agents.agents.observations import Sight
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.errors import check_count, checking_keywords
from swap_agents.games.game import Game
from swap_agents.games.mixture import pad
from swap_agents.games.player import PlayerTree, Policy, checked_probabilities
from swap_agents.learners.approachability.budget import InnerSolver
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import (
    LearnerName,
)


class GameAgent(GameCoreAgent):
    """See OpenSpielAgent."""

    @checking_keywords
    def __init__(
        self,
        game: GameSource | int | None = None,
        player_id: int | None = None,
        seed: int | None = 0,
        *,
        num_actions: int | None = None,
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
        options |= {} if max_sequences is None else {"max_sequences": max_sequences}
        source: Any = game
        if isinstance(source, Integral):  # QLearner's order: player_id, num_actions.
            source, player_id, num_actions = None, int(source), player_id or num_actions
        if player_id is None:
            raise ValueError("Say which player the agent is, with player_id.")
        check_count("player_id", player_id, least=0)
        self.player_id = int(player_id)
        self._prepare()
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
        host = self._core.host
        guided = host and kind == "current" and host.contest.user_leads
        if host and guided and (asked := self._guests_policy(host)):
            return asked
        if not isinstance(self._core, GrowingCore):
            return self._tree.to_policy(self._core.tree_learner.strategy(kind))
        within_tree = self._core.policy(kind)
        return self._policy_everywhere(self._core, kind) or within_tree

    def strategy_reader(self, tree: PlayerTree) -> Callable[[], Floats] | None:
        """Gives the strategy of the next episode of training on this tree, if it is known."""
        if self._description is not None or self._core.host is not None:
            return None
        if tree.states == self._tree.states:
            return lambda: self._core.tree_learner.strategy("training")
        return lambda: tree.to_strategy(self.policy("training"))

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
        if policies is not None and self._repeated:
            raise ValueError("In a repeated_game the agent already sees the others' actions.")
        loss = None if policies is None else self._loss_against(policies)
        if isinstance(self._core, GrowingCore):
            if loss is None:
                return
            if self.certificate().rounds:
                self._warn_once(
                    "Known opponents need the whole tree, on which the agent starts afresh. To "
                    "keep it from the start, make the agent from load_game(game)."
                )
            self._equip(self.game, self._live_options(), None)
        self._loss = loss
        self._core.set_exploring(loss is None and not self._repeated)

    def _adviser(self, sight: Sight, shown: Any, state: Callable[[], Any]) -> Adviser | None:
        """Asks the user's function about what is shown, or their policy about the state."""
        proposal, actions = self._outside_proposal, sight.actions
        if proposal is None or self._core.host is not None:
            return None

        def advise() -> list[float]:
            if hasattr(proposal, "action_probabilities"):
                entry = probabilities_at(proposal, state(), self.player_id)
            else:
                entry = proposal(shown, list(actions))
            return checked_probabilities("an observation", actions, entry)

        return advise

    def _first_visits(self, look: Callable[[Any], Any]) -> tuple[Game, dict[str, Any]] | None:
        """The loaded game, and what look makes of a state from each of the agent's sets."""
        seen: dict[str, Any] = {}

        def visit(state: Any, player: int, name: str) -> None:
            if player == self.player_id:
                name = ONLY_STATE if self._game and is_payoff_table(self._game) else name
                seen[name] = seen.get(name) or look(state)

        nameless = self._description is not None and not (self._description.text or self._source)
        game = None if nameless else tree_if_within(self._open(), Limits(), visit)
        self._game = self._game or game
        return (self.game, seen) if game else None

    def _guests_policy(self, host: Host) -> Policy | None:
        def look(state: Any) -> dict[int, float]:
            legal = tuple(state.legal_actions(self.player_id))
            answer = host.guest.ask(own_view(state, self.player_id), None, True)
            return dict(zip(legal, checked_choice(answer, legal)[1], strict=True))

        visited = self._first_visits(look)
        return visited[1] if visited else None

    def _policy_everywhere(self, core: GrowingCore, kind: str) -> Policy | None:
        """At each information state, what the agent would play on its way there."""

        def look(state: Any) -> tuple[Any, Any]:
            observe = observer(self._open(), core.values.linear.width)
            return observe(state, self.player_id), self._outside_proposal and state.clone()

        if (visited := self._first_visits(look)) is None:
            return None
        game, seen = visited
        tree, policy, histories = game.trees[self.player_id], {}, [""]
        for name, actions, span in zip(tree.states, tree.actions, tree.polytope.spans, strict=True):
            observation, state = seen[name]
            sight = Sight(observation, actions)
            key = sight.after(histories[span[0]])
            adviser = self._adviser(sight, observation, lambda state=state: state)  # type: ignore[misc]
            policy[name] = dict(zip(actions, core.odds(sight, key, kind, adviser), strict=True))
            histories += [f"{key}:{each}" for each in range(len(actions))] if actions[1:] else [key]
        return policy

    def _loss_against(self, policies: Any) -> Floats:
        strategies = opponent_strategies(self.game, self.player_id, policies)
        return self.game.profile_loss(self.player_id, pad(strategies))

    def _guests_choice(
        self, shown: Any, legal: tuple[int, ...], env: EnvId, evaluation: bool
    ) -> Choice | None:
        core = self._core
        if core.host is None:
            return None
        if evaluation:
            reward = shown.rewards and shown.rewards[self.player_id]
            return core.host.evaluate(env, shown, legal, reward)
        stepping = isinstance(core, GrowingCore) and core.round == "step"
        return core.host.move(env, shown, legal, stepping)

    def _follows(self, node: int, env: EnvId) -> bool:
        """Whether an information set continues the episode under way, if there is one."""
        return self._core.last_sequence(env) in (0, self._tree.polytope.parents[node])
