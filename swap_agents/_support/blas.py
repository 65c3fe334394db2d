"""Matrix products that stay fast when they come a few at a time, between other work."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import ThreadpoolController

from swap_agents._support.compiling import vectorized
from swap_agents._support.numerics import Floats, add_multiple

_controller = cache(ThreadpoolController)
_limiting = threading.Lock()


def add_products(total: Floats, left: Floats, right: Floats, keep: float = 1.0) -> None:
    """total = keep * total + left.T @ right, in place and with no temporary matrix."""
    if 10 * np.count_nonzero(left) > left.size:
        with sparing_threads(len(total)):
            dgemm(1.0, right.T, left.T, keep, total.T, trans_b=1, overwrite_c=1)
        return
    if keep != 1.0:
        total *= keep
    _add_sparse_products(total, np.ascontiguousarray(left), np.ascontiguousarray(right))


def sparing_threads(side: int) -> AbstractContextManager[Any]:
    """One BLAS thread for matrices of middling size. Smaller ones never get a second.

    NumPy and SciPy each have a pool whose threads spin after a call, and so slow all else down.
    """
    return one_thread() if 40 < side < 2000 else nullcontext()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so only the first of overlapping calls sets and lifts it.

    A later one would take that limit for the user's own, and put it back for good.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield


@vectorized
def _add_sparse_products(total: Floats, left: Floats, right: Floats) -> None:
    for row in range(left.shape[1]):
        for term in range(len(left)):
            if left[term, row] != 0:
                add_multiple(total[row], left[term, row], right[term])
