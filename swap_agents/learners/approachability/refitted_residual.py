"""The residual U of a learner that chooses its targets after the losses are known."""

import copy
import math

import numpy as np

from swap_agents._support.blas import add_products, sparing_threads
from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry import tree_passes
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.deviations import least_deviation_loss
from swap_agents.geometry.growth import extended, in_sequences, moved, padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.storage.state import Saved, Stateful, keyed, shares, tally

_BATCH = 256
# Exact losses each add a point to fit, so they are settled sooner.
_EXACT_BATCH = 64
_COLUMNS = 6
_STEPS = 40


class RefittedResidual(Stateful):
    """U = played - targets. Rounds wait in a batch, and settling it fits the targets afresh.

    Each target is built on a loss that was seen, a mean of such losses, or an inner game's loss.

    Attributes:
        norm_bound: bounds what the norm of U would be if the batch were settled now.
    """

    _counted = 0  # How many of the waiting rounds are already in the sum of the play.

    SAVED = keyed("_played", "_targets", "_losses", shares("_strategies"), "_loss_sum")
    SAVED |= keyed(Saved("_strategy_sum", -1e-6), tally("_settled"))
    SAVED |= keyed(Saved("waiting", 0, _BATCH - 1), Saved("norm_bound", 0))
    SAVED |= keyed(Saved("_counted", 0, lambda residual: residual.waiting, optional=True))

    def __init__(self, coordinates: Coordinates) -> None:
        require_matrices(3, coordinates.size, "The guarded learner", self)
        self.coordinates = coordinates
        sequences = coordinates.polytope.sequences
        self._played, self._targets = np.zeros((2, coordinates.size, coordinates.size))
        self._losses, self._strategies = np.zeros((2, _BATCH, sequences))
        self._loss_sum, self._strategy_sum = np.zeros((2, sequences))
        self._settled = self.waiting = 0
        self.norm_bound = 0.0

    def matrix(self) -> Floats:
        return self._played - self._targets

    def is_full(self, estimated: bool) -> bool:
        return self.waiting >= (_BATCH if estimated else _EXACT_BATCH)

    def add(self, loss: Floats, strategy: Floats, step_bound: float) -> None:
        self._losses[self.waiting] = loss
        self._strategies[self.waiting] = strategy
        self.waiting += 1
        self.norm_bound += step_bound

    def grow(self, polytope: SequencePolytope) -> None:
        """The large matrices follow at the next settling, so that growth is cheap."""
        self._losses = padded(self._losses[: self.waiting], _BATCH, polytope.sequences)
        self._loss_sum = padded(self._loss_sum, polytope.sequences)
        self._strategies = extended(self._strategies[: self.waiting], polytope, _BATCH)
        self._strategy_sum = extended(self._strategy_sum, polytope)

    def reading(self, coordinates: Coordinates, estimated: bool) -> tuple[float, float]:
        """The norm of U, and the exact total linear swap regret, rounded up.

        They come from a settled copy, so that looking leaves the learner's future as it was.
        """
        require_matrices(4, coordinates.size, "The certificate")
        twin = copy.deepcopy(self, {id(self.coordinates): self.coordinates})
        twin.settle(coordinates, None, estimated)
        moment = twin.moment()
        regret = float(np.trace(moment)) - least_deviation_loss(coordinates.polytope, moment)
        return twin.norm_bound, max(0.0, regret) + 1e-13 * float(np.abs(moment[:, 0]).sum())

    def moment(self) -> Floats:
        """The sum of (loss outer strategy) in sequence form. The coordinates must be current."""
        require_matrices(2, self.coordinates.polytope.sequences, "The exact regret")
        self._count_play()
        return in_sequences(self._played, self.coordinates)

    def mean_play(self) -> Floats:
        """Of the rounds up to the last moment, and one that plays everything."""
        return (self._strategy_sum + 1) / float(self._strategy_sum[0] + 1)

    def settle(self, coordinates: Coordinates, offer: Floats | None, estimated: bool) -> None:
        """Add the batch, and leave the norm no larger than any plain choice of targets would.

        Args:
            offer: one more loss to build a target on.
            estimated: the losses are too noisy to serve as targets one by one.
        """
        if coordinates is not self.coordinates:
            require_matrices(3, coordinates.size, "The guarded learner", self)
            self._played = moved(self._played, self.coordinates, coordinates)
            self._targets = moved(self._targets, self.coordinates, coordinates)
            self.coordinates = coordinates
        if self.waiting:
            self._count_play()
            losses = self._losses[: self.waiting]
            self._loss_sum += losses.sum(axis=0)
            own = np.zeros_like(losses[:1]) if estimated else losses
            means = losses.mean(axis=0), self._loss_sum / (self._settled + self.waiting)
            bases = [own, *means, self._conditional_losses(), *([] if offer is None else [offer])]
            with sparing_threads(coordinates.size):
                self._fit_targets(np.vstack(bases), 0 if estimated else self.waiting)
            self._settled += self.waiting
            self.waiting = self._counted = 0
        self.norm_bound = math.sqrt(self._column_distances().sum())

    def _count_play(self) -> None:
        coordinates, new = self.coordinates, slice(self._counted, self.waiting)
        if self._counted < self.waiting:
            played = self._strategies[new, coordinates.kept] * coordinates.scales
            add_products(self._played, coordinates.of_losses(self._losses[new]), played)
            self._strategy_sum += self._strategies[new].sum(axis=0)
            self._counted = self.waiting

    def _column_distances(self) -> Floats:
        _add_squares(self._played, self._targets, squares := np.zeros(len(self._played)))
        return squares

    def _conditional_losses(self) -> Floats:
        """The mean loss while a sequence was played, for the sequences that owe the most."""
        coordinates = self.coordinates
        columns = np.argsort(-self._column_distances())[:_COLUMNS]
        masses = coordinates.of_strategy(self._strategy_sum)
        columns = columns[masses[columns] > 1e-6]
        losses = np.zeros((len(columns), coordinates.polytope.sequences))
        means = (self._played[:, columns] / masses[columns]).T
        losses[:, coordinates.kept] = means * coordinates.scales
        return losses

    def _fit_targets(self, bases: Floats, own: int) -> None:
        """Reweight the old sum of targets, as point 0, against one new point for each base."""
        coordinates = self.coordinates
        losses = coordinates.of_losses(bases)
        responses, tree = bases.copy(), coordinates.polytope
        _respond(tree.parents, tree.starts, responses, self._strategies[: self.waiting].sum(axis=0))
        answers = responses.take(coordinates.kept, axis=1) * coordinates.scales
        old = max(self._settled, 1)
        gram = np.empty((len(bases) + 1, len(bases) + 1))
        gram[1:, 1:] = (losses @ losses.T) * (answers @ answers.T)
        gram[0, 1:] = gram[1:, 0] = ((losses @ self._targets) * answers).sum(axis=1) / old
        gram[0, 0] = np.vdot(self._targets, self._targets) / old**2
        new_pulls = ((losses @ self._played) * answers).sum(axis=1)
        pulls = np.append(np.vdot(self._played, self._targets) / old, new_pulls)
        weights = _nearest_weights(gram, pulls, self._settled, self.waiting, own)
        used = np.flatnonzero(weights[1:])
        scaled = losses[used] * weights[1:][used, np.newaxis]
        add_products(self._targets, scaled, answers[used], keep=weights[0] / old)


