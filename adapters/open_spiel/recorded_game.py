"""A record of a game's whole tree, for an env whose game OpenSpiel cannot send to a process."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from swap_agents.adapters.open_spiel.walk import CHANCE, Menus, walk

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
        questions = [*itertools.product(["legal_actions", *readers], range(source.num_players()))]

        def record(state: Any, menus: Menus, note: Any, depth: int) -> Iterator[Any]:
            parent, move = note
            parent[move] = len(self._states)
            known: dict[Any, Any] = {(name,): getattr(state, name)() for name in _PLAIN}
            self._states.append(known)
            if CHANCE in menus:
                known["chance_outcomes",] = state.chance_outcomes()
            else:
                known["returns",] = state.returns()
                known |= {(name, each): getattr(state, name)(each) for name, each in questions}
            return zip(itertools.repeat(known), itertools.product(*menus.values()))

        walk(source, record, ({}, None))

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

    def apply_action(self, action: int) -> None:
        self.apply_actions([action])

    def apply_actions(self, actions: list[int]) -> None:
        self._known = self._states[self._known[tuple(actions)]]
