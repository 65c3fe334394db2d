"""Learning state as plain data, so that saved files hold no code."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

Snapshot = dict[str, Any]

# Room for the rounding of a probability.
ABOUT_ONE = 1 + 1e-6
# Leaves a counter far from overflow in compiled code.
MOST_COUNT = 2**53


@dataclass(frozen=True)
class Saved:
    """The attribute behind a key of a saved format, and the values that a file may give it.

    Attributes:
        least: for a number, or for each one in an array or tuple.
        most: the same, or a function of the owner that gives it.
        choices: for text.
        optional: older versions may lack the key, and the constructor's value then stands. A part
            that has its own state may also be None.
    """

    attribute: str
    least: float = -1e300
    most: float | Callable[[Any], float] = 1e300
    choices: Collection[str] = ()
    optional: bool = False


Keys = dict[str, Saved]


def keyed(*fields: str | Saved, **renamed: str | Saved) -> Keys:
    """Each field's key is its attribute without the underscore, unless a keyword gives another.

    An attribute's name alone stands for a field that may have any value.
    """
    keys: Keys = {}
    for key, given in [*(("", each) for each in fields), *renamed.items()]:
        field = Saved(given) if isinstance(given, str) else given
        keys[key or field.attribute.lstrip("_")] = field
    return keys


def tally(attribute: str, *, optional: bool = False) -> Saved:
    return Saved(attribute, 0, MOST_COUNT, optional=optional)


def shares(attribute: str, *, optional: bool = False) -> Saved:
    """Probabilities, or sequence-form strategies."""
    return Saved(attribute, 1 - ABOUT_ONE, ABOUT_ONE, optional=optional)


class Stateful:
    """An object that its constructor's arguments and its SAVED attributes fully determine.

    The keys of SAVED belong to the saved formats. To rename an attribute, spell out its key.
    """

    SAVED: ClassVar[Keys] = {}

    def snapshot(self) -> Snapshot:
        """Nested dicts and lists of scalars and arrays. The arrays are not copies."""
        return {key: _take(getattr(self, field.attribute)) for key, field in self.SAVED.items()}

    def restore(self, saved: Snapshot) -> None:
        """Fill a newly made object. Shapes must match, since compiled passes check no bounds."""
        for key, field in self.SAVED.items():
            if key in saved or not field.optional:
                fresh = getattr(self, field.attribute)
                setattr(self, field.attribute, self._filled(key, fresh, saved[key]))

    def _filled(self, key: str, fresh: Any, saved: Any) -> Any:
        if saved is None and (fresh is None or self.SAVED[key].optional):
            return None if isinstance(fresh, Stateful) else fresh
        if isinstance(fresh, Stateful):
            fresh.restore(saved)
        elif isinstance(fresh, np.random.Generator):
            fresh.bit_generator.state = saved
        elif isinstance(fresh, tuple):
            return tuple(self._filled(key, *pair) for pair in zip(fresh, saved, strict=True))
        elif isinstance(fresh, np.ndarray):
            if np.shape(saved) != fresh.shape or np.asarray(saved).dtype.kind != fresh.dtype.kind:
                raise ValueError(f"its {key} should be {fresh.shape} numbers of type {fresh.dtype}")
            fresh[...] = self._in_range(key, saved)
        elif isinstance(fresh, float) and type(saved) in (int, float):
            return self._in_range(key, float(saved))
        elif type(saved) is type(fresh):
            return self._in_range(key, saved)
        else:
            raise ValueError(f"its {key} is of the wrong type")
        return fresh

    def _in_range(self, key: str, value: Any) -> Any:
        field = self.SAVED[key]
        most = field.most(self) if callable(field.most) else field.most
        if isinstance(value, str):
            valid = value in field.choices
        else:
            valid = np.size(value) == 0 or field.least <= np.min(value) <= np.max(value) <= most
        if not valid:
            raise ValueError(f"its {key} is out of range")
        return value


def _take(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.snapshot()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, tuple):
        return [_take(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
