"""A bot for OpenSpiel's evaluate_bots."""

from collections.abc import Sequence
from typing import Any

import pyspiel

from swap_agents.adapters.observations import checked_reward
from swap_agents.adapters.open_spiel.turns import StateTurn
from swap_agents.adapters.open_spiel.views import View
from swap_agents.agents.episodes import EnvId
from swap_agents.agents.frontends.game_agent import GameAgent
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
    _UNSEEN_END = (
        "The bot was not told how its last game ended, so it learnt nothing from it. Call "
        "inform_result after each game, or set is_evaluation."
    )

    is_evaluation = False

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
        turn = StateTurn(self._view, state)
        choice = self._answer(env_id, turn, self.is_evaluation) if turn.moving else None
        if choice is None:
            return [], pyspiel.INVALID_ACTION
        return list(zip(turn.actions, choice[1], strict=True)), turn.actions[choice[0]]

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
        final = result if isinstance(result, pyspiel.State) else None
        if final and not final.is_terminal():
            raise ValueError("inform_result takes a terminal state; this game has not ended.")
        returns, players = final.returns() if final else result, self._view.description.players
        if not hasattr(returns, "__len__") or len(returns) != (players or len(returns)):
            raise ValueError(f"Expected a state or {players} returns, not {result!r}.")
        turn = StateTurn(self._view, final, checked_reward(returns[self.seat]))
        self._answer(env_id, turn, self.is_evaluation)

    def restart(self) -> None:
        self._core.abandon(0, evaluation=True)
        if not self.is_evaluation and self._core.abandon(0):
            self._warn_once(self._UNSEEN_END)

    def restart_at(self, state: pyspiel.State) -> None:
        self.restart()

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        turn = StateTurn(self._view, state)
        odds = self._core.preview(0, turn, self.is_evaluation) if turn.moving else []
        return list(zip(turn.actions, odds, strict=True))

    def _sit(self, view: View, options: dict[str, Any]) -> None:
        if not hasattr(self, "_view"):
            pyspiel.Bot.__init__(self)
        super()._sit(view, options)

    def _record(self) -> Snapshot:
        return super()._record() | {"is_evaluation": self.is_evaluation}

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        super()._revive(record, options)
        self.is_evaluation = bool(record["is_evaluation"])
