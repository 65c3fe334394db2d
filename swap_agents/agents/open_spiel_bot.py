"""A bot for OpenSpiel's evaluate_bots."""

from typing import Any

import pyspiel

from swap_agents.adapters.loading import GameSource
from swap_agents.adapters.playable import is_repeated, load_playable, namer
from swap_agents.agents.episodes import EXPLORATION
from swap_agents.agents.game_agent import GameAgent
from swap_agents.errors import GameError
from swap_agents.storage.state import Snapshot


class OpenSpielBot(GameAgent, pyspiel.Bot):  # type: ignore[misc]
    """It takes the arguments of OpenSpielAgent. Call inform_result after each game.

    Of the states that it is shown, it reads only its own information state.

    Attributes:
        is_evaluation: while True, the bot neither explores nor learns.
    """

    KIND = "OpenSpielBot"

    def __init__(
        self,
        game: GameSource,
        player_id: int,
        seed: int = 0,
        *,
        method: str = "guarded",
        proposal: Any = None,
        opponents: Any = None,
        exploration: float = EXPLORATION,
        **options: Any,
    ) -> None:
        loaded, played = load_playable(game)
        options.update(seed=seed, method=method, proposal=proposal, exploration=exploration)
        self._set_up(loaded, player_id, is_repeated(played), options)
        self._equip()
        self.set_opponents(opponents)

    def step(self, state: Any) -> int:
        return self.step_with_policy(state)[1]

    def step_with_policy(self, state: Any) -> tuple[list[tuple[int, float]], int]:
        node = self._find(state)
        if node is None:
            return [], pyspiel.INVALID_ACTION
        if not self.is_evaluation and self._repeated:
            self._watch_throw(state)
        elif not self.is_evaluation and not self._follows(node):
            self._drop_game()
        action, probabilities, sequence = self._act(node, self.is_evaluation)
        if not self.is_evaluation:
            self._path.append(sequence)
        return list(zip(self._tree.actions[node], probabilities, strict=True)), action

    def inform_result(self, result: Any) -> None:
        """Tell the bot how a game ended, which neither evaluate_bots does.

        Args:
            result: the terminal state, or the returns that evaluate_bots gives. The last throw of
                a repeated_game is learnt only from the state.
        """
        if isinstance(result, pyspiel.State):
            if not result.is_terminal():
                raise ValueError("inform_result takes a terminal state; this game has not ended.")
            returns = result.returns()
        else:
            returns = result
            if not hasattr(returns, "__len__") or len(returns) != self.game.players:
                raise ValueError(
                    f"Expected a state or {self.game.players} returns, not {result!r}."
                )
        if self.is_evaluation:
            return
        if not self._repeated:
            self._finish_episode(float(returns[self.player_id]))
        elif isinstance(result, pyspiel.State):
            self._watch_throw(result)
        self._path = []

    def restart(self) -> None:
        if not self.is_evaluation:
            self._drop_game()

    def restart_at(self, state: Any) -> None:
        self.restart()

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: Any) -> list[tuple[int, float]]:
        node = self._find(state)
        if node is None:
            return []
        actions = self._tree.actions[node]
        probabilities = self._core.probabilities(node, len(actions), self.is_evaluation)
        return list(zip(actions, probabilities, strict=True))

    def _equip(self) -> None:
        pyspiel.Bot.__init__(self)
        self.is_evaluation = False
        self._name_state: Any = None
        self._throws = 0

    def _find(self, state: Any) -> int | None:
        legal = tuple(state.legal_actions(self.player_id))
        if not legal:
            return None
        self._name_state = self._name_state or namer(self.game, state.get_game())
        node = self._tree.positions.get(self._name_state(state, self.player_id))
        if node is None or self._tree.actions[node] != legal:
            raise GameError(f"This is no state of player {self.player_id} in {self.game.name}.")
        return node

    def _drop_game(self) -> None:
        if self._path and not self._repeated:
            self._warn_once(
                "The bot was not told how its last game ended, so it learnt nothing from it. Call "
                "inform_result after each game, or set is_evaluation."
            )
        self._path = []

    def _watch_throw(self, state: Any) -> None:
        throws = state.move_number()
        if self._path and throws == self._throws + 1:
            self._finish_throw(state.history()[-self.game.players :])
        self._path, self._throws = [], throws

    def _record(self) -> Snapshot:
        return {**super()._record(), "throws": self._throws, "is_evaluation": self.is_evaluation}

    def _revive(self, record: Snapshot, proposal: Any) -> None:
        self._equip()
        super()._revive(record, proposal)
        self._throws, self.is_evaluation = int(record["throws"]), bool(record["is_evaluation"])
