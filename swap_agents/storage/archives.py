"""Snapshots in .npz files: arrays as they are, and everything else as JSON. Nothing is pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from swap_agents.errors import GameError
from swap_agents.files import PathLike, check_header, replacing
from swap_agents.storage.state import Snapshot

_Result = TypeVar("_Result")
_DAMAGE = (
    AttributeError,
    EOFError,
    LookupError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(path: PathLike, name: str, version: int, content: Snapshot) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"Cannot save a {type(value).__name__}.")
        arrays[key := f"array_{len(arrays)}"] = value
        return {"__array__": key}

    text = json.dumps({"format": name, "version": version, **content}, default=set_aside)
    with replacing(path) as stream:
        np.savez_compressed(stream, json=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)


def read_archive(
    path: PathLike, name: str, newest: int, build: Callable[[Snapshot], _Result]
) -> _Result:
    """Build an object from a file. Any sign of damage, in reading or building, is a ValueError."""
    content = Path(path).read_bytes()
    try:
        if not content.startswith(b"PK"):
            raise ValueError(f"it is not a {name} file")
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            document = json.loads(
                archive["json"].tobytes(),
                object_hook=lambda item: (
                    archive[item["__array__"]] if "__array__" in item else item
                ),
            )
        check_header(document, name, newest)
        return build(document)
    except GameError:
        raise
    except (*_DAMAGE, OSError, SyntaxError) as error:
        cause = str(error) if type(error) is ValueError else f"it is damaged ({error!r})"
        raise ValueError(f"Cannot load {path}: {cause.rstrip('.')}.") from None
