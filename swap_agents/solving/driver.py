"""Drives a run to its goal, and keeps the best mixture found on the way."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from swap_agents._support.numerics import finite_array
from swap_agents.errors import check_choice
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, checked_weights
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.solving.methods.automatic import Automatic
from swap_agents.solving.methods.corrective import Corrective
from swap_agents.solving.methods.interface import Goal, Reading, Solver, lowest, typical_payoff
from swap_agents.solving.methods.polishing import pass_cost, polish
from swap_agents.solving.methods.self_play import SelfPlay
from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.files import PathLike
from swap_agents.storage.state import Snapshot

# Told the rounds played so far, and the lowest gap measured.
Progress = Callable[[int, float], None]

CHECKPOINT_SECONDS = 60.0
_FORMAT = "swap-agents checkpoint"
_VERSION = 1
_SLICE = 100_000  # Microseconds between looks at the clock.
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
    """
    Args:
        settings: the method, form and options, which a checkpoint must share.
    """

    def __init__(self, game: Game, goal: Goal, settings: dict[str, Any]) -> None:
        self.goal, self._settings = goal, settings
        self.run = make_solver(
            game, settings["method"], goal, settings["form"], settings["options"]
        )
        self.best: Reading | None = None
        self.earlier_seconds = 0.0
        self._due = 0
        self._polish_due = 20 * pass_cost(game)

    def go(
        self,
        max_rounds: int | None,
        polishing: bool,
        progress: Progress | None,
        checkpoint: PathLike | None,
    ) -> Reading:
        run, goal, limit = self.run, self.goal, max_rounds or math.inf
        saved = goal.started
        if not goal.met_by(self.best):
            self.best = lowest(self.best, run.start())
        finished = self._solved() or run.rounds >= limit
        while not finished:
            if run.rounds >= self._due:
                self._due = run.rounds + run.rounds_to_next_read()
            run.advance(int(min(min(self._due, limit) - run.rounds, 1 + _SLICE / run.round_cost)))
            finished = run.rounds >= limit or goal.seconds_left() <= 0
            if finished or run.rounds >= self._due:
                self._read(polishing and not finished)
            if progress is not None:
                try:
                    progress(run.rounds, math.nan if self.best is None else self.best.gap)
                except KeyboardInterrupt:
                    goal.interrupted = True
                    if not finished:
                        self._read(polishing=False)
                    finished = True
            finished |= self._solved()
            if checkpoint is not None and time.perf_counter() > saved + CHECKPOINT_SECONDS:
                self._save(checkpoint)
                saved = time.perf_counter()
        if checkpoint is not None:
            self._save(checkpoint)
        return self._conclude(polishing)

    @cached_property
    def _typical(self) -> float:
        return typical_payoff(self.run.game)

    def _solved(self) -> bool:
        """Auto also stops at a gap that is only rounding, whatever the tolerance."""
        best = self.best
        if best is None or best.gap <= self.goal.tolerance or self.run.name != "auto":
            return self.goal.met_by(best)
        sizes = np.minimum(self.run.game.payoff_ranges, self._typical) + abs(best.payoffs)
        return bool((best.gaps.linear_swap <= 1e-15 * sizes).all())

    def _read(self, polishing: bool) -> None:
        run, goal = self.run, self.goal
        # Someone who names a form wants it as of the last round.
        self.best = lowest(run.read(), self.best if self._settings["form"] is None else None)
        if not goal.met_by(self.best) and run.joint_gap is not None:
            self.best = lowest(self.best, run.recover(goal.tolerance, goal))
        if polishing and not goal.met_by(self.best) and run.work >= self._polish_due:
            self._polish_due = 3 * run.work
            self.best = lowest(self.best, polish(run, goal, goal.tolerance, run.work))

    def _conclude(self, polishing: bool) -> Reading:
        run, goal, best = self.run, self.goal, self.best
        if not goal.met_by(best):
            if run.joint_gap is None and isinstance(run, SelfPlay):  # Not read since resuming.
                best = lowest(best, run.read())
            if polishing and run.rounds:
                best = lowest(best, polish(run, goal, goal.tolerance))
            best = lowest(best, run.smoothed())
            spent = time.perf_counter() - goal.started
            grace = Goal(goal.tolerance, max(goal.seconds_left(), min(_GRACE, spent / 10)))
            best = lowest(best, run.recover(math.inf if best is None else 0.9 * best.gap, grace))
        assert best is not None
        if self.earlier_seconds and not best.mixture.fits(run.game):
            raise ValueError("Cannot load the checkpoint: its stored play does not fit the game.")
        return best

    def _save(self, path: PathLike) -> None:
        best = self.best
        content = {
            "game": game_record(self.run.game),
            "settings": self._settings,
            "seconds": self.earlier_seconds + time.perf_counter() - self.goal.started,
            "due": self._due,
            "polish_due": self._polish_due,
            "run": self.run.snapshot(),
            "best": best and [best.stage, best.form, best.mixture.weights, best.mixture.profiles],
        }
        write_archive(path, _FORMAT, _VERSION, content)

    @classmethod
    def resume(cls, path: PathLike, game: Game, goal: Goal, settings: dict[str, Any]) -> "Driver":
        def build(saved: Snapshot) -> Driver:
            # The saved game keeps the order of sequences that the saved arrays use.
            own = matched(game_from_record(saved["game"]), game, str(path))
            if saved["settings"] != settings:
                raise ValueError(f"it was made with {saved['settings']}, not {settings}")
            search = cls(own, goal, settings)
            search.run.restore(saved["run"])
            search.earlier_seconds = float(finite_array(saved["seconds"], ()))
            search._due, search._polish_due = int(saved["due"]), float(saved["polish_due"])
            if saved["best"] is not None:
                stage, form, weights, profiles = saved["best"]
                shape = len(weights), own.players, max(own.sequences)
                mixture = Mixture(checked_weights(weights), finite_array(profiles, shape))
                search.best = Reading.of(own, str(stage), str(form), mixture.checked(own))
            return search

        return read_archive(path, _FORMAT, _VERSION, build)
