"""Runs several methods on one game, on equal terms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swap_agents._support.blas import one_thread
from swap_agents.adapters.loading import load_game
from swap_agents.games.game import Game
from swap_agents.learners.methods import BASELINES, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.solving.driver import Driver, make_solver
from swap_agents.solving.methods.interface import Goal, Progress, Solver, Stopwatch, lowest
from swap_agents.solving.methods.polishing import polish

_ROUNDING = 1e-13
# The form of the points that are measured against an adaptive opponent.
REGRET = "regret"


@dataclass(frozen=True)
class Point:
    """One exact measurement of a run. Each gap is the largest over the players.

    Attributes:
        seconds: spent on learning and polishing so far. Loading and compiling are left
            out, and so is measuring, except by auto, which steers by it. A first run does
            count the compiling of a part that is needed only late, such as the guard's remedy.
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
    game, seconds = game.centred(), math.inf if time_limit is None else time_limit
    with one_thread():
        _load_compiled_code(method, adaptive)
        if adaptive:
            yield from _regrets(game, method, rounds, seconds, progress)
        else:
            solver = make_solver(game, method, _exact_goal(game, time_limit), None, options)
            yield from Tracer(solver, seconds, polish).points(rounds, progress)


class Tracer(Driver):
    """Reads each time the rounds have grown by a quarter, or with polishing, fourfold.

    Its time limit is on learning alone, and only a method that can finish stops at a gap of 0.
    """

    _SLICE = 30_000

    def __init__(self, solver: Solver, seconds: float, polishing: bool) -> None:
        super().__init__(solver, _exact_goal(solver.game), polishing)
        self._seconds, self._polishing_seconds = seconds, 0.0

    def points(self, rounds: int, progress: Progress | None = None) -> Iterator[Point]:
        self.best, gap = self.solver.start(), math.nan
        if self.best is not None:
            yield self._point()
        for was_read in self._slices(rounds):
            if was_read:
                yield (point := self._point())
                gap = point.linear_swap_gap
            if progress is not None:
                progress(self.solver.rounds, gap)

    def _rounds_to_next_read(self) -> int:
        solver = self.solver
        if solver.name == "auto":
            return solver.rounds_to_next_read()
        return max(1, 3 * solver.rounds if self._polishing else solver.rounds // 4)

    def _out_of_time(self) -> bool:
        return self.solver.learning_seconds >= self._seconds

    def _solved(self) -> bool:
        return (self.solver.name == "auto" or self._polishing) and self.goal.met_by(self.best)

    def _read(self, last: bool) -> None:
        self.best = lowest(self.solver.read(), self.best)
        if self._polishing:
            goal = Goal(self.goal.tolerance, min(self._seconds, 10.0))
            self.best = lowest(self.best, polish(self.solver, goal, goal.tolerance))
            self._polishing_seconds += goal.seconds_spent()

    def _point(self) -> Point:
        solver, best = self.solver, self.best
        name = solver.name + " polished" * (self._polishing and solver.rounds > 0)
        when = name, solver.rounds, solver.learning_seconds + self._polishing_seconds
        assert best is not None
        joint = None if self._polishing else solver.joint_gap
        form, gaps = best.stage if solver.name == "auto" else best.form, best.gaps
        if joint is not None and joint < best.gap and solver.joint_gaps:
            form, gaps = "joint", solver.joint_gaps  # Measured exactly, though too long to store.
        linear, coarse, efce = (float(gaps.of(each).max()) for each in ("linear", "coarse", "efce"))
        return Point(*when, form, linear, coarse, joint, efce)


def _regrets(
    game: Game, method: str, rounds: int, seconds: float, progress: Progress | None = None
) -> Iterator[Point]:
    """The first player learns, while each other in turn best-responds to the rest."""
    options = {"certify": False} if method in BASELINES else {}
    learner, clock = build_learner(Setting.of_player(game, 0), method, **options), Stopwatch()
    meter, profile, due = RegretMeter(game.polytopes[0]), game.uniform_play[0].copy(), 1
    for done in range(1, rounds + 1):
        with clock.timed():
            profile[0, : game.sequences[0]] = strategy = learner.next_strategy()
        for player, polytope in enumerate(game.polytopes[1:], 1):
            answer = polytope.minimize(game.profile_loss(player, profile))
            profile[player, : len(answer)] = answer
        meter.add(loss := game.profile_loss(0, profile), strategy)
        with clock.timed():
            learner.observe_checked(loss, estimated=False)
        if done in (due, rounds) or clock.learning_seconds >= seconds:
            due, (linear, coarse, trigger) = done + 1 + done // 4, meter.regrets()
            yield Point(method, done, clock.learning_seconds, REGRET, linear, coarse, None, trigger)
        if progress is not None:
            progress(done, linear)
        if clock.learning_seconds >= seconds:
            return


def _exact_goal(game: Game, time_limit: float | None = None) -> Goal:
    return Goal(_ROUNDING * float(game.payoff_ranges.max()), time_limit)


def _load_compiled_code(method: str, adaptive: bool) -> None:
    """A rehearsal, so that no measured time is spent on it."""
    game = load_game([[[2, 0], [0, 1]], [[0, 1], [3, 0]]])
    if adaptive:
        list(_regrets(game, method, 200, math.inf))
    if method == "auto":
        make_solver(game, method, Goal(1.0), None, {}).start()
    for name in {"auto": ("pcfr+", "ggm"), "guarded": (method, "response")}.get(method, [method]):
        solver = make_solver(game, name, Goal(0.0), None, {})
        solver.advance(70)
        solver.read()
