"""A record of a game's whole tree, for an env whose game OpenSpiel cannot send to a process."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from swap_agents.adapters.open_spiel.walk import CHANCE, Menus, walk

_PLAIN = ("is_terminal", "is_chance_node", "is_simultaneous_node", "current_player", "__str__")
_OF_GAME = ("get_type", "num_players", "num_distinct_actions")
_OF_STATE = ("chance_outcomes", "returns", "legal_actions", "information_state_", "observation_")


def record(source: Any, readers: list[str]) -> "Recording":
    """The readers are methods of a state that take a player, and are recorded for each."""
    states: list[dict[Any, Any]] = []
    questions = [*itertools.product(["legal_actions", *readers], range(source.num_players()))]

    def visit(state: Any, menus: Menus, note: Any, depth: int) -> Iterator[Any]:
        parent, move = note
        parent[move] = len(states)
        known: dict[Any, Any] = {(name,): getattr(state, name)() for name in _PLAIN}
        states.append(known)
        if CHANCE in menus:
            known["chance_outcomes",] = state.chance_outcomes()
        else:
            known["returns",] = state.returns()
            known |= {(name, each): getattr(state, name)(each) for name, each in questions}
        return zip(itertools.repeat(known), itertools.product(*menus.values()))

    walk(source, visit, ({}, None))
    states[0] |= {(name,): getattr(source, name)() for name in _OF_GAME}
    return Recording(states)


class Recording:
    """It answers what a Simulator asks of a state, and at the root also of a pyspiel.Game."""

    def __init__(self, states: list[dict[Any, Any]]) -> None:
        self._states, self._known = states, states[0]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if not name.startswith(_OF_STATE + _PLAIN + _OF_GAME):
            raise AttributeError(name)
        return lambda *player: self._known[name, *player]

    def __str__(self) -> str:
        return str(self._known["__str__",])

    def new_initial_state(self) -> "Recording":
        return Recording(self._states)

    __call__ = new_initial_state  # Like a Portable, it is called for its game.

    def apply_action(self, action: int) -> None:
        self.apply_actions([action])

    def apply_actions(self, actions: list[int]) -> None:
        self._known = self._states[self._known[tuple(actions)]]
