"""A correlated equilibrium of a normal-form game, by descent on the joint distribution itself.

The equilibria form a cone, and this is accelerated projected gradient, with restarts and a line
search, on a sum of squares that is 0 there. A round is two matrix products for each player.

All the swaps from one action share that action's payoff, so squaring their gains would make one
direction far stiffer than the rest. Instead the values of the swaps are held below a level, and
that of obeying above it. Obeying is also asked to win by a margin, which fades: aiming inside the
cone reaches it in a few steps, where aiming at its edge would only approach it.
"""

import math
from typing import Any

import numpy as np

from swap_agents._support.compiling import vectorized
from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.normal_form import action_counts, mixture_of, payoff_tables
from swap_agents.measures.gaps import measure_joint
from swap_agents.solving.methods.interface import Goal, Reading, Solver, squares
from swap_agents.solving.methods.swaps import Swaps
from swap_agents.storage.state import Saved, Snapshot, keyed, tally

# A game whose equilibria have a roomy interior is solved within this many rounds. They are played
# in single precision, which is twice as fast, and their gaps are only estimated.
_OPENING = 40
# After t rounds the margin is _MARGIN / (1 + t / _FADING) ** _POWER of a typical payoff.
_MARGIN, _FADING, _POWER = 20.0, 3.0, 3
_INERTIA = 1.4  # The rounds after a restart in which the momentum reaches a half.
_FIRST_STEP, _LONGEST_STEP, _GROWTH, _SHRINKAGE = 2.2, 1e3, 1.02, 0.85


class Descent(Solver):
    """Its point is a multiple of the joint distribution, and starts at 1 everywhere."""

    SAVED = Solver.SAVED | keyed(Saved("_points", 0))
    SAVED |= keyed(Saved("_step", 1e-300, _LONGEST_STEP), tally("_streak"))
    keeps_history = False

    def __init__(self, game: Game) -> None:
        super().__init__(game, "descent")
        cells = math.prod(map(float, game.sequences))
        # The mixture that it returns has a component for each joint action of all players but one.
        require_numbers((8 + 5 * game.players) * cells + 5 * squares(game), "Descent", self)
        self._tables = payoff_tables(game)
        self._swaps = Swaps(self._tables)
        self._points: tuple[Floats, ...] = tuple(np.ones((2, *self._swaps.shape)))  # Now; before.
        self._step, self._streak = _FIRST_STEP, 0
        self._safe_step = 1 / sum(self._swaps.shape)  # The curvature is never above that sum.
        self._values: list[list[Floats]] = []  # Of the two points.
        self._scratch: list[Floats] = []
        self.round_cost = descent_cost(game)
        self.read_cost = 500 + 2 * self.round_cost

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        if not self._points[0].any():
            raise ValueError("its joint distribution is empty")

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "points": [each.astype(np.float64) for each in self._points]}

    @property
    def work(self) -> float:
        """The opening counts as free, so that auto plays it through and no other stage moves up."""
        return max(0, self.rounds - _OPENING) * self.round_cost

    def rounds_to_next_read(self) -> int:
        return 1 if self.rounds < _OPENING else super().rounds_to_next_read()

    def advance(self, rounds: int) -> None:
        super().advance(rounds)
        gains = [float((each.max(axis=0) - each.diagonal()).sum()) for each in self._values[0]]
        self.joint_gap = float((self._swaps.units * gains).max()) / float(self._points[0].sum())

    def read(self) -> Reading | None:
        return self._reading() if self.rounds >= _OPENING else None

    def recover(self, target: float, goal: Goal) -> Reading | None:
        return self._reading() if self.joint_gap is None or self.joint_gap <= target else None

    def profiles(self) -> Floats:
        return self._reading().mixture.marginals().profiles

    def _reading(self) -> Reading:
        joint = self._points[0] / self._points[0].sum(dtype=np.float64)
        figures = measure_joint(self._tables, joint)
        return Reading(self.name, "joint", mixture_of(self.game, joint), *figures)

    def _play_round(self) -> None:
        if not self._values or self.rounds == _OPENING:
            precision: Any = np.float32 if self.rounds < _OPENING else np.float64
            self._swaps.set_precision(precision)
            self._points = tuple(each.astype(precision) for each in self._points)
            self._values = [self._swaps.values(each) for each in self._points]
            self._scratch = [np.zeros((3, size), precision) for size in self._swaps.shape]
        (point, earlier), momentum = self._points, self._streak / (self._streak + _INERTIA)
        ahead = point + momentum * (point - earlier)
        # The values are linear in the point, so those ahead need no product.
        pairs = zip(*self._values, strict=True)
        excesses, height = self._excesses([now + momentum * (now - old) for now, old in pairs])
        slope = self._swaps.priced(excesses)
        while True:
            trial = np.maximum(ahead - self._step * slope, 0)
            values, move = self._swaps.values(trial), trial - ahead
            if self.rounds % 2 or self._step <= self._safe_step:  # A test serves two rounds.
                break
            promised = np.vdot(slope, move) + np.vdot(move, move) / (2 * self._step)
            if self._excesses(values)[1] <= height + promised:
                break
            self._step *= _SHRINKAGE
        self._step = min(self._step * _GROWTH, _LONGEST_STEP)
        self._streak = 0 if np.vdot(move, trial - point) < 0 else self._streak + 1
        self._points, self._values = (trial, point), [values, self._values[0]]

    def _excesses(self, values: list[Floats]) -> tuple[list[Floats], float]:
        """How far each value is on the wrong side of its level, and half their sum of squares."""
        margin, excesses = _MARGIN / (1 + self.rounds / _FADING) ** _POWER, []
        for each, size, scratch in zip(values, self._swaps.sizes, self._scratch, strict=True):
            excesses.append(np.empty_like(each))
            _find_excesses(each, margin * size, scratch, excesses[-1])
        return excesses, sum(float(np.vdot(each, each)) for each in excesses) / 2


def descent_cost(game: Game) -> float:
    """Of one round."""
    shape = action_counts(game)
    by_cell = 5e-5 * sum(shape) + 2e-3 * game.players
    return 40 * game.players + math.prod(map(float, shape)) * by_cell + 4e-3 * squares(game)


@vectorized
def _find_excesses(values: Floats, margin: float, scratch: Floats, excesses: Floats) -> None:
    """A column's best level is the mean of obeying's value and of the swaps' values above it.

    Newton's method finds it from the last levels. After its first pass they only rise.
    """
    levels, sums, counts = scratch[0], scratch[1], scratch[2]
    size, zero, one = len(values), np.float32(0), np.float32(1)  # These widen no sum.
    for passes in range(size + 2):
        for told in range(size):  # The loop below counts obeying too, if it is above the level.
            counts[told] = values[told, told] <= levels[told]
            sums[told] = counts[told] * values[told, told] - margin
        for played in range(size):
            row = values[played]
            for told in range(size):
                above = one if row[told] > levels[told] else zero
                sums[told] += above * row[told]
                counts[told] += above
        settled = passes > 0
        for told in range(size):
            if passes == 0 or sums[told] / counts[told] > levels[told]:
                levels[told], settled = sums[told] / counts[told], False
        if settled:
            break
    for played in range(size):
        row, found = values[played], excesses[played]
        for told in range(size):
            found[told] = max(row[told] - levels[told], zero)
        found[played] = row[played] - margin - levels[played]
