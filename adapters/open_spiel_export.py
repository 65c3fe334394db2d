"""Mixtures of strategies to OpenSpiel's policies and correlation devices."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel_games import state_namer
from swap_agents.adapters.open_spiel_loader import OPEN_SPIEL_ERRORS, open_game, reason, silenced
from swap_agents.adapters.payoff_arrays import ONLY_STATE, is_payoff_table, to_payoff_arrays
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import Policy

# For each of OpenSpiel's keys, the players and information states that it stands for.
_Owners = dict[str, set[tuple[int, str]]]


def open_spiel_game(game: Game, turn_based: bool = False) -> Any:
    """The pyspiel.Game behind a game, or its turn-based form."""
    if game.open_spiel_game is not None:
        source = game.open_spiel_game
    elif game.open_spiel_string is not None:
        source = open_game(game.open_spiel_string)
    elif is_payoff_table(game):
        source = pyspiel.create_tensor_game(list(to_payoff_arrays(game)))
    else:
        raise GameError(
            f"OpenSpiel has no load string for {game.name}. Pass the pyspiel.Game to "
            "load_solution as well."
        )
    return _turn_based(source) if turn_based else source


def tabular_policy(game: Game, profile: Mixture, turn_based: bool) -> Any:
    from open_spiel.python.policy import TabularPolicy

    source = open_spiel_game(game)
    target = _turn_based(source) if turn_based else source
    table = _table(_owners(game, source, target, state_namer(target)), profile.policies(game)[0])
    policy = TabularPolicy(target)
    for key, probabilities in table.items():
        row = policy.policy_for_key(key)
        row[:] = 0.0
        row[list(probabilities)] = list(probabilities.values())
    return policy


def correlation_device(game: Game, mixture: Mixture) -> list[tuple[float, Any]]:
    source = open_spiel_game(game)
    owners = _owners(
        game,
        source,
        _turn_based(source),
        lambda state, player: state.information_state_string(player),
    )
    device = []
    for weight, profile, policies in zip(
        mixture.weights, mixture.profiles, mixture.policies(game), strict=True
    ):
        if np.all((profile == 0) | (profile == 1)):
            policies = [_pure_everywhere(policy) for policy in policies]
        table = {key: list(entry.items()) for key, entry in _table(owners, policies).items()}
        device.append((float(weight / mixture.weights.sum()), pyspiel.TabularPolicy(table)))
    return device


def _turn_based(source: Any) -> Any:
    simultaneous = source.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    return pyspiel.convert_to_turn_based(source) if simultaneous else source


def _pure_everywhere(policy: Policy) -> Policy:
    """A pure strategy's policy is uniform where it never goes, but ce_dist wants a choice there."""
    return {
        state: {action: float(action == max(entry, key=entry.__getitem__)) for action in entry}
        for state, entry in policy.items()
    }


def _table(owners: _Owners, policies: list[Policy]) -> Policy:
    table = {}
    for key, states in owners.items():
        table[key], *others = (policies[player][state] for player, state in states)
        if any(other != table[key] for other in others):
            raise GameError(
                f"OpenSpiel gives the key {key!r} to several information states, which play "
                "differently here. In a simultaneous game, pass turn_based=True."
            )
    return table


def _owners(game: Game, source: Any, target: Any, key_of: Callable[[Any, int], str]) -> _Owners:
    """Walk the game in step with the target, which is the game itself or its turn-based form."""
    name_of = (lambda state, player: ONLY_STATE) if is_payoff_table(game) else state_namer(source)
    owners: _Owners = {}
    stack = [(source.new_initial_state(), target.new_initial_state(), list[int]())]
    try:
        with silenced():
            while stack:
                state, twin, chosen = stack.pop()
                if not state.is_terminal():
                    player = len(chosen) if state.is_simultaneous_node() else state.current_player()
                    if 0 <= player < game.players and state.legal_actions(player):
                        owner = player, name_of(state, player)
                        owners.setdefault(key_of(twin, player), set()).add(owner)
                    stack += _steps(state, twin, chosen, in_turns=target is not source)
    except OPEN_SPIEL_ERRORS as error:
        raise GameError(
            f"OpenSpiel cannot key a policy for {game.name}: {reason(error)}"
        ) from error
    return owners


def _steps(
    state: Any, twin: Any, chosen: list[int], in_turns: bool
) -> list[tuple[Any, Any, list[int]]]:
    """The next pairs of states. At a simultaneous node, players choose one at a time."""
    if not state.is_simultaneous_node():
        return [(state.child(action), twin.child(action), []) for action in state.legal_actions()]
    if len(chosen) == state.num_players():
        child = state.clone()
        child.apply_actions(chosen)
        return [(child, twin if in_turns else child, [])]
    return [
        (state, twin.child(action) if in_turns else twin, [*chosen, action])
        for action in state.legal_actions(len(chosen))
    ] or [(state, twin, [*chosen, pyspiel.INVALID_ACTION])]
