"""Calls OpenSpiel's loader, and turns its failures into one clear error."""

import contextlib
import importlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import pyspiel

from swap_agents.errors import GameError, suggestion

# C++ exceptions reach Python under all of these.
OPEN_SPIEL_ERRORS = (pyspiel.SpielError, RuntimeError, LookupError, ValueError, OverflowError)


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


def load_string(source: Any) -> str | None:
    """The string that loads a pyspiel.Game again. Games made from text or arrays have none."""
    text = str(source)
    made_in_memory = re.search(r"\b[en]fg_game(?!\(filename=[^)])", text) is not None
    return text if is_registered(text) and not made_in_memory else None


def reason(error: Exception) -> str:
    """An OpenSpiel message on one line, without its list of every game."""
    return " ".join(str(error).partition("Available games are")[0].split())[:500]


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop what C++ writes to stderr, where OpenSpiel prints each error before raising it."""
    try:
        sys.stderr.flush()
        original = os.dup(2)
    except (AttributeError, OSError, ValueError):  # The process has no stderr.
        yield
        return
    try:
        with open(os.devnull, "wb") as sink:  # noqa: PTH123
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)
