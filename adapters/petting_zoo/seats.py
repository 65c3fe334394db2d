"""One agent's seat in a PettingZoo env: its name, its spaces and its legal actions."""

import re
import zlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from swap_agents.errors import GameError


def describe_seat(env: Any, name: Hashable) -> dict[str, Any]:
    """What an agent needs to know of an env, as plain data."""
    if not callable(getattr(env, "action_space", None)):
        raise GameError(f"Expected a PettingZoo env, not {type(env).__name__}.")
    names = list(getattr(env, "possible_agents", ()))
    if name not in names and names and name not in getattr(env, "agents", ()):
        raise ValueError(f"The env has agents {names}, not {name!r}.")
    try:
        space, seen = env.action_space(name), env.observation_space(name)
    except LookupError:
        raise ValueError(f"The env has no possible_agents, and no spaces for {name!r}.") from None
    if not isinstance(space, spaces.Discrete):
        raise GameError(
            f"The action space of {name} is {space}. Only Discrete is supported: a continuous or "
            "compound space must be wrapped as a finite list of actions."
        )
    metadata = getattr(env, "metadata", {})
    return {
        "env": str(metadata.get("name", type(getattr(env, "unwrapped", env)).__name__)),
        "name": _plain(name),
        # An agent that the env makes up as it goes has no place in a list.
        "seat": names.index(name) if name in names else zlib.crc32(repr(_plain(name)).encode()),
        "first_action": int(space.start),
        "actions": int(space.n),
        "observation_shape": _shape(seen),
    }


def name_of(seat: Mapping[str, Any], env: Any = None) -> Hashable:
    """The env's own name for the seat, or else the nearest that plain data can give."""
    names = list(getattr(env, "possible_agents", ()))
    name: Hashable = names[seat["seat"]] if seat["seat"] < len(names) else _hashable(seat["name"])
    return name


def same_seat(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Names are compared as text, which is how version 1 saved all but strings and integers."""
    names = [str(_hashable(_plain(seat["name"]))) for seat in (first, second)]
    return {**first, "name": names[0]} == {**second, "name": names[1]}


class Roster:
    """Notices that an agent's episode has ended behind its back.

    An AEC env strikes a finished agent from its list of agents, and makes a new list on reset.

    Attributes:
        exact: whether the env is of that kind and is being played.
    """

    def __init__(self, env: Any, name: Hashable) -> None:
        self._env, self._name = getattr(env, "unwrapped", env), name
        self._agents: list[Any] | None = None
        self.exact = False

    def was_left(self) -> bool:
        """Since the last call."""
        left = self._agents is not None and self._name not in self._agents
        agents = getattr(self._env, "agents", None)
        self._agents = agents if isinstance(agents, list) and self._name in agents else None
        self.exact = self._agents is not None and hasattr(self._env, "agent_selection")
        return left


def legal_actions(observation: Any, info: Any, first: int, count: int) -> tuple[int, ...]:
    """From the mask in the observation, or else in the info. With neither, all are legal."""
    for holder in (observation, info):
        if isinstance(holder, Mapping) and holder.get("action_mask") is not None:
            mask = np.asarray(holder["action_mask"])
            if mask.size != count or count not in mask.shape:
                raise ValueError(f"The action mask has shape {mask.shape}, not ({count},).")
            return tuple((np.flatnonzero(mask) + first).tolist())
    return tuple(range(first, first + count))


def legal_mask(observation: Any, info: Any, space: Any) -> NDArray[np.bool_]:
    mask = np.zeros(int(space.n), np.bool_)
    mask[list(legal_actions(observation, info, 0, len(mask)))] = True
    return mask


def _plain(name: Any) -> Any:
    """What JSON can hold of a name. It has no memory address in it."""
    name = name.item() if isinstance(name, np.generic) else name
    if isinstance(name, tuple | list):
        return [_plain(part) for part in name]
    return name if type(name) in (str, int, float) else re.sub(r" at 0x\w+", "", str(name))


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def _shape(space: Any) -> Any:
    if isinstance(space, spaces.Dict):
        return {str(key): _shape(part) for key, part in space.items()}
    if isinstance(space, spaces.Discrete):
        return int(space.n)
    return [int(length) for length in getattr(space, "shape", None) or ()]
