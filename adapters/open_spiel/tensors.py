"""Finds a player's information state from the tensor that rl_environment gives it."""

from array import array
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from swap_agents.adapters.open_spiel.sequence_form import state_namer
from swap_agents.errors import GameError
from swap_agents.games.player import PlayerTree

# For each kind of tensor that the game has, best first: its length, and the states under each key.
Tables = list[tuple[int, dict[str, list[str]]]]


def _readers(source: Any) -> list[str]:
    """The methods of a state that give the game's tensors, in rl_environment's order of choice."""
    readers = "information_state_tensor", "observation_tensor"
    return [reader for reader in readers if getattr(source.get_type(), f"provides_{reader}")]


def observer(source: Any, length: int = 0) -> Callable[[Any, int], Any]:
    """Gives a player's tensor, of this length if it can, or in a game with none, a state's name."""
    if not (readers := _readers(source)):
        return state_namer(source)
    fitting = (each for each in readers if length and getattr(source, f"{each}_size")() == length)
    reader = next(fitting, readers[0])
    return lambda state, player: np.array(getattr(state, reader)(player))


def tensor_reader(source: Any) -> str:
    if not (readers := _readers(source)):
        raise GameError(f"{source} has no tensor. An rl_agent and observation='tensor' need one.")
    return readers[0]


def tensor_key(tensor: Sequence[float], legal_actions: Sequence[int]) -> str:
    return blake2b(array("f", [*tensor, *legal_actions]), digest_size=12).hexdigest()


class TensorCollector:
    """A visitor that notes one player's tensors, and rewards that it gets on others' turns."""

    def __init__(self, player: int) -> None:
        self._player, self.paid_off_turn = player, False
        self._names: list[str] | None = None
        self.tables: Tables = []

    def __call__(self, state: Any, player: int, name: str) -> None:
        if self._names is None:
            self._names = _readers(source := state.get_game())
            self.tables = [(getattr(source, f"{reader}_size")(), {}) for reader in self._names]
            midway = source.get_type().reward_model.name == "REWARDS"
            self._rewards_midway = midway and self._player < source.num_players()
        if player == self._player:
            for reader, (_, table) in zip(self._names, self.tables, strict=True):
                key = tensor_key(getattr(state, reader)(player), state.legal_actions(player))
                if name not in table.setdefault(key, []):
                    table[key].append(name)
        elif self._rewards_midway and not state.is_simultaneous_node():
            self.paid_off_turn |= state.rewards()[self._player] != 0


class TensorLookup:
    """Tells merged states apart by the player's own last sequence, where that is enough."""

    def __init__(self, tree: PlayerTree, tables: Tables) -> None:
        self._parents = tree.polytope.parents.tolist()
        self._nodes: dict[str, list[int]] = {}
        self._merges: dict[int, bool] = {}  # By the tensors' length.
        for length, table in tables:
            nodes = {key: [tree.positions[name] for name in names] for key, names in table.items()}
            parents = [[self._parents[node] for node in each] for each in nodes.values()]
            self._nodes = nodes | self._nodes
            self._merges.setdefault(length, any(len(set(each)) < len(each) for each in parents))
        self.merges = next(iter(self._merges.values()), False)

    def needs_state(self, length: int) -> bool:
        """Whether some tensors of this length stay ambiguous even given the player's history."""
        return self._merges.get(length, False)

    def find(self, tensor: Sequence[float], legal_actions: Sequence[int], last: int) -> list[int]:
        """The information sets that fit, narrowed to those after the last sequence or a restart."""
        nodes = self._nodes.get(tensor_key(tensor, legal_actions), [])
        if len(nodes) > 1:
            for parent in (last, 0):
                if following := [node for node in nodes if self._parents[node] == parent]:
                    return following
        return nodes
