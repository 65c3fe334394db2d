"""Array types, the check of a vector, and the decorator for compiled passes."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba on first call, and keep the machine code for later processes."""
    from numba import njit

    from swap_agents._support.compile_cache import SourceCache

    dispatcher = njit(error_model="numpy")(function)
    with contextlib.suppress(OSError, RuntimeError):  # No folder to cache in is writable.
        dispatcher._cache = SourceCache(function)
    return cast(_Function, dispatcher)


def checked_vector(values: ArrayLike, size: int, name: str, largest: float = 1e300) -> Floats:
    """A copy that is safe to hand to compiled passes, which check no bounds."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"found {given.dtype}")
        vector = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The {name} must be an array of real numbers: {error}") from None
    if vector.shape != (size,):
        raise ValueError(f"The {name} must have shape ({size},), not {vector.shape}.")
    if size and not np.abs(vector).max() <= largest:
        position = int(np.argmin(np.abs(vector) <= largest))
        raise ValueError(
            f"The {name} must be finite and at most {largest:g} in size; entry {position} "
            f"is {vector[position]}."
        )
    return vector
