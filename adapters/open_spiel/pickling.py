"""Pickles classes that derive from OpenSpiel's, wherever the user defined them."""

import io
import pickle
from typing import Any

import cloudpickle
import pyspiel


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        """Their metaclass has no importable name, so cloudpickle alone would make a second one."""
        if item is type(pyspiel.Game):
            return type, (pyspiel.Game,)
        return super().reducer_override(item)


class Parcel:
    """Whichever pickler sends it, what arrives is its content."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def __reduce__(self) -> tuple[Any, ...]:
        _Pickler(stream := io.BytesIO()).dump(self._content)
        return pickle.loads, (stream.getvalue(),)
