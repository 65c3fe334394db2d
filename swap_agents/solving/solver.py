"""Finds linear correlated equilibria."""

import time
from typing import Any

from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.errors import check_amount, check_choice, check_count
from swap_agents.learners.methods import METHODS
from swap_agents.products import sparing_threads
from swap_agents.solving.self_play import FORMS, Progress, SelfPlay, lowest
from swap_agents.solving.solution import Solution

DEFAULT_ROUNDS = 10_000


def solve(
    game: GameSource,
    method: str = "auto",
    tolerance: float = 1e-6,
    max_rounds: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    form: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Solution:
    """Run self-play until every exact linear swap gap is within the tolerance, or a limit is met.

    Args:
        method: a learner's name, or "auto", which is "response".
        tolerance: in payoff units.
        max_rounds: 10,000 if there is no time limit either.
        time_limit: in seconds, checked after each round.
        seed: for methods that draw random numbers. The present ones draw none.
        form: "joint" for the rounds' profiles, "average" for the product of the players' average
            strategies, or "last". By default, whichever has the lowest gap.
        progress: called after each round with the rounds so far and the last measured gap.
        options: alternating, and the learner's own; see docs/solving.md.
    """
    check_choice("method", method, ["auto", *METHODS])
    check_amount("tolerance", tolerance)
    check_count("seed", seed, least=0)
    check_limits(max_rounds, time_limit)
    if form is not None:
        check_choice("form", form, FORMS)
    if max_rounds is None and time_limit is None:
        max_rounds = DEFAULT_ROUNDS
    method = "response" if method == "auto" else method
    loaded = load_game(game)
    started = time.perf_counter()
    run = SelfPlay(loaded, method, **options)

    def time_is_up() -> bool:
        return time_limit is not None and time.perf_counter() - started >= time_limit

    with sparing_threads(max(loaded.sequences)):
        for readings in run.checks(max_rounds, time_is_up, progress):
            best = lowest([reading for reading in readings if form in (None, reading.form)])
            if best.gap <= tolerance:
                break
    return Solution(
        game=loaded,
        _mixture=best.mixture(),
        payoffs=best.payoffs,
        gaps=best.gaps,
        rounds=run.rounds,
        converged=bool(best.gap <= tolerance),
        tolerance=float(tolerance),
        method=method,
        form=best.form,
        seconds=time.perf_counter() - started,
    )


def check_limits(max_rounds: int | None, time_limit: float | None) -> None:
    if max_rounds is not None:
        check_count("max_rounds", max_rounds)
    if time_limit is not None:
        check_amount("time_limit", time_limit)
