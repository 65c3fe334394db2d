"""The zero-sum game that picks a round's strategy and target.

The learner picks a strategy x and an adversary picks a loss l, for a payoff of <U, l outer x>.
A round needs no equilibrium, only a small excess: the most that any loss makes of x, less
<U, s> for the target s = l* outer best_response(l*). At an equilibrium it is at most 0.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.numerics import Floats, Indices, clear, copy_into, multiply
from swap_agents._support.programs import Program, ProgramError
from swap_agents.geometry import coordinates as passes
from swap_agents.geometry.coordinates import Coordinates, Projection
from swap_agents.geometry.tree_passes import best_response, least_loss, realize
from swap_agents.learners.baselines.regret_matching import Matcher, match_regrets
from swap_agents.learners.loss_sets import LossSet
from swap_agents.storage.state import Stateful, keyed

# The share of its regrets that the solver takes into the next round, whose game is much the same.
_CARRY_OVER = 0.95
_LATEST, _MEAN, _BEST, _SPARE = range(4)

# The generators of the loss set in compressed rows: row offsets, columns and values.
_Generators = tuple[Indices, Indices, Floats]
# U, the coordinates, the generators, and two vectors of scratch space in those coordinates.
_Payoffs = tuple[Floats, Projection, _Generators, Floats]
# A player's regret matcher, and its rows: the latest, the mean, the best and a spare.
_Side = tuple[Matcher, Floats]


class Response(NamedTuple):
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

    SAVED = keyed("_own", "_other")

    def __init__(self, coordinates: Coordinates, losses: LossSet) -> None:
        self.coordinates = coordinates
        self.losses = losses
        trees = coordinates.polytope, losses.adversary
        sides = [(tree.uniform_behaviour(), np.zeros(tree.sequences)) for tree in trees]
        self._own, self._other = sides
        self._offsets = losses.generators.indptr.astype(np.int64)
        self._columns = losses.generators.indices.astype(np.int64)

    def iterate(self, residual: Floats, slack: float, iterations: int) -> Response:
        """Run predictive CFR+ until the excess is at most the slack, or iterations run out."""
        for _, regrets in (self._own, self._other):
            regrets *= _CARRY_OVER
        own, other = self.coordinates.polytope, self.losses.adversary
        ours, theirs = np.zeros((2, 4, 2 * own.sequences + other.sequences))
        us = own.parents, own.starts, *self._own, True, True
        them = other.parents, other.starts, *self._other, True, True
        excess = _iterate(self._payoffs(residual), (us, ours), (them, theirs), slack, iterations)
        loss, adversary = theirs[_BEST, : own.sequences], theirs[_BEST, 2 * own.sequences :]
        return Response(ours[_BEST, : own.sequences], adversary, loss, excess)

    def solve_exactly(self, residual: Floats) -> Response | None:
        """An equilibrium, or None if the LP solver finds none.

        Minimises the dual of the adversary's best response, over x and one value per information
        set of the adversary. The multipliers of the inequalities are the adversary's strategy.
        """
        coordinates, own, other = self.coordinates, self.coordinates.polytope, self.losses.adversary
        directions, columns = np.zeros((own.sequences,) * 2), (residual * coordinates.scales).T
        directions[:, coordinates.kept] = coordinates.to_directions(columns).T
        table = self.losses.generators @ directions
        table = sparse.csr_array(-table / (np.abs(table).max() or 1.0))
        blocks: Any = [[table, other.constraints.T], [own.constraints, None]]
        masses = np.eye(1, len(own.parents) + 1)[0]
        least = np.repeat([0.0, -np.inf], [own.sequences, len(other.parents) + 1])
        lowest, highest = (np.append(np.full(other.sequences, end), masses) for end in (0, np.inf))
        try:
            program = Program(sparse.block_array(blocks), lowest, highest, least, sizes=1.0)
            point, prices = program.minimize(np.eye(1, len(least), own.sequences)[0])
        except ProgramError:
            return None
        strategy = own.repair(point[: own.sequences])
        return self._evaluate(residual, strategy, other.repair(prices[: other.sequences]))

    def _evaluate(self, residual: Floats, strategy: Floats, adversary: Floats) -> Response:
        """Measure the excess of a pair of strategies."""
        payoffs, own = self._payoffs(residual), self.coordinates.polytope
        (loss, costs, direction), threats = np.zeros((3, len(strategy))), np.zeros(len(adversary))
        _own_costs(payoffs, adversary, loss, costs, direction)
        _adversary_costs(payoffs, strategy, direction, threats)
        worst = -self.losses.adversary.least_loss(threats)
        return Response(strategy, adversary, loss, worst - float(costs @ own.minimize(loss)))

    def _payoffs(self, residual: Floats) -> _Payoffs:
        generators = self._offsets, self._columns, self.losses.generators.data
        return residual, self.coordinates.projection, generators, np.empty((2, len(residual)))


@vectorized
def _price(generators: _Generators, direction: Floats, costs: Floats) -> None:
    offsets, columns, values = generators
    for row in range(len(costs)):
        total = 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            total += values[entry] * direction[np.uint64(columns[entry])]
        costs[row] = -total


@vectorized
def _generate(generators: _Generators, adversary: Floats, loss: Floats) -> None:
    offsets, columns, values = generators
    for row in range(len(adversary)):
        if adversary[row] > 0:
            for entry in range(offsets[row], offsets[row + 1]):
                loss[np.uint64(columns[entry])] += values[entry] * adversary[row]


@in_place
def _adversary_costs(payoffs: _Payoffs, strategy: Floats, direction: Floats, costs: Floats) -> None:
    """Write the adversary's loss vector in the inner game. The direction is scratch space."""
    residual, projection, generators, vectors = payoffs
    passes.to_coordinates(projection, strategy, vectors[0])
    multiply(residual, vectors[0], vectors[1])
    passes.to_sequences(projection, vectors[1], direction)
    direction[0] = 0.0
    _price(generators, direction, costs)


