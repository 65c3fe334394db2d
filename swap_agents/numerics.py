"""Array types, and the decorator for compiled passes."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba on first call, and keep the machine code for later processes."""
    from numba import njit

    try:
        return cast(_Function, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # No folder to cache in is writable.
        return cast(_Function, njit(error_model="numpy")(function))
