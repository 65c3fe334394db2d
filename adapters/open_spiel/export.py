"""Conversions to and from OpenSpiel's policies, and to its correlation devices."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import TabularPolicy

from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason, silenced
from swap_agents.adapters.open_spiel.playable import as_turn_based, namer, open_spiel_game
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import Policy

# For each of OpenSpiel's keys, the players and information states that it stands for.
_Owners = dict[str, set[tuple[int, str]]]


class PerPlayerPolicy(TabularPolicy):  # type: ignore[misc]
    """For games that give two players one key. Here each key starts with the player's number."""

    def _state_key(self, state: Any, player: int | None) -> str:
        mover = state.current_player() if player is None else player
        return f"{mover}:{super()._state_key(state, mover)}"

    def __copy__(self, copy_action_probability_array: bool = True) -> "PerPlayerPolicy":
        twin: PerPlayerPolicy = super().__copy__(copy_action_probability_array)
        twin.__class__ = PerPlayerPolicy
        return twin


def tabular_policy(game: Game, policies: list[Policy], turn_based: bool = False) -> Any:
    source = open_spiel_game(game)
    target = as_turn_based(source) if turn_based else source
    policy = TabularPolicy(target)
    owners = key_owners(game, source, target, policy._state_key)
    if any(len(states) > 1 for states in owners.values()):
        policy = PerPlayerPolicy(target)
        owners = key_owners(game, source, target, policy._state_key)
    for key, probabilities in _table(owners, policies).items():
        row = policy.policy_for_key(key)
        row[:] = 0.0
        row[list(probabilities)] = list(probabilities.values())
    return policy


def read_policy(game: Game, player: int, policy: Any) -> Policy:
    """One player's part of an OpenSpiel policy for the game or for its turn-based form."""
    source = open_spiel_game(game)
    targets = [source, as_turn_based(source)]
    if hasattr(policy, "game"):  # A C++ policy does not say which form it is for.
        targets = [targets[policy.game.get_type().dynamics != source.get_type().dynamics]]
    for target in targets:
        read: Policy = {}
        for mover, name, state in _decisions(game, source, target):
            if mover == player and name not in read:
                read[name] = probabilities_at(policy, state, player)
        if any(read.values()):
            break
    return {name: entry for name, entry in read.items() if entry}


def probabilities_at(policy: Any, state: Any, player: int) -> dict[int, float]:
    """From a Python or a C++ policy. It is empty where a C++ one has no entry."""
    if not isinstance(policy, pyspiel.Policy):
        return dict(policy.action_probabilities(state, player))
    try:
        with silenced():  # Subclasses hide the overloads that take a state.
            seat = [player] if state.is_simultaneous_node() else []
            return dict(pyspiel.Policy.get_state_policy(policy, state, *seat))
    except OPEN_SPIEL_ERRORS:
        return {}


def correlation_device(game: Game, mixture: Mixture) -> list[tuple[float, Any]]:
    source = open_spiel_game(game)
    owners = key_owners(
        game,
        source,
        as_turn_based(source),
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
                "differently here."
            )
    return table


def key_owners(game: Game, source: Any, target: Any, key_of: Callable[[Any, int], str]) -> _Owners:
    owners: _Owners = {}
    try:
        with silenced():
            for player, name, state in _decisions(game, source, target):
                owners.setdefault(key_of(state, player), set()).add((player, name))
    except OPEN_SPIEL_ERRORS as error:
        message = f"OpenSpiel cannot key a policy for {game.name}: {reason(error)}"
        raise GameError(message) from error
    return owners


def _decisions(game: Game, source: Any, target: Any) -> Iterator[tuple[int, str, Any]]:
    """Each decision's player and information state, with the matching state of the target.

    The target is the source itself or its turn-based form.
    """
    name_of = namer(game, source)
    stack = [(source.new_initial_state(), target.new_initial_state(), list[int]())]
    while stack:
        state, twin, chosen = stack.pop()
        if not state.is_terminal():
            player = len(chosen) if state.is_simultaneous_node() else state.current_player()
            if 0 <= player < game.players and state.legal_actions(player):
                yield player, name_of(state, player), twin
            stack += _steps(state, twin, chosen, in_turns=target is not source)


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
