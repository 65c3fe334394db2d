"""Array types, compiled loops over vectors, and the checks of arrays from outside."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swap_agents._support.compiling import compiled, in_place

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
FeatureMap = Callable[[Floats], ArrayLike]


@in_place
def clear(target: Floats) -> None:
    for position in range(len(target)):
        target[position] = 0.0


@in_place
def copy_into(target: Floats, source: Floats) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@in_place
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for position in range(len(source)):
        target[position] += factor * source[position]


@compiled
def multiply(left: Floats, right: Floats, product: Floats) -> None:
    """A matrix times a vector, or the reverse, for callers that can make no array."""
    np.dot(left, right, product)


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
        found = f"entry {position} is {vector[position]}"
        raise ValueError(f"The {name} must be finite and at most {largest:g} in size; {found}.")
    return vector


def finite_array(values: Any, shape: tuple[int, ...]) -> Floats:
    """For arrays from a saved file."""
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"an array of shape {array.shape} should hold {shape} finite numbers")
    return array
