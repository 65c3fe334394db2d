"""Writes files whole or not at all, and checks the headers of saved formats."""

import contextlib
import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content takes the path's place once it is complete."""
    check_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # A device or a pipe cannot be replaced.
        with target.open("wb") as stream:
            yield stream
        return
    _remove_leftovers(target)
    temporary = target.with_name(f"{_prefix(target)}{os.getpid()}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with temporary.open("wb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _prefix(target: Path) -> str:
    return f".{zlib.crc32(os.fsencode(target.name)):08x}."


def _remove_leftovers(target: Path) -> None:
    """Of earlier writes to this file whose process was killed."""
    for path in target.parent.glob(f"{_prefix(target)}*.partial") if os.name == "posix" else ():
        with contextlib.suppress(OSError, OverflowError, ValueError):
            try:
                os.kill(int(path.name.split(".")[2]), 0)
            except ProcessLookupError:
                path.unlink()


def check_writable(path: PathLike) -> None:
    """Fail now rather than after the work whose result goes there."""
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"Cannot write {path}: permission denied.")
    replaced = target.is_file() or not target.exists()
    if replaced and not os.access(target.parent, os.W_OK | os.X_OK):
        raise PermissionError(f"Cannot write {path}: the folder {target.parent} is not writable.")


def check_header(document: Any, name: str, newest: int) -> None:
    if not isinstance(document, dict) or document.get("format") != name:
        raise ValueError(f"it is not a {name} file")
    if type(document.get("version")) is not int or not 1 <= document["version"] <= newest:
        advice = f"this release reads versions up to {newest}; upgrade swap-agents"
        raise ValueError(f"it has format version {document.get('version')!r}, and {advice}")