@in_place
def _own_costs(
    payoffs: _Payoffs, adversary: Floats, loss: Floats, costs: Floats, spare: Floats
) -> None:
    """Write the loss that the adversary causes, and the learner's loss vector in the inner game."""
    residual, projection, generators, vectors = payoffs
    clear(loss)
    _generate(generators, adversary, loss)
    copy_into(costs, loss)
    passes.project_loss(projection, costs, spare, vectors[0])
    multiply(vectors[0], residual, vectors[1])
    clear(costs)
    for position in range(len(residual)):
        costs[projection[2][position]] = projection[3][position] * vectors[1, position]


@in_place
def _blend(rows: Floats, share: float) -> None:
    for position in range(rows.shape[1]):
        mean = rows[_MEAN, position]
        rows[_MEAN, position] = (1 - share) * mean + share * rows[_LATEST, position]


@in_place
def _iterate(payoffs: _Payoffs, us: _Side, them: _Side, slack: float, iterations: int) -> float:
    """Returns the excess of the best rows.

    Args:
        us: each row is a strategy, a gap as long, and the adversary's costs against it.
        them: each row is a loss, our costs against it, and the adversary's strategy behind it.
            Costs are linear, so those of the means come without another product with U.
    """
    (own, ours), (other, theirs) = us, them
    size = len(own[2])
    strategy, threats = ours[_LATEST, :size], ours[_LATEST, 2 * size :]
    spare = theirs[_SPARE, :size]
    loss, costs = theirs[_LATEST, :size], theirs[_LATEST, size : 2 * size]
    adversary, their_spare = theirs[_LATEST, 2 * size :], ours[_SPARE, 2 * size :]
    realize(other[0], other[1], other[2], adversary)
    worst, target, weight = np.inf, -np.inf, 0.0
    for iteration in range(1, iterations + 1):
        weight += iteration * iteration
        _own_costs(payoffs, adversary, loss, costs, spare)
        _blend(theirs, iteration * iteration / weight)
        for row in range(_BEST):
            copy_into(spare, theirs[row, :size])
            best_response(own[0], own[1], spare)
            value = float(theirs[row, size : 2 * size] @ spare)
            if value > target:
                target = value
                copy_into(theirs[_BEST], theirs[row])
        if worst - target <= slack:
            break
        match_regrets(own, costs, strategy)
        _adversary_costs(payoffs, strategy, spare, threats)
        _blend(ours, iteration * iteration / weight)
        for row in range(_BEST):
            copy_into(their_spare, ours[row, 2 * size :])
            most = -least_loss(other[0], other[1], their_spare)
            if most < worst:
                worst = most
                copy_into(ours[_BEST], ours[row])
        match_regrets(other, threats, adversary)
        if worst - target <= slack:
            break
    return worst - target
