"""The one loop that takes a solver to its goal, and keeps the best mixture found on the way."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from swap_agents._support.numerics import finite_array
from swap_agents.errors import check_choice
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, checked_weights
from swap_agents.solving.methods import interface
from swap_agents.solving.methods.automatic import Automatic
from swap_agents.solving.methods.corrective import Corrective
from swap_agents.solving.methods.interface import Goal, Progress, Reading, Solver, lowest
from swap_agents.solving.methods.polishing import pass_cost, polish
from swap_agents.solving.methods.self_play import SelfPlay
from swap_agents.storage.state import Snapshot

Save = Callable[[Snapshot], None]
CHECKPOINT_SECONDS = 60.0
_GRACE = 2.0  # Seconds for turning a long joint play into a mixture, once time is up.


def make_solver(
    game: Game, method: str, goal: Goal, form: str | None, options: dict[str, Any]
) -> Solver:
    if method == "polynomial" and form in (None, "joint"):
        from swap_agents.solving.methods.polynomial_play import PolynomialSelfPlay

        return PolynomialSelfPlay(game, options)
    if method not in ("auto", "corrective"):
        return SelfPlay(game, method, options, form=form)
    for option in [*options, *["form"] * (form is not None)]:
        check_choice(f"{method} option", option, ())
    return Automatic(game, goal) if method == "auto" else Corrective(game)


class Driver:
    """Advances a solver in slices, and reads it now and then.

    Args:
        latest: keep the last reading, not the best. Someone who names a form wants it so.
    """

    _SLICE = 100_000  # Microseconds between looks at the clock.

    def __init__(self, solver: Solver, goal: Goal, polishing: bool, latest: bool = False) -> None:
        self.solver, self.goal, self._polishing, self._latest = solver, goal, polishing, latest
        self.best: Reading | None = None
        self._earlier_seconds, self._due = 0.0, 0
        self._polish_due = 20 * pass_cost(solver.game)

    @property
    def seconds(self) -> float:
        """With those before a checkpoint."""
        return self._earlier_seconds + self.goal.seconds_spent()

    def go(
        self, rounds: int | None = None, progress: Progress | None = None, save: Save | None = None
    ) -> Reading:
        goal, saved = self.goal, 0.0
        if not goal.met_by(self.best):
            self.best = lowest(self.best, self.solver.start())
        for was_read in self._slices(rounds or math.inf):
            try:
                if progress is not None:
                    progress(self.solver.rounds, math.nan if self.best is None else self.best.gap)
            except KeyboardInterrupt:
                goal.interrupted = True
                if not was_read:
                    self._read(last=True)
                break
            if save is not None and goal.seconds_spent() > saved + CHECKPOINT_SECONDS:
                save(self._snapshot())
                saved = goal.seconds_spent()
        if save is not None:
            save(self._snapshot())
        return self._conclude()

    def restore(self, saved: Snapshot) -> None:
        game = self.solver.game
        self.solver.restore(saved["run"])
        self._earlier_seconds = float(finite_array(saved["seconds"], ()))
        self._due, self._polish_due = int(saved["due"]), float(saved["polish_due"])
        if saved["best"] is not None:
            stage, form, weights, profiles = saved["best"]
            shape = len(weights), game.players, max(game.sequences)
            mixture = Mixture(checked_weights(weights), finite_array(profiles, shape))
            self.best = Reading.of(game, str(stage), str(form), mixture.checked(game))

    def _snapshot(self) -> Snapshot:
        best = self.best
        clocks = {"seconds": self.seconds, "due": self._due, "polish_due": self._polish_due}
        reading = best and [best.stage, best.form, best.mixture.weights, best.mixture.profiles]
        return {**clocks, "run": self.solver.snapshot(), "best": reading}

    def _slices(self, limit: float) -> Iterator[bool]:
        """After each, whether the solver was read."""
        solver, last = self.solver, self.solver.rounds >= limit
        while not (last or self._solved()):
            if solver.rounds >= self._due:
                self._due = solver.rounds + self._rounds_to_next_read()
            rounds = min(self._due, limit) - solver.rounds
            solver.advance(int(min(rounds, 1 + self._SLICE / solver.round_cost)))
            last = solver.rounds >= limit or self._out_of_time()
            if reading := last or solver.rounds >= self._due:
                self._read(last)
            yield reading

    def _rounds_to_next_read(self) -> int:
        return self.solver.rounds_to_next_read()

    def _out_of_time(self) -> bool:
        return self.goal.seconds_left() <= 0

    @cached_property
    def _typical(self) -> float:
        return interface.typical_payoff(self.solver.game)

    def _solved(self) -> bool:
        """Auto also stops at a gap that is only rounding, whatever the tolerance."""
        best = self.best
        if best is None or best.gap <= self.goal.tolerance or self.solver.name != "auto":
            return self.goal.met_by(best)
        beyond = 1e15 * best.gaps.linear_swap - abs(best.payoffs)
        within = (beyond <= self.solver.game.payoff_ranges).all()
        # The typical payoff is dear to find, and seldom needed.
        return bool(within and beyond.max() <= self._typical)

    def _read(self, last: bool) -> None:
        solver, goal = self.solver, self.goal
        self.best = lowest(solver.read(), None if self._latest else self.best)
        if not goal.met_by(self.best) and solver.joint_gap is not None:
            self.best = lowest(self.best, solver.recover(goal.tolerance, goal))
        due = self._polishing and not last and solver.work >= self._polish_due
        if due and not goal.met_by(self.best):
            self._polish_due = 3 * solver.work
            self.best = lowest(self.best, polish(solver, goal, goal.tolerance, solver.work))

    def _conclude(self) -> Reading:
        solver, goal, best = self.solver, self.goal, self.best
        if not goal.met_by(best):
            if solver.joint_gap is None and isinstance(solver, SelfPlay):  # Unread since resuming.
                best = lowest(best, solver.read())
            if self._polishing and solver.rounds:
                best = lowest(best, polish(solver, goal, goal.tolerance))
            best = lowest(best, solver.smoothed())
            seconds = max(goal.seconds_left(), min(_GRACE, goal.seconds_spent() / 10))
            grace = Goal(goal.tolerance, seconds)
            best = lowest(best, solver.recover(math.inf if best is None else 0.9 * best.gap, grace))
        assert best is not None
        if self._earlier_seconds and not best.mixture.fits(solver.game):
            raise ValueError("Cannot load the checkpoint: its stored play does not fit the game.")
        return best
