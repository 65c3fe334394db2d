"""The one walk of an OpenSpiel game's tree, and the moves that it is made of."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import pyspiel

CHANCE = int(pyspiel.PlayerId.CHANCE)
SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)
# What a player with no move is offered at a simultaneous node.
IDLE = [pyspiel.INVALID_ACTION]
_BAND = 64
# Each mover's actions, in the order of the players. Chance is a mover, and a terminal has none.
Menus = dict[int, list[int]]
# Gives the name of a player's information state in a state.
Namer = Callable[[Any, int], str]
_Note = TypeVar("_Note")


def menus_at(state: Any) -> Menus:
    if state.is_terminal():
        return {}
    mover = state.current_player()
    if mover == SIMULTANEOUS:
        return {each: state.legal_actions(each) or IDLE for each in range(state.num_players())}
    if mover == CHANCE:
        return {mover: [action for action, _ in state.chance_outcomes()]}
    return {mover: state.legal_actions(mover)}


def apply(state: Any, move: Sequence[int]) -> Any:
    """Play one action from each menu, and return the state, which has changed."""
    if state.is_simultaneous_node():
        state.apply_actions(list(move))
    else:
        state.apply_action(*move)
    return state


def children(state: Any, menus: Menus) -> Iterator[Any]:
    """The last mover's action varies fastest. Each child is made when it is asked for."""
    if len(menus) == 1 and not state.is_simultaneous_node():
        return map(state.child, *menus.values())
    return (apply(state.clone(), move) for move in itertools.product(*menus.values()))


def walk(
    source: Any, visit: Callable[[Any, Menus, _Note, int], Iterable[_Note]], note: _Note
) -> None:
    """Visit every state, parents before children and siblings in order.

    It goes depth first, one band of depths at a time. A state carries its history, so an endless
    game should meet a limit near its root, where states are cheap to copy.

    Args:
        visit: takes a state, its menus, its note and its depth, and gives each child's note.
        note: the root's.
    """
    waiting = deque([(zip([source.new_initial_state()], [note], strict=True), 1)])
    while waiting:
        siblings, depth = waiting[-1]
        for state, own in siblings:
            menus = menus_at(state)
            notes = visit(state, menus, own, depth)
            if menus:
                below = zip(children(state, menus), notes, strict=False)
                (waiting.append if depth % _BAND else waiting.appendleft)((below, depth + 1))
                break
        else:
            waiting.pop()
