"""A record of a game's whole tree, for an env whose game OpenSpiel cannot send to a process."""

import itertools
from collections.abc import Callable
from typing import Any

import pyspiel

_PLAIN = ("is_terminal", "is_chance_node", "is_simultaneous_node", "current_player", "__str__")
_OF_GAME = ("get_type", "num_players", "num_distinct_actions")


class RecordedGame:
    """It answers what a Simulator asks of a pyspiel.Game.

    Args:
        readers: the methods of a state that take a player, to be recorded for each.
    """

    def __init__(self, source: Any, readers: list[str]) -> None:
        self._answers = {name: getattr(source, name)() for name in _OF_GAME}
        self._states: list[dict[Any, Any]] = []
        players = range(source.num_players())
        waiting: list[tuple[Any, dict[Any, Any], Any]] = [(source.new_initial_state(), {}, None)]
        while waiting:
            state, parent, move = waiting.pop()
            parent[move] = len(self._states)
            known: dict[Any, Any] = {(name,): getattr(state, name)() for name in _PLAIN}
            self._states.append(known)
            if state.is_chance_node():
                known["chance_outcomes",] = state.chance_outcomes()
            else:
                known["returns",] = state.returns()
                for name, player in itertools.product(["legal_actions", *readers], players):
                    known[name, player] = getattr(state, name)(player)
            if not state.is_simultaneous_node():
                waiting += [(state.child(each), known, each) for each in state.legal_actions()]
                continue
            menus = [state.legal_actions(player) or [pyspiel.INVALID_ACTION] for player in players]
            for joint in itertools.product(*menus):
                child = state.clone()
                child.apply_actions(list(joint))
                waiting.append((child, known, joint))

    def __getattr__(self, name: str) -> Callable[[], Any]:
        if name not in _OF_GAME:
            raise AttributeError(name)
        return lambda: self._answers[name]

    def new_initial_state(self) -> "_RecordedState":
        return _RecordedState(self._states)


class _RecordedState:
    def __init__(self, states: list[dict[Any, Any]]) -> None:
        self._states, self._known = states, states[0]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *player: self._known[name, *player]

    def __str__(self) -> str:
        return str(self._known["__str__",])

    def apply_action(self, action: Any) -> None:
        self._known = self._states[self._known[action]]

    def apply_actions(self, actions: list[int]) -> None:
        self.apply_action(tuple(actions))