@in_place
def _respond(parents: Indices, starts: Indices, losses: Floats, play: Floats) -> None:
    """Turn each row into a best response that settles ties as the play did.

    Otherwise play with no regret at all could be far from its target, and use up the budget.
    """
    for row in range(len(losses)):
        values = losses[row]
        tree_passes.least_loss(parents, starts, values)
        for node in range(len(parents)):
            least = values[tree_passes.set_least(starts, node, values)]
            for sequence in tree_passes.sequences_of(starts, node):
                tied = values[sequence] <= least + 1e-14 * abs(least)
                values[sequence] = max(play[sequence], 1e-300) if tied else 0.0
            tree_passes.normalize_set(starts, node, values, values)
        tree_passes.realize(parents, starts, values, values)


@vectorized
def _add_squares(first: Floats, second: Floats, squares: Floats) -> None:
    for row in range(len(first)):
        for column in range(len(first)):
            difference = first[row, column] - second[row, column]
            squares[column] += difference * difference


def _nearest_weights(gram: Floats, pulls: Floats, old: int, new: int, own: int) -> Floats:
    """Pairwise Frank-Wolfe on w @ gram @ w / 2 - pulls @ w, for w >= 0 that sums to old + new.

    It starts from the best plain choice: all new rounds on one point, or each on its own loss's.
    """
    weights = np.zeros(len(pulls))
    weights[0] = old
    slopes = gram @ weights - pulls
    changes = new * slopes[1:] + new * new * gram.diagonal()[1:] / 2
    best, each = changes.argmin(), slice(1, own + 1)
    if own and slopes[each].sum() + gram[each, each].sum() / 2 < changes[best]:
        weights[each] = 1.0
    else:
        weights[1 + best] = new
    _descend(gram, gram @ weights - pulls, weights, 0 if old else 1)
    return weights


@in_place
def _descend(gram: Floats, slopes: Floats, weights: Floats, first: int) -> None:
    """Before the first batch, point 0 is not a target, and the first is 1."""
    for _ in range(_STEPS):
        towards, away = first, -1
        for point in range(first, len(slopes)):
            if slopes[point] < slopes[towards]:
                towards = point
            if weights[point] > 0 and (away < 0 or slopes[point] > slopes[away]):
                away = point
        curvature = gram[towards, towards] - 2 * gram[towards, away] + gram[away, away]
        if not (curvature > 0 and slopes[away] > slopes[towards]):
            break
        step = min(weights[away], (slopes[away] - slopes[towards]) / curvature)
        weights[away] -= step
        weights[towards] += step
        for point in range(len(slopes)):
            slopes[point] += step * (gram[towards, point] - gram[away, point])
