"""How to make a pyspiel.Game again in another process.

A game is not its name: OpenSpiel lets one made in memory take any. So each recipe is tried, and
kept only if its game plays like the original.
"""

import itertools
import operator
import random
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel.loader import is_registered, open_game, silenced
from swap_agents.adapters.open_spiel.pickling import Parcel
from swap_agents.adapters.open_spiel.walk import CHANCE, Menus, apply, children, menus_at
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
    wraps |= not _loads_by_default(text.partition("(")[0])
    could_lie = wraps or home != "pyspiel" or isinstance(source, pyspiel.NormalFormGame)
    return text if not could_lie or _makes(partial(open_game, text), source) else None


@cache
def _loads_by_default(name: str) -> bool:
    kinds = pyspiel.registered_games()
    return any(each.short_name == name and each.default_loadable for each in kinds)


def python_recipe(source: Any) -> Recipe | None:
    """For a game that the user wrote in Python. Its class travels with it."""
    kind: Any = type(source)
    if kind.__module__ == "pyspiel":
        return None
    return _first_that_makes(source, [partial(kind, source.get_parameters()), kind])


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
        yield partial(repeated, table, settings)


def first_rewards(source: Any) -> Any:
    """(players, actions, ..., actions) the rewards of a simultaneous first move."""
    start = source.new_initial_state()
    menus = menus_at(start)
    rewards = [child.rewards() for child in children(start, menus)]
    return np.array(rewards).T.reshape(len(menus), *map(len, menus.values()))


def _from_table(table: Any) -> Any:
    return pyspiel.create_tensor_game(list(table))


def repeated(stage: Recipe, settings: dict[str, Any]) -> Any:
    return pyspiel.create_repeated_game(stage(), settings)


def _first_that_makes(source: Any, recipes: Iterable[Recipe]) -> Recipe | None:
    return next((recipe for recipe in recipes if _makes(recipe, source)), None)


def _makes(recipe: Recipe, source: Any) -> bool:
    try:
        with silenced():
            made = recipe()
        return _plays_alike(source, made)
    except Exception:  # A user's class may raise anything when it is made the wrong way.
        return False


def _plays_alike(first: Any, second: Any) -> bool:
    if len({(each.num_players(), each.num_distinct_actions()) for each in (first, second)}) > 1:
        return False
    if first.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        return type(first) is type(second)  # Two such games draw differently.
    tabular = first.max_chance_outcomes() == 0 and first.max_game_length() <= first.num_players()
    cells = first.num_distinct_actions() ** first.num_players()
    room = _STATES + (min(2 * cells, 10**6) if tabular or "repeated_game" in str(first) else 0)
    return all(map(operator.eq, _sample(first, room), _sample(second, room)))


def _sample(source: Any, room: int) -> Iterator[tuple[Menus, Any]]:
    """The top of the tree, which holds any payoff table whole, and some random plays."""
    states, draw = [source.new_initial_state()], random.Random(0)
    for state in states:  # It grows on the way, breadth first.
        yield (view := _view(state))
        if view[0]:
            states += itertools.islice(children(state, view[0]), room + 1 - len(states))
    for _ in range(_PLAYOUTS):
        state = states[0].clone()
        for _ in range(_MOST_MOVES):
            yield (view := _view(state))
            if not (view[0] and all(view[0].values())):
                break
            apply(state, [draw.choice(menu) for menu in view[0].values()])


def _view(state: Any) -> tuple[Menus, Any]:
    """The movers' actions, and what else must agree."""
    menus = menus_at(state)
    if CHANCE in menus:
        return menus, state.chance_outcomes()
    return menus, state.rewards() if menus else state.returns()
