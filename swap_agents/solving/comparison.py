"""Runs several methods on one game, on equal terms."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swap_agents._support.blas import one_thread
from swap_agents.adapters.loading import load_game
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.learners.methods import BASELINES, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.solving.driver import Progress, make_solver
from swap_agents.solving.methods import polishing
from swap_agents.solving.methods.interface import Goal, Reading, Solver, lowest

_ROUNDING = 1e-13
# The form of the points that are measured against an adaptive opponent.
REGRET = "regret"


@dataclass(frozen=True)
class Point:
    """One exact measurement of a run. Each gap is the largest over the players.

    Attributes:
        seconds: spent on learning and polishing so far. Loading and compiling are left
            out, and so is measuring, except by auto, which steers by it.
        linear_swap_gap: the least so far in any form, as solve would return.
        joint_linear_swap_gap: that of the joint play, which is what regret bounds are about.
    """

    method: str
    rounds: int
    seconds: float
    form: str
    linear_swap_gap: float
    coarse_gap: float | None
    joint_linear_swap_gap: float | None
    efce_gap: float | None = None


def trace(
    game: Game,
    method: str,
    rounds: int,
    time_limit: float | None = None,
    *,
    polish: bool = False,
    adaptive: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Iterator[Point]:
    """Measure a method as it runs on one thread."""
    with one_thread():
        _load_compiled_code(method, adaptive)
        seconds = math.inf if time_limit is None else time_limit
        if adaptive:
            yield from _trace_regret(game, method, rounds, seconds, progress)
            return
        goal = Goal(_ROUNDING * float(game.payoff_ranges.max()), time_limit)
        run = make_solver(game, method, goal, None, options)
        yield from trace_run(run, rounds, seconds, polish, progress)


def trace_whole(
    game: Game, rounds: int, time_limit: float | None, run: tuple[str, bool], adaptive: bool = False
) -> list[Point]:
    """trace, as a task for a worker. The run is a method and whether to polish."""
    return list(trace(game, run[0], rounds, time_limit, polish=run[1], adaptive=adaptive))


def trace_run(
    run: Solver, rounds: int, seconds: float, polish: bool, progress: Progress | None = None
) -> Iterator[Point]:
    """Read each time the rounds have grown by a quarter, or with polishing, fourfold."""
    exact = _ROUNDING * float(run.game.payoff_ranges.max())
    automatic = run.name == "auto"
    best, extra = run.start(), 0.0
    finished = best is not None and best.gap <= exact
    if best is not None:
        yield _point(run, best, False, run.learning_seconds)
    while not finished:
        step = (
            run.rounds_to_next_read()
            if automatic
            else 3 * run.rounds
            if polish
            else run.rounds // 4
        )
        due = min(rounds, run.rounds + max(1, step))
        while run.rounds < due and not finished:
            run.advance(min(due - run.rounds, 1 + int(30_000 / run.round_cost)))
            finished = run.rounds == rounds or run.learning_seconds >= seconds
            if progress is not None:
                progress(run.rounds, math.nan if best is None else best.gap)
        best = lowest(run.read(), best)
        if polish:
            started = time.perf_counter()
            best = lowest(best, polishing.polish(run, Goal(exact, min(seconds, 10.0)), exact))
            extra += time.perf_counter() - started
        assert best is not None
        point = _point(run, best, polish, run.learning_seconds + extra)
        if progress is not None:
            progress(run.rounds, point.linear_swap_gap)
        finished |= (automatic or polish) and best.gap <= exact
        yield point


def _trace_regret(
    game: Game, method: str, rounds: int, seconds: float, progress: Progress | None
) -> Iterator[Point]:
    """The first player's average regret, while each other in turn best-responds to the rest."""
    options = {"certify": False} if method in BASELINES else {}
    learner = build_learner(Setting.of_player(game, 0), method, **options)
    meter, profile = RegretMeter(game.polytopes[0]), Mixture.uniform(game).profiles[0]
    spent, due = 0.0, 1
    for played in range(1, rounds + 1):
        started = time.perf_counter()
        profile[0, : game.sequences[0]] = strategy = learner.next_strategy()
        spent += time.perf_counter() - started
        for player, polytope in enumerate(game.polytopes[1:], 1):
            answer = polytope.best_response(game.profile_loss(player, profile))
            profile[player, : len(answer)] = answer
        meter.add(loss := game.profile_loss(0, profile), strategy)
        started = time.perf_counter()
        learner.observe_checked(loss, estimated=False)
        spent += time.perf_counter() - started
        if played in (due, rounds) or spent >= seconds:
            regret, due = meter.linear_swap_regret(), played + 1 + played // 4
            if progress is not None:
                progress(played, regret)
            yield Point(
                method,
                played,
                spent,
                REGRET,
                regret,
                meter.coarse_regret(),
                None,
                meter.trigger_regret(),
            )
        if spent >= seconds:
            return


def _point(run: Solver, best: Reading, polish: bool, seconds: float) -> Point:
    joint = None if polish else run.joint_gap
    if joint is not None and joint < best.gap:  # Measured exactly, though too long to store.
        return Point(run.name, run.rounds, seconds, "joint", joint, None, joint)
    form = best.stage if run.name == "auto" else best.form
    name = run.name + " polished" * polish
    gaps = best.gap, best.gap_of("coarse"), joint, best.gap_of("efce")
    return Point(name, run.rounds, seconds, form, *gaps)


def _load_compiled_code(method: str, adaptive: bool = False) -> None:
    game = load_game([[[2, 0], [0, 1]], [[0, 1], [3, 0]]])
    if adaptive:
        list(_trace_regret(game, method, 200, math.inf, None))
    if method == "auto":
        make_solver(game, method, Goal(1.0), None, {}).start()
    for name in ("pcfr+", "ggm") if method == "auto" else (method,):
        run = make_solver(game, name, Goal(0.0), None, {})
        run.advance(70)
        run.read()
