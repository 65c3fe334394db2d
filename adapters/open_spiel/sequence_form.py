"""OpenSpiel games to sequence form."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import pyspiel

from swap_agents.adapters.builder import GameBuilder, Limits
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason
from swap_agents.adapters.open_spiel.recipes import load_string
from swap_agents.adapters.open_spiel.walk import CHANCE, IDLE, Menus, walk
from swap_agents.errors import GameError
from swap_agents.games.game import Game

# Each player's last sequence on the way to a state, and the probability that chance gave it.
_Path = tuple[tuple[int, ...], float]
# Called with the state, a player who moves there, and the name of its information state.
Visitor = Callable[[Any, int, str], None]


def from_open_spiel(source: Any, limits: Limits, visit: Visitor | None = None) -> Game:
    """Walk a pyspiel.Game once. The visitor sees each decision of each player."""
    name = str(source).removesuffix("()")
    kind = source.get_type()
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise GameError(
            f"{name} has sampled chance: it draws outcomes without listing their probabilities, "
            "so its payoffs cannot be computed."
        )
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise GameError(f"{name} is a mean-field game, with no finite set of players.")
    builder = GameBuilder(name, source.num_players(), limits)
    step = partial(_step, builder, state_namer(source), visit)
    try:
        walk(source, step, ((0,) * source.num_players(), 1.0))
    except GameError as error:
        if "imperfect recall" in str(error) and not kind.provides_information_state_string:
            raise GameError(
                f"{error} The game declares no information states, so its observations stand in "
                "for them. For a repeated_game, set recall to num_repetitions."
            ) from None
        raise
    except OPEN_SPIEL_ERRORS as error:
        if not (kind.provides_information_state_string or kind.provides_observation_string):
            raise GameError(
                f"{name} declares no information state string or observation string, which a "
                f"tree needs to name its states ({reason(error)})."
            ) from error
        raise GameError(f"OpenSpiel failed while playing {name}: {reason(error)}") from error
    return builder.build(load_string(source), source)


def state_namer(source: Any) -> Callable[[Any, int], str]:
    """The function that names a player's information state, as OpenSpiel's policies do."""
    kind = source.get_type()
    if kind.provides_observation_string and not kind.provides_information_state_string:
        return lambda state, player: str(state.observation_string(player))
    return lambda state, player: str(state.information_state_string(player))


def _step(
    builder: GameBuilder,
    name_of: Callable[[Any, int], str],
    visit: Visitor | None,
    state: Any,
    menus: Menus,
    path: _Path,
    depth: int,
) -> Iterable[_Path]:
    """Tell the builder of a state, and give the paths to its children."""
    sequences, chance = path
    if not menus:
        builder.terminal(sequences, chance, state.returns())
        return ()
    if CHANCE in menus:
        probabilities = [probability for _, probability in state.chance_outcomes()]
        builder.check_chance(probabilities)
        builder.announce_children(len(probabilities), depth)
        return [(sequences, chance * probability) for probability in probabilities]
    following: list[Sequence[int]] = [*zip(sequences)]
    count = 1
    for player, actions in menus.items():
        if not actions:
            raise GameError(f"{state.get_game()} leaves player {player} with no legal action.")
        if actions != IDLE:
            name = name_of(state, player)
            first = builder.decision(player, name, sequences[player], tuple(actions))
            following[player], count = range(first, first + len(actions)), count * len(actions)
            if visit is not None:
                visit(state, player, name)
    builder.announce_children(count, depth)
    return zip(itertools.product(*following), itertools.repeat(chance))
