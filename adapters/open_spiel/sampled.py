"""Games that sample their own chance, from a seed among their parameters."""

from collections.abc import Callable
from typing import Any

import pyspiel

from swap_agents.adapters.open_spiel.recipes import load_string


def is_sampled(game: Any) -> bool:
    return bool(game.get_type().chance_mode.name == "SAMPLED_STOCHASTIC")


def reseeder(game: Any) -> Callable[[int], Any] | None:
    """Gives the same game with other draws. None if it makes none, or takes no seed."""
    settings = game.get_parameters() if is_sampled(game) and load_string(game) else {}
    if not (names := settings.keys() & {"rng_seed", "seed"}):
        return None
    name = game.get_type().short_name
    return lambda seed: pyspiel.load_game(name, settings | dict.fromkeys(names, seed % 2**31))
