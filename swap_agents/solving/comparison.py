"""Runs several methods on one game, on equal terms."""

from collections.abc import Iterator
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from swap_agents.adapters.loading import load_game
from swap_agents.games.game import Game
from swap_agents.solving.self_play import Progress, SelfPlay, lowest


@dataclass(frozen=True)
class Point:
    """One exact measurement of a run. Each gap is the largest over the players.

    Attributes:
        seconds: spent on learning; loading, compiling and measuring are left out.
        linear_swap_gap: that of the best form, which is what solve returns.
        joint_linear_swap_gap: that of the joint play, which is what regret bounds are about.
    """

    method: str
    rounds: int
    seconds: float
    form: str
    linear_swap_gap: float
    coarse_gap: float
    joint_linear_swap_gap: float


def trace(
    game: Game, method: str, rounds: int, time_limit: float | None, progress: Progress | None
) -> Iterator[Point]:
    """Measure a method as it runs on one thread."""
    _load_compiled_code(method)
    with threadpool_limits(1):
        run = SelfPlay(game, method)

        def time_is_up() -> bool:
            return time_limit is not None and run.seconds >= time_limit

        for readings in run.checks(rounds, time_is_up, progress):
            best = lowest(readings)
            joint = next(reading for reading in readings if reading.form == "joint")
            coarse = float(best.gaps.coarse.max())
            yield Point(method, run.rounds, run.seconds, best.form, best.gap, coarse, joint.gap)


def _load_compiled_code(method: str) -> None:
    run = SelfPlay(load_game([[[2, 0], [0, 1]], [[0, 1], [3, 0]]]), method)
    for _ in range(5):
        run.play_round()
