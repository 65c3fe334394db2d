"""OpenSpiel games to sequence form."""

from collections.abc import Callable, Iterable
from typing import Any

from swap_agents.adapters.builder import GameBuilder, Limits, Path
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason
from swap_agents.adapters.open_spiel.recipes import load_string
from swap_agents.adapters.open_spiel.walk import CHANCE, IDLE, Menus, walk
from swap_agents.errors import GameError
from swap_agents.games.game import Game

# Called with the state, a player who moves there, and the name of its information state.
Visitor = Callable[[Any, int, str], None]


def from_open_spiel(source: Any, limits: Limits, visit: Visitor | None = None) -> Game:
    """Walk a pyspiel.Game once. The visitor sees each decision of each player."""
    name, kind = str(source).removesuffix("()"), source.get_type()
    if kind.chance_mode == kind.ChanceMode.SAMPLED_STOCHASTIC:
        raise GameError(
            f"{name} has sampled chance: it draws outcomes without listing their probabilities, "
            "so its payoffs cannot be computed."
        )
    if kind.dynamics == kind.Dynamics.MEAN_FIELD:
        raise GameError(f"{name} is a mean-field game, with no finite set of players.")
    builder, name_of = GameBuilder(name, source.num_players(), limits), state_namer(source)

    def step(state: Any, menus: Menus, path: Path, depth: int) -> Iterable[Path]:
        if not menus:
            return builder.terminal(path, state.returns())
        if CHANCE in menus:
            return builder.chance(path, [share for _, share in state.chance_outcomes()], depth)
        moves = []
        for player, actions in menus.items():
            if not actions:
                raise GameError(f"{source} leaves player {player} with no legal action.")
            if actions != IDLE:
                moves.append((player, key := name_of(state, player), tuple(actions)))
                if visit is not None:
                    visit(state, player, key)
        return builder.decision(path, moves, depth)

    try:
        walk(source, step, builder.root)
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
    return builder.build(open_spiel_string=load_string(source), open_spiel_game=source)


def state_namer(source: Any) -> Callable[[Any, int], str]:
    """The function that names a player's information state, as OpenSpiel's policies do."""
    kind = source.get_type()
    if kind.provides_observation_string and not kind.provides_information_state_string:
        return lambda state, player: str(state.observation_string(player))
    return lambda state, player: str(state.information_state_string(player))
