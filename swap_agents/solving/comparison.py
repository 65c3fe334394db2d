"""Runs several methods on one game, on equal terms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swap_agents._support.blas import one_thread
from swap_agents._support.numerics import Floats
from swap_agents.adapters.loading import load_game
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.learners.methods import BASELINES, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.solving.driver import Driver, Progress, make_solver
from swap_agents.solving.methods.interface import Goal, Solver, lowest, squares
from swap_agents.solving.methods.polishing import polish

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
    game = game.centred()
    with one_thread():
        _load_compiled_code(method, adaptive)
        goal = _exact_goal(game, time_limit)
        regret = _Regret(game, method) if adaptive else None
        solver = regret or make_solver(game, method, goal, None, options)
        seconds = math.inf if time_limit is None else time_limit
        yield from Tracer(solver, seconds, polish).points(rounds, progress)


def trace_whole(
    game: Game, rounds: int, time_limit: float | None, run: tuple[str, bool], adaptive: bool = False
) -> list[Point]:
    """trace, as a task for a worker. The run is a method and whether to polish."""
    return list(trace(game, run[0], rounds, time_limit, polish=run[1], adaptive=adaptive))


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
        if solver.name == "auto" or isinstance(solver, _Regret):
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
        if isinstance(solver, _Regret):
            linear, coarse, trigger = solver.meter.regrets()
            return Point(*when, REGRET, linear, coarse, None, trigger)
        assert best is not None
        joint = None if self._polishing else solver.joint_gap
        form, gaps = best.stage if solver.name == "auto" else best.form, best.gaps
        if joint is not None and joint < best.gap and solver.joint_gaps:
            form, gaps = "joint", solver.joint_gaps  # Measured exactly, though too long to store.
        linear, coarse, efce = (float(gaps.of(each).max()) for each in ("linear", "coarse", "efce"))
        return Point(*when, form, linear, coarse, joint, efce)


class _Regret(Solver):
    """The first player learns, while each other in turn best-responds to the rest."""

    def __init__(self, game: Game, method: str) -> None:
        super().__init__(game, method)
        options = {"certify": False} if method in BASELINES else {}
        self._learner = build_learner(Setting.of_player(game, 0), method, **options)
        self.meter, self._last = RegretMeter(game.polytopes[0]), Mixture.uniform(game)
        self.round_cost = 1000 + 2e-3 * squares(game)

    def rounds_to_next_read(self) -> int:
        return 1 + self.rounds // 4

    def advance(self, rounds: int) -> None:
        game, profile = self.game, self._last.profiles[0]
        for _ in range(rounds):
            with self.timed():
                profile[0, : game.sequences[0]] = strategy = self._learner.next_strategy()
            for player, polytope in enumerate(game.polytopes[1:], 1):
                answer = polytope.minimize(game.profile_loss(player, profile))
                profile[player, : len(answer)] = answer
            self.meter.add(loss := game.profile_loss(0, profile), strategy)
            with self.timed():
                self._learner.observe_checked(loss, estimated=False)
        self.rounds += rounds

    def read(self) -> None:
        """Its play is no solution. The meter has its figures."""

    def profiles(self) -> Floats:
        return self._last.profiles


def _exact_goal(game: Game, time_limit: float | None = None) -> Goal:
    return Goal(_ROUNDING * float(game.payoff_ranges.max()), time_limit)


def _load_compiled_code(method: str, adaptive: bool) -> None:
    """A rehearsal, so that no measured time is spent on it."""
    game = load_game([[[2, 0], [0, 1]], [[0, 1], [3, 0]]])
    if adaptive:
        list(Tracer(_Regret(game, method), math.inf, False).points(200))
    if method == "auto":
        make_solver(game, method, Goal(1.0), None, {}).start()
    for name in {"auto": ("pcfr+", "ggm"), "guarded": (method, "response")}.get(method, [method]):
        solver = make_solver(game, name, Goal(0.0), None, {})
        solver.advance(70)
        solver.read()
