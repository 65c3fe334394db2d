"""Snapshots in .npz files: arrays as they are, and everything else as JSON. Nothing is pickled."""

import contextlib
import io
import json
import math
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from swap_agents.errors import GameError
from swap_agents.storage.files import PathLike, check_header, replacing
from swap_agents.storage.state import Snapshot

_Result = TypeVar("_Result")


def is_damage(error: Exception) -> bool:
    """Between them, zipfile, json and NumPy answer a damaged file with nearly every kind of error.

    So this rules out the faults of the machine. bz2 alone raises a bare OSError for bad data.
    """
    bare = type(error) is OSError and error.errno is None
    return bare or not isinstance(error, ImportError | MemoryError | OSError)


def read_array(stream: IO[bytes], size: int) -> Any:
    """NumPy takes the memory that a header asks for before it reads any data."""
    first = np.lib.format.read_magic(stream) == (1, 0)
    read_header = getattr(np.lib.format, f"read_array_header_{1 if first else 2}_0")
    shape, _, kind = read_header(stream)
    if not kind.hasobject and math.prod(shape) * max(1, kind.itemsize) > size:
        raise ValueError(f"its header declares the shape {shape}, which is too large for its data")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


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
    with refusing_damage(f"Cannot load {path}"):
        if not content.startswith(b"PK"):
            raise ValueError(f"it is not a {name} file")
        archive = zipfile.ZipFile(io.BytesIO(content))

        def array(key: str) -> Any:
            member = archive.read(f"{key}.npy")  # To its end, where the checksum is compared.
            return read_array(io.BytesIO(member), len(member))

        def with_arrays(item: Snapshot) -> Any:
            return array(item["__array__"]) if "__array__" in item else item

        document = json.loads(array("json").tobytes(), object_hook=with_arrays)
        check_header(document, name, newest)
        return build(document)


@contextlib.contextmanager
def refusing_damage(refusal: str) -> Iterator[None]:
    """Whatever goes wrong with a file's content becomes a ValueError that starts this way."""
    try:
        yield
    except GameError as error:
        raise GameError(f"{refusal}: {error}") from error
    except Exception as error:
        if not is_damage(error):
            raise
        kind = type(error)
        sign = f"it lacks {error}" if kind is KeyError else f"{kind.__name__}: {error}"
        cause = str(error) if kind is ValueError else f"it is damaged ({sign})"
        raise ValueError(f"{refusal}: {cause.rstrip('.')}.") from error
