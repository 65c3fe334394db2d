"""The seat of an agent that has a Gymnasium env to itself."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from gymnasium import spaces

from swap_agents.adapters.petting_zoo.seats import describe_seat
from swap_agents.errors import GameError


def describe_single(source: Any) -> dict[str, Any]:
    """As describe_seat. From an action space alone, the observations' shape is None."""
    alone = isinstance(source, spaces.Space)
    # The envs of a vector env share one agent, each under its own env_id.
    prefix = "single_" if hasattr(source, "single_action_space") else ""
    actions = source if alone else getattr(source, f"{prefix}action_space", None)
    if not isinstance(actions, spaces.Space):
        found = f"Expected a Gymnasium env or a Discrete space, not {type(source).__name__}."
        raise GameError(f"{found} For a PettingZoo env, use PettingZooAgent.")
    seen = getattr(source, f"{prefix}observation_space", None)
    env = SimpleNamespace(action_space=lambda name: actions, observation_space=lambda name: seen)
    env.possible_agents = ["the agent"]
    return describe_seat(env, "the agent") | ({"observation_shape": None} if alone else {})


def shape_of(observation: Any) -> Any:
    """What describe_seat would give for a space of such observations."""
    if isinstance(observation, Mapping):
        return {str(key): shape_of(part) for key, part in observation.items()}
    try:
        return list(np.shape(observation))
    except ValueError:  # Its parts differ in length.
        return []


def same_spaces(saved: dict[str, Any], given: dict[str, Any], file: str) -> dict[str, Any]:
    """The saved seat, with the observations' shape if only the given one has it."""
    shapes = [each["observation_shape"] for each in (saved, given)]
    known = [_without_sizes(shape) for shape in shapes if shape is not None]
    if any(saved[key] != given[key] for key in ("first_action", "actions")) or known != known[::-1]:
        raise GameError(f"{file} is for another game: its actions or observations differ.")
    return saved | {"observation_shape": shapes[shapes[0] is None]}


def _without_sizes(shape: Any) -> Any:
    """One observation does not show how many values a Discrete space has."""
    if isinstance(shape, Mapping):
        return {key: _without_sizes(part) for key, part in shape.items()}
    return [] if isinstance(shape, int) else shape
