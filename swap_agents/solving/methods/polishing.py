"""Weights over stored profiles that minimise the exact gap, by cutting planes."""

import itertools
import math

import numpy as np
from scipy import sparse

from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, Indices
from swap_agents._support.programs import Program, ProgramError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.geometry.deviations import least_loss_deviation
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.solving.methods.interface import Goal, Reading, Solver, squares, typical_payoff

_LP_SECONDS = 10.0
_MOST_PASSES = 200


def polish(solver: Solver, goal: Goal, target: float, work: float = math.inf) -> Reading | None:
    """The best weights found for a run's profiles, stopping once the gap is within the target.

    Each pass adds the best deviations from the present weights to an LP, and solves it again.

    Args:
        work: roughly how many microseconds to spend.
    """
    game, profiles = solver.game, solver.profiles()
    require_matrices(1, max(game.sequences), "Polishing")
    players = [_Player(game, player, profiles) for player in range(game.players)]
    count, scale = len(profiles), typical_payoff(game)
    # The variables are the weights, the gap, and each player's gain from each part of its tree.
    firsts = np.cumsum([count + 1, *(player.parts for player in players)])
    sums = np.zeros((len(firsts), firsts[-1]))
    sums[0, :count], sums[1:, count] = 1.0, -1.0
    for row, (first, end) in enumerate(itertools.pairwise(firsts), 1):
        sums[row, first:end] = 1.0
    program = Program(sums[:1], 1.0, 1.0, sizes=1.0)
    program.add_rows(sums[1:], -np.inf, 0.0)
    costs = np.eye(1, firsts[-1], count)[0]

    weights, bounds = np.eye(1, count, count - 1)[0], np.zeros(firsts[-1])
    best, least = None, math.inf
    for _ in range(int(min(_MOST_PASSES, work / pass_cost(game)))):
        gains = [player.gains(weights) / scale for player in players]
        gap = scale * max(float((weights @ table).sum()) for table in gains)
        if gap < least:
            best, least = weights, gap
        if least <= target or goal.seconds_left() <= 0:
            break
        table = np.hstack(gains)
        violated = np.flatnonzero(weights @ table > bounds[count + 1 :] + 1e-12)
        if len(violated) == 0 or least <= 1.001 * scale * bounds[count]:
            break
        parts = sparse.csr_array(-np.eye(firsts[-1] - count)[1 + violated])
        rows = sparse.hstack([sparse.csr_array(table.T[violated]), parts], format="csr")
        try:
            program.add_rows(rows, -np.inf, 0.0)
            bounds = program.minimize(costs, min(_LP_SECONDS, goal.seconds_left())).point
        except (ProgramError, TimeoutError):  # The best weights so far have their exact gap.
            break
        weights = np.where(bounds[:count] > 1e-14, bounds[:count], 0.0)
        weights /= weights.sum()
    if best is None:
        return None
    return solver.reading("polished", Mixture(best[best > 0], profiles[best > 0]))


def pass_cost(game: Game) -> float:
    return 3000 + 0.02 * squares(game)


class _Player:
    """Splits the gain of a deviation into parts that can be chosen independently.

    Each part gets its own cut, so that one pass learns far more than one cut would tell it.
    """

    def __init__(self, game: Game, player: int, profiles: Floats) -> None:
        self._polytope = polytope = game.polytopes[player]
        self._losses = game.profile_losses(player, profiles)
        self._strategies = np.ascontiguousarray(profiles[:, player, : polytope.sequences])
        self._one_shot = len(polytope.parents) == 1
        groups = np.arange(-1, polytope.sequences - 1) if self._one_shot else _roots(polytope)
        self.parts = int(groups.max()) + 1
        self._membership = (groups[:, np.newaxis] == np.arange(self.parts)).astype(np.float64)

    def gains(self, weights: Floats) -> Floats:
        """(profiles, parts) what the best deviation from these weights gains on each profile."""
        used = np.flatnonzero(weights)
        losses, strategies = self._losses, self._strategies
        moment = (losses[used].T * weights[used]) @ strategies[used]
        if self._one_shot:  # Each recommended action has its own replacement.
            swaps = 1 + moment[1:].argmin(axis=0)
            return ((losses - losses[:, swaps]) * strategies)[:, 1:]
        images = least_loss_deviation(self._polytope, moment) @ strategies.T
        return np.asarray((losses * (strategies - images.T)) @ self._membership)


def _roots(polytope: SequencePolytope) -> Indices:
    """For each sequence, which of the first information sets it lies under, or -1."""
    firsts = [polytope.path_to(sequence)[0] for sequence in range(1, polytope.sequences)]
    return np.append(-1, np.unique(polytope.owners[firsts], return_inverse=True)[1])
