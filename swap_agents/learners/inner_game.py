"""The zero-sum game that picks a round's strategy and target.

The learner picks a strategy x and an adversary picks a loss l, for a payoff of <U, l outer x>.
A round needs no equilibrium, only a small excess: the most that any loss makes of x, less
<U, s> for the target s = l* outer best_response(l*). At an equilibrium it is at most 0.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swap_agents.geometry.coordinates import (
    Coordinates,
    Projection,
    project_loss,
    project_loss_transposed,
)
from swap_agents.geometry.tree_passes import best_response, least_losses, realize
from swap_agents.learners.loss_sets import LossSet
from swap_agents.learners.regret_matching import match_predicted_regrets, update_regrets
from swap_agents.numerics import Floats, Indices, compiled
from swap_agents.storage.state import Keys, Saved, Stateful

# The share of its regrets that the solver takes into the next round, whose game is much the same.
_CARRY_OVER = 0.95

# A tree's parents and starts, with a player's behaviour and regrets on it.
_Side = tuple[Indices, Indices, Floats, Floats]
# The generators of the loss set in compressed rows: row offsets, columns and values.
_Generators = tuple[Indices, Indices, Floats]


@dataclass(frozen=True, eq=False)
class Response:
    """A solution of the inner game.

    Attributes:
        strategy: what to play.
        adversary: the adversary's strategy.
        target_loss: the loss l* that it causes.
        excess: the measured maximum of <U, kappa - s> over the loss set.
    """

    strategy: Floats
    adversary: Floats
    target_loss: Floats
    excess: float


class InnerGame(Stateful):
    """The inner games of successive rounds over one loss set. Each starts where the last ended."""

    SAVED: ClassVar[Keys] = {"own": Saved("_own"), "other": Saved("_other")}

    def __init__(self, coordinates: Coordinates, losses: LossSet) -> None:
        self.coordinates = coordinates
        self.losses = losses
        self._own, self._other = (
            (tree.to_behaviour(np.zeros(tree.sequences)), np.zeros(tree.sequences))
            for tree in (coordinates.polytope, losses.adversary)
        )
        self._offsets = losses.generators.indptr.astype(np.int64)
        self._columns = losses.generators.indices.astype(np.int64)

    def iterate(self, debt: Floats, slack: float, iterations: int) -> Response:
        """Run predictive CFR+ until the excess is at most the slack, or iterations run out."""
        for _, regrets in (self._own, self._other):
            regrets *= _CARRY_OVER
        own, other = self.coordinates.polytope, self.losses.adversary
        strategy, adversary, loss, excess = _iterate(
            debt,
            self.coordinates.projection,
            self._generators(),
            (own.parents, own.starts, *self._own),
            (other.parents, other.starts, *self._other),
            slack,
            iterations,
        )
        return Response(strategy, adversary, loss, excess)

    def evaluate(self, debt: Floats, strategy: Floats, adversary: Floats) -> Response:
        """Measure the excess of a pair of strategies that were found some other way."""
        arguments = (debt, self.coordinates.projection, self._generators())
        loss, costs = _own_costs(*arguments, adversary)
        worst = -self.losses.adversary.least_loss(_adversary_costs(*arguments, strategy))
        target = float(costs @ self.coordinates.polytope.best_response(loss))
        return Response(strategy, adversary, loss, worst - target)

    def matrix(self, debt: Floats) -> Floats:
        """The payoffs, of shape (adversary's sequences, own sequences). Only the LP needs them."""
        parents, starts, kept, scales, _, _ = self.coordinates.projection
        directions = np.zeros((starts[-1], starts[-1]))
        for sequence, column in zip(kept, debt.T * scales[:, np.newaxis], strict=True):
            directions[:, sequence] = project_loss_transposed(
                parents, starts, kept, scales, np.ascontiguousarray(column)
            )
        return np.asarray(self.losses.generators @ directions)

    def _generators(self) -> _Generators:
        return self._offsets, self._columns, self.losses.generators.data


@compiled
def _adversary_costs(
    debt: Floats, projection: Projection, generators: _Generators, strategy: Floats
) -> Floats:
    """The adversary's loss vector in the inner game."""
    parents, starts, kept, scales, _, _ = projection
    offsets, columns, values = generators
    direction = project_loss_transposed(
        parents, starts, kept, scales, debt @ (scales * strategy[kept])
    )
    costs = np.zeros(len(offsets) - 1)
    for row in range(len(costs)):
        total = 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            total += values[entry] * direction[columns[entry]]
        costs[row] = -total
    return costs


@compiled
def _own_costs(
    debt: Floats, projection: Projection, generators: _Generators, adversary: Floats
) -> tuple[Floats, Floats]:
    """The loss that the adversary causes, and the learner's loss vector in the inner game."""
    _, starts, kept, scales, _, _ = projection
    offsets, columns, values = generators
    loss = np.zeros(starts[-1])
    for row in range(len(adversary)):
        if adversary[row] > 0:
            for entry in range(offsets[row], offsets[row + 1]):
                loss[columns[entry]] += values[entry] * adversary[row]
    image = project_loss(*projection, loss) @ debt
    costs = np.zeros(len(loss))
    for position in range(len(kept)):
        costs[kept[position]] = scales[position] * image[position]
    return loss, costs


@compiled
def _step(side: _Side, costs: Floats) -> Floats:
    parents, starts, behaviour, regrets = side
    update_regrets(parents, starts, behaviour, costs, regrets, 0.0)
    match_predicted_regrets(parents, starts, behaviour, costs, regrets)
    return realize(parents, starts, behaviour)


@compiled
def _blend(mean: Floats, latest: Floats, share: float) -> None:
    for position in range(len(mean)):
        mean[position] = (1.0 - share) * mean[position] + share * latest[position]


@compiled
def _iterate(
    debt: Floats,
    projection: Projection,
    generators: _Generators,
    own: _Side,
    other: _Side,
    slack: float,
    iterations: int,
) -> tuple[Floats, Floats, Floats, float]:
    strategy = realize(own[0], own[1], own[2])
    adversary = realize(other[0], other[1], other[2])
    # Costs are linear, so those of the averages come without another product with U.
    mean_strategy, mean_threats = np.zeros_like(strategy), np.zeros_like(adversary)
    mean_adversary, mean_loss = np.zeros_like(adversary), np.zeros_like(strategy)
    mean_costs = np.zeros_like(strategy)
    best_strategy, best_adversary, best_loss = strategy, adversary, mean_loss
    worst, target, weight = np.inf, -np.inf, 0.0
    for iteration in range(1, iterations + 1):
        weight += float(iteration) ** 2
        share = float(iteration) ** 2 / weight
        loss, costs = _own_costs(debt, projection, generators, adversary)
        _blend(mean_adversary, adversary, share)
        _blend(mean_loss, loss, share)
        _blend(mean_costs, costs, share)
        for candidate in ((adversary, loss, costs), (mean_adversary, mean_loss, mean_costs)):
            value = float(candidate[2] @ best_response(own[0], own[1], candidate[1]))
            if value > target:
                target, best_adversary, best_loss = value, candidate[0].copy(), candidate[1].copy()
        if worst - target <= slack:
            break
        strategy = _step(own, costs)
        threats = _adversary_costs(debt, projection, generators, strategy)
        _blend(mean_strategy, strategy, share)
        _blend(mean_threats, threats, share)
        for pair in ((strategy, threats), (mean_strategy, mean_threats)):
            value = -least_losses(other[0], other[1], pair[1])[0]
            if value < worst:
                worst, best_strategy = value, pair[0].copy()
        adversary = _step(other, threats)
        if worst - target <= slack:
            break
    return best_strategy, best_adversary, best_loss, worst - target
