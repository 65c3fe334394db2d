"""The inner game over any sets, solved on pools of best responses."""

import contextlib
from collections.abc import Callable

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats
from swap_agents._support.programs import Program, ProgramError
from swap_agents.storage.state import Saved, Stateful, keyed, shares

_ITERATIONS = 60
_TRACE = 1e-4


class Pool(Stateful):
    """Points of a set, each with its coordinates. A new one replaces the least used.

    Attributes:
        weights: (capacity,) the present mixture. Empty places copy the first point.
    """

    SAVED = keyed("points", "images", shares("weights"), "regrets", Saved("_uses", 0))

    def __init__(self, capacity: int, point: Floats, embed: Callable[[Floats], Floats]) -> None:
        self._embed = embed
        self.points = np.tile(point, (capacity, 1))
        self.images = np.tile(embed(point), (capacity, 1))
        self.weights = np.eye(1, capacity)[0]
        self.regrets = np.zeros(capacity)
        self._uses = np.zeros(capacity)

    def thin(self) -> None:
        """Averaging leaves a trace of weight on every point, and callers pay for each."""
        self.weights[self.weights < _TRACE] = 0.0
        self.weights /= self.weights.sum()

    def add(self, point: Floats) -> None:
        if not (self.points == point).all(axis=1).any():
            self._uses = 0.9 * self._uses + self.weights
            slot = int(np.argmin(self._uses + (self.weights > 0)))
            self.points[slot], self.images[slot] = point, self._embed(point)
            self.regrets[slot], self._uses[slot] = 0.0, 0.1


def solve_pools(payoffs: Floats, losses: Pool, strategies: Pool, exactly: bool) -> None:
    """Set both pools' weights. The rows of the payoffs are the losses, which maximise."""
    if exactly:
        rows, columns = payoffs.shape
        table = np.column_stack([payoffs / (np.abs(payoffs).max() or 1.0), -np.ones(rows)])
        last = np.eye(1, columns + 1, columns)[0]
        with contextlib.suppress(ProgramError):  # Regret matching then does what it can.
            program = Program(table, -np.inf, 0.0, np.where(last, -np.inf, 0.0), sizes=1.0)
            program.add_rows([1 - last], 1.0, 1.0)
            optimum = program.minimize(last)
            for pool, weights in ((strategies, optimum.point), (losses, -optimum.prices)):
                pool.weights = np.maximum(weights[:-1], 0.0) / np.maximum(weights[:-1], 0.0).sum()
            return
    _match_regrets(payoffs, losses.weights, losses.regrets, strategies.weights, strategies.regrets)
    losses.thin()
    strategies.thin()


@compiled
def _step(gains: Floats, weights: Floats, regrets: Floats, mean: Floats, share: float) -> None:
    expected, total = weights @ gains, 0.0
    for index in range(len(gains)):
        regrets[index] = max(regrets[index] + gains[index] - expected, 0.0)
        total += max(regrets[index] + gains[index] - expected, 0.0)
    for index in range(len(gains)):
        if total > 0:
            weights[index] = max(regrets[index] + gains[index] - expected, 0.0) / total
        mean[index] += share * (weights[index] - mean[index])


@compiled
def _match_regrets(
    payoffs: Floats, rows: Floats, row_regrets: Floats, columns: Floats, column_regrets: Floats
) -> None:
    """Predictive regret matching from the present weights, which it replaces with its averages."""
    row, column, weight = rows.copy(), columns.copy(), 0.0
    row_regrets *= 0.9
    column_regrets *= 0.9
    for iteration in range(1, _ITERATIONS + 1):
        weight += iteration**2
        _step(-(row @ payoffs), column, column_regrets, columns, iteration**2 / weight)
        _step(payoffs @ column, row, row_regrets, rows, iteration**2 / weight)
