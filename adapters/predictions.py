"""Observations as Stable-Baselines3's evaluation code gives them: in batches, the masks apart."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def unbatched(observation: Any, masks: Any, shape: Any) -> tuple[list[tuple[Any, Any]], bool]:
    """Each env's observation as training showed it, with its mask; and whether that was a batch.

    Args:
        shape: of the observation space, as describe_seat gives it.
    """
    first = observation[0] if isinstance(observation, list | tuple) and observation else observation
    bare = isinstance(shape, Mapping) and not isinstance(first, Mapping)
    if bare and (set(shape) != {"observation", "action_mask"} or masks is None):
        raise ValueError(f"Give the observation as a dict of {list(shape)}, or with action_masks.")
    rows, batched = _rows(observation, shape["observation"] if bare else shape)
    each = [None] * len(rows) if masks is None else list(np.reshape(masks, (len(rows), -1)))
    if bare:
        rows = [{"observation": row, "action_mask": None} for row in rows]
    return [(_masked(row, mask), mask) for row, mask in zip(rows, each, strict=True)], batched


def _masked(observation: Any, mask: Any) -> Any:
    holds_one = isinstance(observation, Mapping) and "action_mask" in observation
    return {**observation, "action_mask": mask} if holds_one and mask is not None else observation


def _rows(observation: Any, shape: Any) -> tuple[list[Any], bool]:
    if isinstance(shape, Mapping):
        if not isinstance(observation, Mapping):
            return [_rows(each, shape)[0][0] for each in observation], True
        keys = [key for key in observation if str(key) in shape]
        parts = {key: _rows(observation[key], shape[str(key)]) for key in keys}
        sizes = {len(rows) for rows, _ in parts.values()}
        if len(sizes) > 1:
            raise ValueError("The parts of this observation are batches of different sizes.")
        joined = zip(*(rows for rows, _ in parts.values()), strict=True)
        batched = any(each for _, each in parts.values())
        return [{**observation, **dict(zip(parts, row, strict=True))} for row in joined], batched
    own = () if isinstance(shape, int) else tuple(shape)
    # A space without a shape, such as a Tuple, may hold lists, so there only an array is a batch.
    listed = isinstance(observation, list | tuple) and (isinstance(shape, int) or own)
    if not (listed or isinstance(observation, np.ndarray)):
        return [observation], False
    given = np.shape(observation)
    if given == own:
        return [observation], False
    if given[1:] == own:
        return list(observation), True
    if len(own) == 3 and given[-3:] == (own[2], *own[:2]):  # Channels first.
        return _rows(np.moveaxis(observation, -3, -1), shape)
    if len(given) > len(own) and math.prod(given) != math.prod(own):
        raise ValueError(f"Expected an observation of shape {own} or a batch of them, not {given}.")
    return [observation], False
