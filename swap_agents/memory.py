"""Refuses square matrices that cannot fit, before the system kills the process for them."""

import contextlib
import math
import os
from functools import cache
from pathlib import Path

from swap_agents.errors import GameError


def require_matrices(count: float, side: int, purpose: str) -> None:
    require_numbers(count * side * side, purpose)


def require_numbers(count: float, purpose: str) -> None:
    needed = 8 * count
    if needed > memory_limit():
        raise GameError(
            f"The game is too large. {purpose} needs about {needed / 1e9:.1f} GB of memory, and "
            f"this machine allows {memory_limit() / 1e9:.1f} GB."
        )


@cache
def memory_limit() -> float:
    """The bytes of physical memory, or the container's limit if that is lower."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)
