"""Writes files whole or not at all, and checks the headers of saved formats."""

import contextlib
import os
import uuid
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
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with temporary.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(path: PathLike) -> None:
    """Fail now rather than after the work whose result goes there."""
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise PermissionError(f"Cannot write {path}: permission denied.")


def check_header(document: Any, name: str, newest: int) -> None:
    if not isinstance(document, dict) or document.get("format") != name:
        raise ValueError(f"it is not a {name} file")
    if document.get("version") not in range(1, newest + 1):
        raise ValueError(
            f"it has format version {document.get('version')!r}, and this release reads versions "
            f"up to {newest}; upgrade swap-agents"
        )
