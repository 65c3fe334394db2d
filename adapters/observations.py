"""Any observation as exact keys, and as numbers to generalise from."""

from collections.abc import Mapping, Set
from enum import Enum
from functools import lru_cache
from hashlib import blake2b
from numbers import Number
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError


class Sight:
    """An observation with its legal actions. The digests are part of the saved format.

    Attributes:
        vector: the observation's numbers, in a row.
        key: its digest, which is also that of a history that starts with it.
    """

    def __init__(self, observation: Any, actions: tuple[int, ...]) -> None:
        self.actions = actions
        parts, numbers = [_text(actions)], list[Floats]()
        _flatten(observation, parts, numbers)
        self._content = b"".join(map(_framed, parts))
        self.vector = numbers[0] if len(numbers) == 1 else np.concatenate([np.zeros(0), *numbers])
        self.key = self._digest("")

    def after(self, history: str) -> str:
        """The digest of a history that goes on with this sight."""
        return self._digest(history) if history else self.key

    def _digest(self, history: str) -> str:
        return blake2b(_framed(history.encode()) + self._content, digest_size=12).hexdigest()


def checked_reward(reward: Any) -> float:
    """From any real number, or an array that holds one."""
    value = reward
    if not isinstance(value, float | int):
        array = np.asarray(value, dtype=object if isinstance(value, list | tuple) else None)
        value = array.item() if array.size == 1 else None
    if not isinstance(value, Number) or isinstance(value, complex):
        raise ValueError(f"The reward must be one real number, not {reward!r}.")
    if not abs(value) <= 1e90:  # type: ignore[arg-type]
        raise ValueError(f"The reward must be finite and at most 1e90 in size, not {reward}.")
    return float(value)  # type: ignore[arg-type]


@lru_cache(maxsize=1024)
def _text(actions: tuple[int, ...]) -> bytes:
    return repr(actions).encode()


def _framed(part: bytes) -> bytes:
    return len(part).to_bytes(8, "little") + part


def _flatten(value: Any, parts: list[bytes], numbers: list[Floats]) -> None:
    if not isinstance(value, np.ndarray):
        if isinstance(value, Mapping):
            value = [item for key in sorted(value, key=str) for item in (str(key), value[key])]
        elif isinstance(value, Set):
            value = sorted(value, key=repr)
        if isinstance(value, list | tuple):
            parts.append(b"list %d" % len(value))
            for item in value:
                _flatten(item, parts, numbers)
            return
        if value is None or isinstance(value, str | bytes):
            parts.append(repr(value.item() if isinstance(value, np.generic) else value).encode())
            return
    array = np.asarray(value).ravel()
    if array.dtype.kind in "biuf":
        _add_numbers(array, parts, numbers)
    elif array.dtype.kind == "c":
        _add_numbers(np.append(array.real, array.imag), parts, numbers)
    elif array.dtype.kind in "mM":
        _add_numbers(array.astype(np.int64), parts, numbers)
    elif isinstance(value, np.ndarray | np.generic):
        _flatten(array.tolist(), parts, numbers)
    elif isinstance(value, Number | Enum):  # Such as a fraction, or an integer past 64 bits.
        parts.append(repr(value).encode())
    else:
        advice = "Give numbers, text, arrays, or lists and dicts of them."
        raise GameError(f"Cannot key a state on an observation of {type(value).__name__}. {advice}")


def _add_numbers(array: Any, parts: list[bytes], numbers: list[Floats]) -> None:
    """Equal numbers give equal bytes, whatever their type."""
    doubles = array.astype(np.float64, copy=False) + 0.0  # The sum turns -0.0 into 0.0.
    numbers.append(doubles)
    parts.append(doubles.tobytes())
    if array.dtype.kind == "f":
        rounded = array.itemsize > 8 and not np.array_equal(array, doubles, equal_nan=True)
    else:
        rounded = array.itemsize == 8 and np.abs(doubles).max(initial=0) >= 2**53
    if rounded:
        parts.append(" ".join(map(str, array)).encode())
