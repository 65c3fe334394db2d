"""The adversary of the paper's lower bound."""

import math

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats, checked_vector
from swap_agents.errors import check_count
from swap_agents.measures.convex_regret import average_swap_regret
from swap_agents.sets import L1Ball, LInfinityBall, Product


class LowerBoundAdversary:
    """Forces expected linear swap regret of order dimension * sqrt(rounds) on any learner.

    Strategies are (x, p), with x in the l1 ball and p in the l-infinity ball. In period k, vertex
    k is the best x, so a learner must visit the vertices in turn; if it has already paid enough
    regret at a period's end, those losses stop. The losses on p are random, and a deviation that
    reads x can fit them period by period.

    Args:
        dimension: of each ball. The theorem needs rounds >= 16 * (dimension * (dimension + 1))^2.

    Attributes:
        strategy_set, loss_set: for make_learner.
        stopped: whether the losses on x have stopped.
    """

    def __init__(self, dimension: int, rounds: int, seed: int = 0) -> None:
        check_count("dimension", dimension, least=2)
        check_count("rounds", rounds, least=dimension)
        self._dimension, self._rounds = dimension, rounds
        self._random = np.random.default_rng(seed)
        self.strategy_set = Product(L1Ball(dimension), LInfinityBall(dimension))
        self.loss_set = Product(LInfinityBall(dimension), L1Ball(dimension))
        self.stopped = False
        self._losses: list[Floats] = []
        self._strategies: list[Floats] = []

    def loss(self, strategy: ArrayLike) -> Floats:
        """Record a round's strategy.

        Returns:
            Its loss, which depends on earlier rounds only.

        Example:
            >>> from swap_agents.envs import LowerBoundAdversary
            >>> adversary = LowerBoundAdversary(dimension=2, rounds=576)
            >>> adversary.loss([1, 0, 1, 1])[:2]
            array([-1. , -0.5])
        """
        size, played = self._dimension, len(self._losses)
        if played == self._rounds:
            raise ValueError(f"All {self._rounds} rounds have been played.")
        self._strategies.append(checked_vector(strategy, 2 * size, "strategy"))
        period, loss = played * size // self._rounds, np.zeros(2 * size)
        if not self.stopped:
            loss[period], loss[period + 1 : size] = -1.0, -0.5
        loss[size + self._random.choice(size, 2, replace=False)] = 0.5, -0.5
        self._losses.append(loss)
        if not self.stopped and (played + 1) * size // self._rounds > period:
            losses = [row[:size] for row in self._losses]
            points = [row[:size] for row in self._strategies]
            regret = (played + 1) * average_swap_regret(L1Ball(size), losses, points, 1, None)
            self.stopped = regret >= size * math.sqrt(self._rounds)
        return loss.copy()

    def regret(self) -> float:
        """Measure the exact linear swap regret so far. It needs a dimension up to 8.

        Returns:
            Its sum over the rounds.

        Example:
            >>> from swap_agents.envs import LowerBoundAdversary
            >>> adversary = LowerBoundAdversary(dimension=2, rounds=576)
            >>> _ = adversary.loss([0, 0, 0, 0])
            >>> round(adversary.regret(), 6)
            2.0
        """
        average = average_swap_regret(self.strategy_set, self._losses, self._strategies, 1, None)
        return len(self._losses) * average
