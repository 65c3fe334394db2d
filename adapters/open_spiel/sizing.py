"""Finds out quickly whether a game's whole tree is within reach."""

from typing import Any

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.census import looks_out_of_reach
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS
from swap_agents.adapters.open_spiel.sequence_form import Visitor, from_open_spiel
from swap_agents.errors import GameError
from swap_agents.games.game import Game


def tree_if_within(source: Any, limits: Limits, visit: Visitor | None = None) -> Game | None:
    """The loaded game, or None if it is too large or has no sequence form."""
    try:
        return (
            None if looks_out_of_reach(source, limits) else from_open_spiel(source, limits, visit)
        )
    except (GameError, NotImplementedError, *OPEN_SPIEL_ERRORS):
        return None
