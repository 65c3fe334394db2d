"""Learning state as plain data, so that saved files hold no code."""

from typing import Any, ClassVar

import numpy as np

Snapshot = dict[str, Any]


class Stateful:
    """An object that its constructor's arguments and its SAVED attributes fully determine.

    Those names, less any leading underscore, are part of the saved formats.
    """

    SAVED: ClassVar[tuple[str, ...]] = ()

    def snapshot(self) -> Snapshot:
        """Nested dicts and lists of scalars and arrays. The arrays are not copies."""
        return {name.lstrip("_"): _take(getattr(self, name)) for name in self.SAVED}

    def restore(self, saved: Snapshot) -> None:
        """Fill a newly made object. Shapes must match, since compiled passes check no bounds."""
        for name in self.SAVED:
            setattr(self, name, _fill(name, getattr(self, name), saved[name.lstrip("_")]))


def _take(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.snapshot()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, tuple):
        return [_take(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _fill(name: str, fresh: Any, saved: Any) -> Any:
    if saved is None and (fresh is None or isinstance(fresh, Stateful)):
        return None
    if isinstance(fresh, Stateful):
        fresh.restore(saved)
    elif isinstance(fresh, np.random.Generator):
        fresh.bit_generator.state = saved
    elif isinstance(fresh, tuple):
        return tuple(_fill(name, *pair) for pair in zip(fresh, saved, strict=True))
    elif isinstance(fresh, np.ndarray):
        if np.shape(saved) != fresh.shape or not np.isfinite(saved).all():
            raise ValueError(f"its {name.lstrip('_')} should be {fresh.shape} finite numbers")
        fresh[...] = saved
    elif isinstance(fresh, float) and isinstance(saved, int | float):
        return float(saved)
    elif type(saved) is type(fresh):
        return saved
    else:
        raise ValueError(f"its {name.lstrip('_')} is of the wrong type")
    return fresh
