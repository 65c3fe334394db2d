"""A pyspiel.Game in which to play any loaded game, and the stage game of a repeated one."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyspiel

from swap_agents.adapters import arrays
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.loading import GameSource, open_source
from swap_agents.adapters.open_spiel import loader, recipes, tree_game
from swap_agents.adapters.open_spiel.sequence_form import Visitor, from_open_spiel, state_namer
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.records import same_game

NO_LIMITS = Limits(10**9, 10**9, 10**9)
_GIVE_IT = "Give the game too when loading the file."


def open_spiel_game(game: Game) -> Any:
    """The pyspiel.Game behind a loaded game."""
    if game.open_spiel_game is not None:
        return game.open_spiel_game
    if game.open_spiel_string is not None:
        source = loader.open_game(game.open_spiel_string)
        # A file may have changed, and release 0.1 saved any game that had a known name as that.
        if not same_game(game, from_open_spiel(source, limits_for(game))):
            cause = f"{game.open_spiel_string!r} now loads another game than the one saved."
            raise GameError(f"{cause} {_GIVE_IT}")
        return source
    if game.nodes is not None:
        return tree_game.TreeGame(game, game.nodes)
    if arrays.is_payoff_table(game):
        return pyspiel.create_tensor_game(list(arrays.to_payoff_arrays(game)))
    cause = f"{game.name} has no OpenSpiel load string, so a saved copy cannot play it."
    raise GameError(f"{cause} {_GIVE_IT}")


def limits_for(game: Game) -> Limits:
    """Room to walk this game again, but not without end if another turns up."""
    nodes = max(Limits.max_nodes, 10 * game.terminals)
    return Limits(max(Limits.max_sequences, *game.sequences), nodes, nodes)


def as_turn_based(source: Any) -> Any:
    simultaneous = source.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    return pyspiel.convert_to_turn_based(source) if simultaneous else source


def namer(game: Game | None, source: Any) -> Callable[[Any, int], str]:
    """The function that gives a state of the pyspiel.Game the name that the loaded game uses."""
    table = game is not None and arrays.is_payoff_table(game)
    return (lambda state, player: arrays.ONLY_STATE) if table else state_namer(source)


def is_repeated(source: Any) -> bool:
    return bool(source.get_type().short_name == "repeated_game")


def open_playable(source: Any) -> tuple[Game | None, Any]:
    """The loaded game, if that takes no walk, and the pyspiel.Game to play."""
    if hasattr(source, "get_time_step"):  # An rl_environment.Environment.
        source = source.game
    if hasattr(source, "action_spec") and not hasattr(source, "new_initial_state"):
        advice = "Leave it out, as in OpenSpielAgent(player_id=0, num_actions=...)."
        raise GameError(f"This environment has no OpenSpiel game behind it. {advice}")
    opened = open_source(source, Limits())
    return (opened, open_spiel_game(opened)) if isinstance(opened, Game) else (None, opened)


def load_playable(
    source: GameSource, visit: Visitor | None = None, limits: Limits | None = None
) -> tuple[Game, Any]:
    """The game that one round consists of, and the pyspiel.Game to play.

    For a repeated_game the first is the stage game, and the repeated tree is never walked.
    """
    loaded, played = open_playable(source)
    if is_repeated(played):
        return _stage_game(played, limits or Limits()), played
    if loaded is None:
        return from_open_spiel(played, limits or Limits(), visit), played
    if visit is not None and not arrays.is_payoff_table(loaded):
        from_open_spiel(played, NO_LIMITS, visit)
    return loaded, played


def _stage_game(repeated: Any, limits: Limits) -> Game:
    """Read from the rewards of the first throw, since not every stage game has a load string."""
    start = repeated.new_initial_state()
    actions = [start.legal_actions(player) for player in range(repeated.num_players())]
    name = f"the stage of {repeated}"
    limits.check(name, "max_nodes", math.prod(map(len, actions)))
    if any(legal != list(range(len(legal))) for legal in actions):
        raise GameError(f"The actions in {name} must be numbered from 0 without gaps.")
    return replace(arrays.from_payoff_arrays(recipes.first_rewards(repeated), limits), name=name)
