"""Calls OpenSpiel's loader, and turns its failures into one clear error."""

import contextlib
import importlib
import os
import tempfile
import threading
from collections.abc import Iterable, Iterator
from typing import IO, Any

import pyspiel

from swap_agents.errors import GameError, suggestion

# C++ exceptions reach Python under all of these.
OPEN_SPIEL_ERRORS = (pyspiel.SpielError, RuntimeError, LookupError, ValueError, OverflowError)

_lock = threading.RLock()


def is_registered(text: str) -> bool:
    return text.partition("(")[0] in pyspiel.registered_names()


def open_game(text: str, other_names: Iterable[str] = ()) -> Any:
    """The pyspiel.Game that a load string names. Other names are offered for a misspelt one."""
    name = text.partition("(")[0]
    if not is_registered(text) or "python_" in text:
        # Games written in Python register on import, and some need packages that may be absent.
        with contextlib.suppress(ImportError):
            importlib.import_module("open_spiel.python.games")
    names = pyspiel.registered_names()
    if name not in names:
        hint = suggestion(name, [*names, *other_names])
        raise GameError(f"There is no game named {name!r}.{hint}")
    try:
        with silenced():
            return pyspiel.load_game(text)
    except (*OPEN_SPIEL_ERRORS, TypeError) as error:
        raise GameError(f"OpenSpiel cannot load {text!r}: {reason(error)}") from None


def reason(error: Exception) -> str:
    """An OpenSpiel message on one line, without its list of every game."""
    text = " ".join(str(error).partition("Available games are")[0].split())[:500]
    return text or type(error).__name__


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop the copy that OpenSpiel prints of the error it raises, and pass on the rest of stderr.

    The rest waits until the end, whichever thread wrote it, so this is for short calls only.
    """
    with _lock, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # There may be no stderr, or no room for a file.
            stderr = stack.enter_context(os.fdopen(os.dup(2), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
            stack.push(lambda kind, error, trace: _pass_on(held, stderr, error))
            os.dup2(held.fileno(), 2)
        yield


def _pass_on(held: IO[bytes], stderr: IO[bytes], error: object) -> None:
    os.dup2(stderr.fileno(), 2)
    held.seek(0)
    echo = f"OpenSpiel exception: {error}{os.linesep}".encode(errors="replace")
    stderr.write(held.read().replace(echo, b""))
