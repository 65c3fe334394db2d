"""A bot for OpenSpiel's evaluate_bots."""

from collections.abc import Sequence
from typing import Any

import pyspiel

from swap_agents.adapters.open_spiel.playable import namer
from swap_agents.adapters.open_spiel.sequence_form import state_namer
from swap_agents.adapters.open_spiel.tensors import observer
from swap_agents.adapters.open_spiel.time_steps import own_view
from swap_agents.agents.core import EnvId, checked_id
from swap_agents.agents.game_agent import GameAgent
from swap_agents.agents.growing_core import Adviser, GrowingCore
from swap_agents.agents.host import Choice
from swap_agents.agents.observations import Sight, checked_reward
from swap_agents.agents.throws import Throws
from swap_agents.errors import GameError
from swap_agents.storage.state import Snapshot


class OpenSpielBot(GameAgent, pyspiel.Bot):  # type: ignore[misc]
    """A bot for OpenSpiel's evaluate_bots. Call inform_result after each game.

    It has the arguments of OpenSpielAgent, and its methods other than step. Of the states that it
    is shown, it reads only its own information state and rewards.

    Attributes:
        is_evaluation: while True, the bot neither explores nor learns.

    Example:
        >>> import swap_agents as sa
        >>> bot = sa.OpenSpielBot("kuhn_poker", player_id=0)
    """

    KIND = "OpenSpielBot"

    def step(self, state: pyspiel.State, *, env_id: EnvId = 0) -> int:
        """Act in a state. Games that share the bot at one time each need their own env_id.

        Returns:
            The action.

        Example:
            >>> import swap_agents as sa
            >>> import pyspiel
            >>> game = pyspiel.load_game("tic_tac_toe")
            >>> sa.OpenSpielBot(game, 0).step(game.new_initial_state()) in range(9)
            True
        """
        return self.step_with_policy(state, env_id=env_id)[1]

    def step_with_policy(
        self, state: pyspiel.State, *, env_id: EnvId = 0
    ) -> tuple[list[tuple[int, float]], int]:
        env, legal = checked_id(env_id), tuple(state.legal_actions(self.player_id))
        core, evaluation = self._core, self.is_evaluation
        if not legal:
            return [], pyspiel.INVALID_ACTION
        if self._repeated and evaluation:
            stand_in = self._stand_in(env, env not in self._stand_ins or not state.move_number())
            assert stand_in is not None
            stand_in.is_evaluation = False
            return stand_in.step_with_policy(state)
        if not evaluation and not self._repeated:
            self._catch_up(state, legal, env)
        if self._throws is not None:
            self._find(state, legal)
            self._watch_throw(self._throws, state, env)
            shown = self._throws.guest and own_view(state, self.player_id)
            position, odds = self._throws.move(core, env, shown)
        elif not isinstance(core, GrowingCore):
            node = self._find(state, legal)
            position, odds = core.move_at(env, node, evaluation, self._given(state, legal, env))
        else:
            seen, given = self._look(core, state, legal), self._given(state, legal, env)
            choose = given or core.evaluate(env, *seen) if evaluation else None
            position, odds = choose or core.decide(env, *seen, given)
        return list(zip(legal, odds, strict=True)), legal[position]

    def inform_result(self, result: pyspiel.State | Sequence[float], *, env_id: EnvId = 0) -> None:
        """Tell the bot how a game ended, which neither evaluate_bots does.

        Args:
            result: the terminal state, or the returns that evaluate_bots gives. The last throw of
                a repeated_game is learnt only from the state.

        Returns:
            None.

        Example:
            >>> import swap_agents as sa
            >>> import pyspiel
            >>> game = pyspiel.load_game("kuhn_poker")
            >>> bots = [sa.OpenSpielBot(game, 0), pyspiel.make_uniform_random_bot(1, 0)]
            >>> bots[0].inform_result(pyspiel.evaluate_bots(game.new_initial_state(), bots, 0))
            >>> bots[0].certificate().rounds
            1
        """
        env = checked_id(env_id)
        if isinstance(result, pyspiel.State):
            if not result.is_terminal():
                raise ValueError("inform_result takes a terminal state; this game has not ended.")
            returns = result.returns()
        else:
            returns = result
            players = self._description.players if self._description else self.game.players
            if not hasattr(returns, "__len__") or len(returns) != players:
                raise ValueError(f"Expected a state or {players} returns, not {result!r}.")
        host, throws, seat = self._core.host, self._throws, self.player_id
        final = result if isinstance(result, pyspiel.State) else None
        shown = self._last_shown.pop(env, None)  # A guest must be shown some last time step.
        shown = own_view(final, seat) if final and (host or (throws and throws.guest)) else shown
        if self.is_evaluation:
            self._core.end_evaluation(env, shown, returns[seat])
        elif throws is None:
            self._pay(returns[seat], env)
            self._core.end_training(env, shown, self._loss)
        else:
            self._watch_throw(throws, final, env) if final else self._core.abandon(env)
            throws.end(shown)

    def restart(self) -> None:
        self._core.end_evaluation(0)
        if self._repeated:
            self._stand_ins.pop(0, None)
        if not self.is_evaluation:
            self._drop_game(0)

    def restart_at(self, state: pyspiel.State) -> None:
        self.restart()

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        core, legal = self._core, tuple(state.legal_actions(self.player_id))
        if not legal:
            return []
        if self.is_evaluation and (given := self._given(state, legal, 0)):
            odds = given[1]
        elif not isinstance(core, GrowingCore):
            odds = core.odds_at(0, self._find(state, legal), self.is_evaluation)
        elif self.is_evaluation:
            odds = core.evaluate(0, *self._look(core, state, legal), advance=False)[1]
        else:
            odds = core.preview(0, *self._look(core, state, legal))
        return list(zip(legal, odds, strict=True))

    def _prepare(self) -> None:
        pyspiel.Bot.__init__(self)
        self.is_evaluation = False
        self._name_state: Any = None
        self._observe: Any = None
        self._last_shown: dict[EnvId, Any] = {}
        self._thrown: dict[EnvId, int] = {}

    def _find(self, state: Any, legal: tuple[int, ...]) -> int:
        self._name_state = self._name_state or namer(self.game, state.get_game())
        node = self._tree.positions.get(self._name_state(state, self.player_id))
        if node is None or self._tree.actions[node] != legal:
            raise GameError(f"This is no state of player {self.player_id} in {self.game.name}.")
        return node

    def _look(
        self, core: GrowingCore, state: Any, legal: tuple[int, ...]
    ) -> tuple[Sight, Adviser | None]:
        description, player = self._description, self.player_id
        assert description is not None
        if self._observe is None:
            self._observe = observer(state.get_game())
        sight = Sight(self._observe(state, player), legal)
        if max(legal) >= description.actions or not core.fits(sight):
            raise GameError(f"This is no state of player {player} in {description.name}.")
        if self._outside_proposal is None or core.host is not None:
            return sight, None
        name = state_namer(state.get_game())(state, player)
        return sight, self._adviser(sight, name, lambda: state)

    def _catch_up(self, state: Any, legal: tuple[int, ...], env: EnvId) -> None:
        """Notice a game that ended unseen, and count the rewards since the last move."""
        core, description = self._core, self._description
        if not isinstance(core, GrowingCore):
            if not self._follows(self._find(state, legal), env):
                self._drop_game(env)
        elif description and core.ends_seem_unseen(description.longest):
            self._warn_of_unseen_end()
        if description or core.host:  # Some games have no returns until they end.
            kind = state.get_game().get_type()
            if kind.reward_model == kind.RewardModel.REWARDS:
                self._pay(state.returns()[self.player_id], env)

    def _given(self, state: Any, legal: tuple[int, ...], env: EnvId) -> Choice | None:
        if self._core.host is None:
            return None
        self._last_shown[env] = shown = own_view(state, self.player_id)
        return self._guests_choice(shown, legal, env, self.is_evaluation)

    def _pay(self, return_so_far: Any, env: EnvId) -> None:
        self._core.pay(env, checked_reward(return_so_far) - self._core.episode(env).total)

    def _drop_game(self, env: EnvId) -> None:
        if self._core.abandon(env) and not self._repeated:
            self._warn_of_unseen_end()

    def _warn_of_unseen_end(self) -> None:
        self._warn_once(
            "The bot was not told how its last game ended, so it learnt nothing from it. Call "
            "inform_result after each game, or set is_evaluation."
        )

    def _watch_throw(self, throws: Throws, state: Any, env: EnvId) -> None:
        number = state.move_number()
        throws.attend_to(self._core, env)
        if self._core.last_sequence(env) and number == self._thrown.get(env, 0) + 1:
            throws.learn(self._core, env, state.history()[-self.game.players :])
        elif not number:
            throws.end(None)
        self._core.abandon(env)
        self._thrown[env] = number

    def _record(self) -> Snapshot:
        own = {"throws": list(self._thrown.items()), "is_evaluation": self.is_evaluation}
        return super()._record() | own

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        super()._revive(record, options)
        self._thrown = {checked_id(env): int(count) for env, count in record["throws"]}
        self.is_evaluation = bool(record["is_evaluation"])
