"""Exact regret of one player's weighted history of strategies and losses."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from swap_agents._support.blas import add_products
from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats
from swap_agents.geometry.deviations import least_deviation_loss, least_loss_deviation
from swap_agents.geometry.growth import extended, padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.triggers import least_trigger_loss
from swap_agents.storage.state import Saved, Snapshot, Stateful, keyed, shares

_BATCH = 128


class RegretMeter(Stateful):
    """Sums weight * (loss outer strategy), which determines every linear deviation's gain.

    Rounds wait in a batch and are added as one matrix product. Results are weighted averages.
    """

    SAVED = keyed("_losses", shares("_strategies"), Saved("_waiting", 0, _BATCH))
    SAVED |= keyed("_sum", Saved("_weight", 0))

    def __init__(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._losses, self._strategies = np.zeros((2, _BATCH, polytope.sequences))
        self._waiting = 0
        self._sum = np.zeros((1, 1))  # It takes on the tree's size with the first full batch.
        self._weight = 0.0

    def restore(self, saved: Snapshot) -> None:
        if len(saved["sum"]) not in self._polytope.starts:
            raise ValueError("its record of play does not fit the game")
        self._sum = np.zeros((len(saved["sum"]),) * 2)
        super().restore(saved)

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._losses = padded(self._losses, _BATCH, polytope.sequences)
        self._strategies = extended(self._strategies, polytope)

    def add(self, loss: Floats, strategy: Floats, weight: float = 1.0) -> None:
        if self._waiting == _BATCH:
            self._sum = self._add_batch(self._grown_sum())
            self._waiting = 0
        np.multiply(loss, weight, out=self._losses[self._waiting])
        self._strategies[self._waiting] = strategy
        self._waiting += 1
        self._weight += weight

    def add_many(self, losses: Floats, strategies: Floats, weights: Floats) -> None:
        self._sum = self._grown_sum()
        add_products(self._sum, losses * weights[:, np.newaxis], strategies)
        self._weight += float(weights.sum())

    def mean_loss(self) -> float:
        total = float(np.vdot(self._losses[: self._waiting], self._strategies[: self._waiting]))
        return (total + float(np.trace(self._sum))) / self._weight

    def coarse_regret(self) -> float:
        """The most that one fixed strategy would have gained, or 0 if each would have lost."""
        total = self._losses[: self._waiting].sum(axis=0)
        total[: len(self._sum)] += self._sum[:, 0]
        return max(0.0, self.mean_loss() - self._polytope.least_loss(total) / self._weight)

    def linear_swap_regret(self) -> float:
        """The most that one linear map of the strategies would have gained."""
        return self._gain(least_deviation_loss)

    def regrets(self) -> tuple[float, float, float]:
        """The linear swap regret, the coarse one, and that against trigger deviations."""
        return self.linear_swap_regret(), self.coarse_regret(), self._gain(least_trigger_loss)

    def regret_bound(self) -> float:
        """linear_swap_regret, rounded up so that it is a bound in floating point too."""
        if self._weight == 0:
            return 0.0
        size = np.abs(self._losses[: self._waiting]).sum() + np.abs(self._sum[:, 0]).sum()
        return self.linear_swap_regret() + 1e-13 * float(size) / self._weight

    def doubtful_regret(self, doubts: Floats, mean_play: Floats) -> float:
        """linear_swap_regret, if each sequence's total loss to a deviation were this much less."""
        moment = self.moment()
        add_products(moment, -doubts[np.newaxis], mean_play[np.newaxis])
        return self.mean_loss() - least_deviation_loss(self._polytope, moment) / self._weight

    def best_deviation(self) -> sparse.csr_array:
        return least_loss_deviation(self._polytope, self.moment())

    def moment(self) -> Floats:
        """The weighted sum of (loss outer strategy), as a new matrix."""
        if (moment := self._grown_sum()) is self._sum:
            require_matrices(1, len(moment), "The exact linear swap gap")
            moment = moment.copy()
        return self._add_batch(moment)

    def _gain(self, least_loss: Callable[[SequencePolytope, Floats], float]) -> float:
        moment = self.moment() if self._waiting else self._grown_sum()
        return max(0.0, self.mean_loss() - least_loss(self._polytope, moment) / self._weight)

    def _grown_sum(self) -> Floats:
        sequences = self._polytope.sequences
        if len(self._sum) == sequences:
            return self._sum
        require_matrices(1, sequences, "The exact linear swap gap", self)
        if self._sum.size == 1 and self._sum[0, 0] == 0:
            return np.zeros((sequences, sequences))
        return extended(self._sum, self._polytope, sequences)

    def _add_batch(self, total: Floats) -> Floats:
        if self._waiting:
            add_products(total, self._losses[: self._waiting], self._strategies[: self._waiting])
        return total
