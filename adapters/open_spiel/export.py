"""Conversions to and from OpenSpiel's policies, and to its correlation devices."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import TabularPolicy

from swap_agents.adapters.open_spiel.decisions import first_states, visit_decisions
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason, silenced
from swap_agents.adapters.open_spiel.playable import as_turn_based, open_spiel_game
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
        states = first_states(game, source, target)[player].items()
        read = {name: probabilities_at(policy, state, player, silenced) for name, state in states}
        if any(read.values()):
            break
    return {name: entry for name, entry in read.items() if entry}


def probabilities_at(policy: Any, state: Any, player: int, trying: Any = nullcontext) -> Any:
    """From a Python or a C++ policy. It is empty where a C++ one has no entry.

    Args:
        trying: silenced, where an entry may well be missing.
    """
    if not isinstance(policy, pyspiel.Policy):
        return dict(policy.action_probabilities(state, player))
    try:
        with trying():  # Subclasses hide the overloads that take a state.
            seat = [player] if state.is_simultaneous_node() else []
            return dict(pyspiel.Policy.get_state_policy(policy, state, *seat))
    except OPEN_SPIEL_ERRORS:
        return {}


def correlation_device(game: Game, mixture: Mixture) -> list[tuple[float, Any]]:
    source = open_spiel_game(game)
    owners = key_owners(game, source, as_turn_based(source), pyspiel.State.information_state_string)
    device, components = [], (mixture.weights, mixture.profiles, mixture.policies(game))
    for weight, profile, policies in zip(*components, strict=True):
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
            owners_differ = "several information states, which play differently here"
            raise GameError(f"OpenSpiel gives the key {key!r} to {owners_differ}.")
    return table


def key_owners(game: Game, source: Any, target: Any, key_of: Callable[[Any, int], str]) -> _Owners:
    owners: _Owners = {}

    def note(state: Any, player: int, name: str) -> None:
        owners.setdefault(key_of(state, player), set()).add((player, name))

    try:
        visit_decisions(game, source, target, note)
    except OPEN_SPIEL_ERRORS as error:
        message = f"OpenSpiel cannot key a policy for {game.name}: {reason(error)}"
        raise GameError(message) from error
    return owners
