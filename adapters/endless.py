"""Notices an episode that does not end."""

import time
import warnings

_MOST_STEPS = 100_000


def check_length(steps: int, started: float, timeout: float) -> None:
    """An episode past its timeout gets a warning, and an error once it is also very long."""
    if steps > 0 and steps % 1000 == 0 and 0 < timeout < time.monotonic() - started:
        if steps >= _MOST_STEPS:
            raise TimeoutError(
                f"An episode has not ended after {steps:,} steps and more than {timeout:g} s. Give "
                "the env a limit on its steps, or a tournament a longer timeout."
            )
        warnings.warn(f"An episode has lasted over {timeout:g} s, and may never end.", stacklevel=2)
