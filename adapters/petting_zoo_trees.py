"""One agent's sequence form in a PettingZoo env, grown from what the agent meets."""

from collections.abc import Mapping
from hashlib import blake2b
from typing import Any

import numpy as np
from gymnasium import spaces

from swap_agents.errors import GameError
from swap_agents.geometry.polytope import SequencePolytope

# This many new states in a row whose observations hold fractions never seen before.
_CONTINUOUS_RUN = 200


def describe_seat(env: Any, name: Any) -> dict[str, Any]:
    """What an agent needs to know of an env, as plain data. The env is not kept or stepped."""
    if not (hasattr(env, "possible_agents") and hasattr(env, "action_space")):
        raise GameError(f"Expected a PettingZoo env, not {type(env).__name__}.")
    names = list(env.possible_agents)
    if name not in names:
        raise ValueError(f"The env has agents {names}, not {name!r}.")
    space = env.action_space(name)
    if not isinstance(space, spaces.Discrete):
        raise GameError(
            f"The action space of {name} is {space}. Only Discrete is supported: a continuous or "
            "compound space must be wrapped as a finite list of actions."
        )
    metadata = getattr(env, "metadata", {})
    return {
        "env": str(metadata.get("name", type(getattr(env, "unwrapped", env)).__name__)),
        "name": name if isinstance(name, str | int) else str(name),
        "seat": names.index(name),
        "first_action": int(space.start),
        "actions": int(space.n),
        "observation_shape": _shape(env.observation_space(name)),
    }


def legal_actions(observation: Any, info: Any, first: int, count: int) -> tuple[int, ...]:
    """From the mask in the observation, or else in the info. With neither, all are legal."""
    for holder in (observation, info):
        if isinstance(holder, Mapping) and holder.get("action_mask") is not None:
            mask = np.asarray(holder["action_mask"])
            if mask.shape != (count,):
                raise ValueError(f"The action mask has shape {mask.shape}, not ({count},).")
            return tuple((np.flatnonzero(mask) + first).tolist())
    return tuple(range(first, first + count))


def history_key(earlier: str, observation: Any, actions: tuple[int, ...]) -> tuple[str, bool]:
    """A digest of the history so far, and whether the observation holds fractions."""
    parts = [earlier.encode(), repr(actions).encode()]
    fractional = _flatten(observation, parts)
    digest = blake2b(digest_size=12)
    for part in parts:
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest(), fractional


class GrowingTree:
    """Information sets, keyed by the agent's own history, in the order they were met."""

    def __init__(self, max_sequences: int) -> None:
        self.max_sequences = max_sequences
        self.nodes: dict[str, int] = {}
        self.parents: list[int] = []
        self.actions: list[tuple[int, ...]] = []
        self.starts = [1]
        self._fractions_in_a_row = 0

    def add(self, key: str, parent: int, actions: tuple[int, ...]) -> int | None:
        """The number of a new information set, or None if the tree is full."""
        if self.starts[-1] + len(actions) > self.max_sequences:
            return None
        self.nodes[key] = len(self.parents)
        self.parents.append(parent)
        self.actions.append(actions)
        self.starts.append(self.starts[-1] + len(actions))
        return self.nodes[key]

    def watch_for_continuum(self, known: bool, fractional: bool) -> None:
        """Float arrays often hold a few values only, so only play can show a continuous space."""
        if fractional:
            self._fractions_in_a_row = 0 if known else self._fractions_in_a_row + 1
        if self._fractions_in_a_row >= _CONTINUOUS_RUN:
            raise GameError(
                f"The observations look continuous: {_CONTINUOUS_RUN} in a row held fractions and "
                "none had been seen before. Wrap the env so that it has finitely many."
            )

    def polytope(self, sets: int | None = None) -> SequencePolytope:
        return SequencePolytope(self.parents[:sets], np.diff(self.starts)[:sets])


def _flatten(value: Any, parts: list[bytes]) -> bool:
    if isinstance(value, Mapping):
        value = [item for key in sorted(value, key=str) for item in (str(key), value[key])]
    if isinstance(value, list | tuple):
        parts.append(b"list %d" % len(value))
        return sum(_flatten(item, parts) for item in value) > 0
    if value is None or isinstance(value, str | bytes):
        parts.append(repr(value).encode())
        return False
    try:
        numbers = np.asarray(value, dtype=np.float64) + 0.0  # The sum turns -0.0 into 0.0.
    except (TypeError, ValueError):
        raise GameError(
            f"Cannot key a state on an observation of {type(value).__name__}."
        ) from None
    parts.append(numbers.tobytes())
    return bool((numbers != np.floor(numbers)).any())


def _shape(space: Any) -> Any:
    if isinstance(space, spaces.Dict):
        return {str(key): _shape(part) for key, part in space.items()}
    if isinstance(space, spaces.Discrete):
        return int(space.n)
    return [int(length) for length in getattr(space, "shape", None) or ()]
