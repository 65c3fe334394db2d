"""Calls OpenSpiel's loader, and turns its failures into one clear error."""

import contextlib
import importlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import pyspiel

from swap_agents.errors import GameError, suggestion

# C++ exceptions reach Python under all of these.
OPEN_SPIEL_ERRORS = (pyspiel.SpielError, RuntimeError, LookupError, ValueError, OverflowError)

_lock = threading.Lock()
_silencers: list[None] = []
_originals: list[int] = []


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
    """Drop what C++ writes to stderr, where OpenSpiel prints each error before raising it."""
    with _lock:
        if not _silencers and (original := _mute()) is not None:
            _originals.append(original)
        _silencers.append(None)
    try:
        yield
    finally:
        with _lock:  # Threads leave in any order, and the last one restores.
            _silencers.pop()
            if not _silencers and _originals:
                os.dup2(_originals[0], 2)
                os.close(_originals.pop())


def _mute() -> int | None:
    try:
        sys.stderr.flush()
        original = os.dup(2)
    except (AttributeError, OSError, ValueError):  # The process has no stderr.
        return None
    with open(os.devnull, "wb") as sink:  # noqa: PTH123
        os.dup2(sink.fileno(), 2)
    return original
