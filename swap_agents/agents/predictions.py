"""Observations as Stable-Baselines3's evaluation code gives them: in batches, the masks apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def unbatched(observation: Any, masks: Any, shape: Any) -> tuple[list[tuple[Any, Any]], bool]:
    """Each env's observation as training showed it, with its mask; and whether that was a batch.

    Args:
        shape: of the observation space, as describe_seat gives it.
    """
    if isinstance(shape, Mapping) and not isinstance(observation, Mapping):
        if set(shape) != {"observation", "action_mask"} or masks is None:
            raise ValueError(
                f"Give the observation as a dict of {list(shape)}, or with action_masks."
            )
        batch = _batch_size(observation, shape["observation"])
        rows = np.reshape(masks, (-1,) if batch is None else (batch, -1))
        observation = {"observation": observation, "action_mask": rows}
    batch = _batch_size(observation, shape)
    if batch is None:
        return [(_masked(observation, masks), masks)], False
    each = [None] * batch if masks is None else list(np.reshape(masks, (batch, -1)))
    return [(_masked(_row(observation, row), mask), mask) for row, mask in enumerate(each)], True


def _masked(observation: Any, mask: Any) -> Any:
    holds_one = isinstance(observation, Mapping) and "action_mask" in observation
    return {**observation, "action_mask": mask} if holds_one and mask is not None else observation


def _batch_size(observation: Any, shape: Any) -> int | None:
    if isinstance(shape, Mapping):
        key = next(iter(observation))
        return _batch_size(observation[key], shape[str(key)])
    own = [] if isinstance(shape, int) else list(shape)
    batched = isinstance(observation, np.ndarray) and observation.ndim > len(own)
    return len(observation) if batched and list(observation.shape[1:]) == own else None


def _row(observation: Any, row: int) -> Any:
    if isinstance(observation, Mapping):
        return {key: _row(part, row) for key, part in observation.items()}
    return observation[row]
