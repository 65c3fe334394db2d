"""Names and identities for entrants and envs that are code. None depends on a memory address."""

import copy
import pickle
import re
from dataclasses import fields, is_dataclass
from functools import partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from swap_agents.adapters.petting_zoo.loading import is_env
from swap_agents.games.game import Game

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def default_name(source: Any) -> str:
    name = str(getattr(source, "__name__", source))
    if not callable(source) or not _ADDRESS.search(name):
        return name
    inner = source.func if isinstance(source, partial) else type(source)
    return f"{getattr(inner, '__name__', 'entrant')}-{_fingerprint(source)[:6]}"


def identity_of(source: Any) -> str:
    """Its qualified name, and where that could stand for several, a digest of what it holds."""
    name = f"{source.__module__}:{getattr(source, '__qualname__', type(source).__name__)}"
    named = isinstance(source, type | FunctionType) and "<" not in name
    plain = named and not getattr(source, "__closure__", None)
    return name if plain else f"{name} #{_fingerprint(source)}"


def same_identity(stored: str, identity: str) -> bool:
    """Stores of release 0.1 hold no digests."""
    return stored in (identity, identity.partition(" #")[0])


def shared_settings(played: Any, fresh: Any) -> list[str]:
    """The plain attributes on which two copies of an env agree after a reset.

    They hold what a few playouts can miss, such as a limit on the steps. Since one copy has been
    played, counters and random draws drop out.
    """
    return sorted(_settings(played) & _settings(fresh))


def _settings(env: Any) -> set[str]:
    env.reset(seed=0)
    found, layers = set(), [env]
    for depth, layer in enumerate(layers):
        attributes = vars(layer) | {"class": type(layer)}
        for name, value in attributes.items():
            if is_env(value) and not any(value is each for each in layers):
                layers.append(value)  # Within a wrapper.
            found.add(repr([depth, name, _plain(value, 5)]))
    return found


def _plain(value: Any, depth: int) -> Any:
    """Objects count only if they are records, as others may differ from one process to the next."""
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        return value
    if isinstance(value, type | FunctionType):
        return identity_of(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, sha256(value.tobytes()).hexdigest()
    parts = vars(value) if isinstance(value, SimpleNamespace) else value
    if is_dataclass(value):
        parts = {each.name: getattr(value, each.name, None) for each in fields(value)}
    if depth and isinstance(parts, list | tuple):
        return [_plain(part, depth - 1) for part in parts]
    if depth and isinstance(parts, dict | set | frozenset):
        items = parts.items() if isinstance(parts, dict) else parts
        return sorted(repr(_plain(item, depth - 1)) for item in items)
    return None


def _fingerprint(source: Any) -> str:
    return sha256(repr(_content(source, {})).encode()).hexdigest()[:16]


def _content(value: Any, seen: dict[int, Any]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return value
    if isinstance(value, ModuleType):
        return value.__name__
    if id(value) in seen:
        return "..."
    seen = {**seen, id(value): value}
    if isinstance(value, set | frozenset):  # Their order changes from one process to the next.
        return sorted(repr(_content(item, seen)) for item in value)
    if (parts := _parts(value)) is not None:
        return [type(value).__name__, *(_content(part, seen) for part in parts)]
    if isinstance(value, Game):  # What it has gained since stores began follows from the rest.
        value = copy.copy(value)
        for name in ("highest_payoffs", "centring", "outcomes"):
            vars(value).pop(name, None)
    try:
        return sha256(pickle.dumps(value, protocol=4)).hexdigest()
    except Exception:  # Whatever an object's own pickling raises.
        return _ADDRESS.sub("", repr(value))


def _parts(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, FunctionType):
        closure = value.__closure__ or ()
        cells = [cell.cell_contents for cell in closure if "empty" not in repr(cell)]
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, type):
        own = {key: each for key, each in vars(value).items() if key[:2] != "__" or callable(each)}
        return value.__qualname__, own if "<locals>" in value.__qualname__ else value.__module__
    if callable(value) and hasattr(value, "__dict__"):
        return type(value), vars(value)
    return None
