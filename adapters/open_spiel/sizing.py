"""Finds out quickly whether a game's whole tree is within reach."""

import math
import random
from typing import Any

import pyspiel

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, silenced
from swap_agents.adapters.open_spiel.sequence_form import Visitor, from_open_spiel
from swap_agents.adapters.open_spiel.walk import apply, menus_at
from swap_agents.errors import GameError
from swap_agents.games.game import Game

_DESCENTS, _MARGIN = 8, 10


def tree_if_within(source: Any, limits: Limits, visit: Visitor | None = None) -> Game | None:
    """The loaded game, or None if it is too large or has no sequence form."""
    if source.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        return None  # Before any move, which would use up the game's own random draws.
    try:
        with silenced():
            if _looks_larger(source, limits):
                return None
        return from_open_spiel(source, limits, visit)
    except (GameError, NotImplementedError, *OPEN_SPIEL_ERRORS):
        return None


def _looks_larger(source: Any, limits: Limits) -> bool:
    """Knuth's estimate: on a random path, the product of the branchings is unbiased for the leaves.

    So a game within the limits is mistaken for a larger one at most once in _MARGIN times, and
    only if its tree is very uneven. It spares walks that end in slow terminals, as in bridge.
    """
    draw, room = random.Random(0), _DESCENTS * _MARGIN * limits.max_nodes
    for _ in range(_DESCENTS):
        state, leaves, depth = source.new_initial_state(), 1, 0
        while menus := menus_at(state).values():
            leaves, depth = leaves * math.prod(map(len, menus)), depth + 1
            if leaves > room or depth > limits.max_depth:
                return True
            apply(state, [draw.choice(menu) for menu in menus])
        room -= leaves
    return False
