"""Exact regret of one player's weighted history of strategies and losses."""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from swap_agents.geometry.deviations import least_deviation_loss, least_loss_deviation
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.memory import require_matrices
from swap_agents.numerics import Floats

_BATCH = 128


class RegretMeter:
    """Sums weight * (loss outer strategy), which determines every linear deviation's gain.

    Rounds wait in a batch and are added as one matrix product. Results are weighted averages.
    """

    def __init__(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._losses = np.zeros((_BATCH, polytope.sequences))
        self._strategies = np.zeros((_BATCH, polytope.sequences))
        self._waiting = 0
        self._sum: Floats | None = None
        self._weight = 0.0

    def add(self, loss: Floats, strategy: Floats, weight: float = 1.0) -> None:
        if self._waiting == _BATCH:
            self._sum = self._add_batch(self._sum)
            self._waiting = 0
        np.multiply(loss, weight, out=self._losses[self._waiting])
        self._strategies[self._waiting] = strategy
        self._waiting += 1
        self._weight += weight

    def mean_loss(self) -> float:
        total = float(np.vdot(self._losses[: self._waiting], self._strategies[: self._waiting]))
        if self._sum is not None:
            total += float(np.trace(self._sum))
        return total / self._weight

    def coarse_regret(self) -> float:
        """The most that one fixed strategy would have gained, or 0 if each would have lost."""
        total = self._losses[: self._waiting].sum(axis=0)
        if self._sum is not None:
            total += self._sum[:, 0]
        return max(0.0, self.mean_loss() - self._polytope.least_loss(total) / self._weight)

    def linear_swap_regret(self) -> float:
        """The most that one linear map of the strategies would have gained."""
        if self._sum is None and self._waiting == 1:
            return self.coarse_regret()  # One strategy has one image, so no matrix is needed.
        least = least_deviation_loss(self._polytope, self._moment())
        return max(0.0, self.mean_loss() - least / self._weight)

    def best_deviation(self) -> sparse.csr_array:
        return least_loss_deviation(self._polytope, self._moment())

    def _moment(self) -> Floats:
        require_matrices(1, self._polytope.sequences, "The exact linear swap gap")
        return self._add_batch(None if self._sum is None else self._sum.copy())

    def _add_batch(self, total: Floats | None) -> Floats:
        losses, strategies = self._losses[: self._waiting], self._strategies[: self._waiting]
        if total is None:
            require_matrices(1, self._polytope.sequences, "The exact linear swap gap")
            return losses.T @ strategies
        # Transposes give BLAS its column order, so it adds in place with no temporary.
        return dgemm(1.0, strategies.T, losses.T, 1.0, total.T, trans_b=1, overwrite_c=1).T
