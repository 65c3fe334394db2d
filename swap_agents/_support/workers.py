"""Runs independent tasks through joblib, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def run_tasks(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int, scheduler: str | None
) -> Iterator[_Result]:
    """The results, in the order in which they finish."""
    if scheduler is None:
        from joblib import Parallel, delayed

        # Batches would hold back finished results, which a crash would then lose.
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from pool(delayed(work)(task) for task in tasks)
        return
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError('A scheduler needs Dask: in a clone, run pip install ".[dask]".') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        for future in as_completed(client.map(work, tasks, pure=False), loop=client.loop):
            yield future.result()
