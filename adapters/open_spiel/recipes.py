"""How to make a pyspiel.Game again in another process.

A game is not its name: OpenSpiel lets one made in memory take any. So each recipe is tried, and
kept only if its game plays like the original.
"""

import itertools
import math
import random
import re
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel.loader import is_registered, open_game, silenced
from swap_agents.adapters.open_spiel.pickling import Parcel
from swap_agents.errors import GameError

Recipe = Callable[[], Any]

_STATES, _PLAYOUTS, _MOST_MOVES = 500, 3, 300


def load_string(source: Any) -> str | None:
    """The string that loads this very game wherever OpenSpiel is installed, if there is one."""
    text = str(source)
    home = type(source).__module__
    if not is_registered(text) or re.search(r"\b[en]fg_game(?!\(filename=[^)])", text):
        return None
    if home.partition(".")[0] not in ("pyspiel", "open_spiel"):  # Registered by this process alone.
        return None
    wraps = any(isinstance(value, dict) for value in source.get_parameters().values())
    kinds = pyspiel.registered_games()
    wraps |= not any(
        each.default_loadable and each.short_name == text.partition("(")[0] for each in kinds
    )
    could_lie = wraps or home != "pyspiel" or isinstance(source, pyspiel.NormalFormGame)
    return text if not could_lie or _makes(partial(open_game, text), source) else None


def python_recipe(source: Any) -> Recipe | None:
    """For a game that the user wrote in Python. Its class travels with it."""
    kind: Any = type(source)
    if kind.__module__ == "pyspiel":
        return None
    return _first_that_makes(source, iter([partial(kind, source.get_parameters()), kind]))


class Portable:
    """Holds a pyspiel.Game so that it can be pickled and copied. Calling it gives the game."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def __call__(self) -> Any:
        return self._source

    def __deepcopy__(self, memo: Any) -> "Portable":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (Parcel(self.recipe),)

    @cached_property
    def recipe(self) -> Recipe:
        source = self._source
        if hasattr(source, "recipe"):  # A tree of our own.
            return source.recipe  # type: ignore[no-any-return]
        if (text := load_string(source)) is not None:
            return partial(open_game, text)
        found = python_recipe(source) or _first_that_makes(source, _reconstructions(source))
        if found is None:
            raise GameError(
                f"{source} was made in memory, and cannot be sent to another process. Stay in "
                "one, or write it with save_game and use the file."
            )
        return found


def _reopened(recipe: Recipe) -> Portable:
    return Portable(recipe())


def _reconstructions(source: Any) -> Iterator[Recipe]:
    if source.new_initial_state().is_simultaneous_node():
        yield (table := partial(_from_table, first_rewards(source)))
        settings = source.get_parameters()
        settings.pop("stage_game", None)
        yield partial(_repeated, table, settings)


def first_rewards(source: Any) -> Any:
    """(players, actions, ..., actions) the rewards of a simultaneous first move."""
    start = source.new_initial_state()
    menus = [start.legal_actions(player) for player in range(source.num_players())]
    rewards = [_after(start, list(joint)).rewards() for joint in itertools.product(*menus)]
    return np.array(rewards).T.reshape(len(menus), *map(len, menus))


def _from_table(table: Any) -> Any:
    return pyspiel.create_tensor_game(list(table))


def _repeated(stage: Recipe, settings: dict[str, Any]) -> Any:
    return pyspiel.create_repeated_game(stage(), settings)


def _first_that_makes(source: Any, recipes: Iterator[Recipe]) -> Recipe | None:
    return next((recipe for recipe in recipes if _makes(recipe, source)), None)


def _makes(recipe: Recipe, source: Any) -> bool:
    try:
        with silenced():
            return _plays_alike(source, recipe())
    except Exception:  # A user's class may raise anything when it is made the wrong way.
        return False


def _plays_alike(first: Any, second: Any) -> bool:
    """Compares the top of the trees, which holds any payoff table whole, and some random plays."""
    if (first.num_players(), first.num_distinct_actions()) != (
        second.num_players(),
        second.num_distinct_actions(),
    ):
        return False
    if first.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        return type(first) is type(second)  # Two such games draw differently.
    roots = first.new_initial_state(), second.new_initial_state()
    tabular = first.max_chance_outcomes() == 0 and first.max_game_length() <= first.num_players()
    cells = first.num_distinct_actions() ** first.num_players()
    room = _STATES + (min(2 * cells, 10**6) if tabular or "repeated_game" in str(first) else 0)
    waiting, draw = deque([roots]), random.Random(0)
    while waiting:
        pair = waiting.popleft()
        if (view := _view(pair[0])) != _view(pair[1]):
            return False
        for move in itertools.islice(itertools.product(*view[0]), max(room, 0)):
            room -= 1
            waiting.append((_after(pair[0], list(move)), _after(pair[1], list(move))))
    for _ in range(_PLAYOUTS):
        pair = roots
        for _ in range(_MOST_MOVES):
            if (view := _view(pair[0])) != _view(pair[1]):
                return False
            if not math.prod(map(len, view[0])):
                break
            joint = [draw.choice(menu) for menu in view[0]]
            pair = _after(pair[0], joint), _after(pair[1], joint)
    return True


def _view(state: Any) -> tuple[list[list[int]], Any]:
    """The movers' actions, and what else must agree."""
    if state.is_terminal():
        return [[]], state.returns()
    if state.is_chance_node():
        return [state.legal_actions()], state.chance_outcomes()
    if not state.is_simultaneous_node():
        return [state.legal_actions()], (state.current_player(), state.rewards())
    players = range(state.num_players())
    return [state.legal_actions(each) or [-1] for each in players], state.rewards()


def _after(state: Any, move: list[int]) -> Any:
    child = state.clone()
    child.apply_actions(move) if state.is_simultaneous_node() else child.apply_action(move[0])
    return child
