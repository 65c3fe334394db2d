"""The zero-sum game that picks a round's strategy and target.

The learner picks a strategy x and an adversary picks a loss l, for a payoff of <U, l outer x>.
A round needs no equilibrium, only a small excess: the most that any loss makes of x, less
<U, s> for the target s = l* outer best_response(l*). At an equilibrium it is at most 0.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry.coordinates import (
    Coordinates,
    Projection,
    project_loss,
    project_loss_transposed,
    to_coordinates,
)
from swap_agents.geometry.tree_passes import best_response, least_losses, realize
from swap_agents.learners.baselines.regret_matching import match_regrets
from swap_agents.learners.loss_sets import LossSet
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
            (tree.uniform_behaviour(), np.zeros(tree.sequences))
            for tree in (coordinates.polytope, losses.adversary)
        )
        self._offsets = losses.generators.indptr.astype(np.int64)
        self._columns = losses.generators.indices.astype(np.int64)

    def iterate(self, residual: Floats, slack: float, iterations: int) -> Response:
        """Run predictive CFR+ until the excess is at most the slack, or iterations run out."""
        for _, regrets in (self._own, self._other):
            regrets *= _CARRY_OVER
        own, other = self.coordinates.polytope, self.losses.adversary
        strategy, adversary, loss, excess = _iterate(
            residual,
            self.coordinates.projection,
            self._generators(),
            (own.parents, own.starts, *self._own),
            (other.parents, other.starts, *self._other),
            slack,
            iterations,
        )
        return Response(strategy, adversary, loss, excess)

    def evaluate(self, residual: Floats, strategy: Floats, adversary: Floats) -> Response:
        """Measure the excess of a pair of strategies that were found some other way."""
        arguments = (residual, self.coordinates.projection, self._generators())
        loss, costs = _own_costs(*arguments, adversary)
        worst = -self.losses.adversary.least_loss(_adversary_costs(*arguments, strategy))
        target = float(costs @ self.coordinates.polytope.best_response(loss))
        return Response(strategy, adversary, loss, worst - target)

    def matrix(self, residual: Floats) -> Floats:
        """The payoffs, of shape (adversary's sequences, own sequences). Only the LP needs them."""
        coordinates = self.coordinates
        directions = np.zeros((coordinates.polytope.sequences,) * 2)
        columns = np.ascontiguousarray((residual * coordinates.scales).T)
        for sequence, column in zip(coordinates.kept, columns, strict=True):
            directions[:, sequence] = project_loss_transposed(coordinates.projection, column)
        return np.asarray(self.losses.generators @ directions)

    def _generators(self) -> _Generators:
        return self._offsets, self._columns, self.losses.generators.data


@compiled
def _adversary_costs(
    residual: Floats, projection: Projection, generators: _Generators, strategy: Floats
) -> Floats:
    """The adversary's loss vector in the inner game."""
    offsets, columns, values = generators
    direction = project_loss_transposed(projection, residual @ to_coordinates(projection, strategy))
    costs = np.zeros(len(offsets) - 1)
    for row in range(len(costs)):
        total = 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            total += values[entry] * direction[columns[entry]]
        costs[row] = -total
    return costs


@compiled
def _own_costs(
    residual: Floats, projection: Projection, generators: _Generators, adversary: Floats
) -> tuple[Floats, Floats]:
    """The loss that the adversary causes, and the learner's loss vector in the inner game."""
    _, starts, kept, scales, _, _ = projection
    offsets, columns, values = generators
    loss = np.zeros(starts[-1])
    for row in range(len(adversary)):
        if adversary[row] > 0:
            for entry in range(offsets[row], offsets[row + 1]):
                loss[columns[entry]] += values[entry] * adversary[row]
    image = project_loss(projection, loss) @ residual
    costs = np.zeros(len(loss))
    for position in range(len(kept)):
        costs[kept[position]] = scales[position] * image[position]
    return loss, costs


@compiled
def _step(side: _Side, costs: Floats) -> Floats:
    parents, starts, behaviour, regrets = side
    match_regrets(parents, starts, behaviour, regrets, costs, True, True)
    return realize(parents, starts, behaviour)


@compiled
def _blend(mean: Floats, latest: Floats, share: float) -> None:
    for position in range(len(mean)):
        mean[position] = (1.0 - share) * mean[position] + share * latest[position]


@compiled
def _iterate(
    residual: Floats,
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
    mean_strategy, mean_threats = np.zeros(len(strategy)), np.zeros(len(adversary))
    mean_adversary, mean_loss = np.zeros(len(adversary)), np.zeros(len(strategy))
    mean_costs = np.zeros(len(strategy))
    best_strategy, best_adversary, best_loss = strategy, adversary, mean_loss
    worst, target, weight = np.inf, -np.inf, 0.0
    for iteration in range(1, iterations + 1):
        weight += iteration * iteration
        share = iteration * iteration / weight
        loss, costs = _own_costs(residual, projection, generators, adversary)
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
        threats = _adversary_costs(residual, projection, generators, strategy)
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
