"""Refuses square matrices that cannot fit, before the system kills the process for them."""

import contextlib
import gc
import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from weakref import WeakKeyDictionary

from swap_agents.errors import GameError

_LEAST_CLAIM = 100_000
# The bytes that each living object has claimed.
_held: WeakKeyDictionary[object, float] = WeakKeyDictionary()


def require_matrices(count: float, side: int, purpose: str, owner: object = None) -> None:
    require_numbers(count * side * side, purpose, owner)


def require_numbers(count: float, purpose: str, owner: object = None) -> None:
    """Check that these fit beside all that is held.

    Args:
        owner: holds them from now on, in place of its last claim, for as long as it lives.
    """
    if (needed := 8 * count) < _LEAST_CLAIM:
        return
    if needed + _held_by_others(owner) > memory_limit():
        gc.collect()
        if needed + (held := _held_by_others(owner)) > memory_limit():
            beside = f" beside the {held / 1e9:.2g} GB in use" if held else ""
            raise GameError(
                f"The game is too large. {purpose} needs about {needed / 1e9:.2g} GB of memory"
                f"{beside}, and this machine allows {memory_limit() / 1e9:.2g} GB."
            )
    if owner is not None:
        _held[owner] = needed


def _held_by_others(owner: object) -> float:
    return sum(size for each, size in list(_held.items()) if each is not owner)


@cache
def memory_limit() -> float:
    """The bytes of physical memory, or the container's limit if that is lower."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Of this process's control group and all above it. Slurm sets its limit on an ancestor."""
    groups = {"/"}
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {group, *map(str, PurePosixPath(group).parents)}
    for group in groups:
        yield Path(f"/sys/fs/cgroup{group}", "memory.max")
        yield Path(f"/sys/fs/cgroup/memory{group}", "memory.limit_in_bytes")
