"""The epsilon of the paper's approximate algorithm, which may vary with time."""

from collections.abc import Callable

from swap_agents.errors import check_amount

Tolerance = float | Callable[[int], float]


def granted_excess(tolerance: Tolerance, rounds: int) -> float:
    """After this many rounds, the excess allowed in the inner game on U rather than U / rounds."""
    epsilon = tolerance(rounds + 1) if callable(tolerance) else tolerance
    check_amount("inner_tolerance", epsilon)
    return rounds * epsilon
