"""The distribution of most entropy or Gini impurity among those on which no deviation gains.

Put a price on each deviation. The distribution that is best after paying those prices has a closed
form, and its worth bounds the optimum, whatever the prices are. L-BFGS-B lowers that bound. Where
the equilibria have no interior it is slow, and an interior-point method takes over.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse, special
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist

from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.normal_form import mixture_of, payoff_tables
from swap_agents.solving.methods.interface import Bounded, Goal, Pace, Reading
from swap_agents.solving.methods.linear_program import gain_rows
from swap_agents.solving.methods.swaps import Swaps

# The largest matrix for the interior-point method, which factors a square matrix of its rows.
_MOST_ROWS, _MOST_ENTRIES = 5000, 5e7
_ACCURATE = 1e-9  # Of what a deviation typically gains or loses.
# Told how far the search is from the optimum, it says whether to go on.
_Check = Callable[[float], bool]


def most_spread_equilibrium(
    game: Game, objective: str, coarse: bool, goal: Goal, pace: Pace
) -> Bounded:
    """The equilibrium found, its value, and a bound on the optimum."""
    tables, counter = payoff_tables(game), itertools.count(1)

    def go_on(error: float) -> bool:
        return pace(next(counter), error)

    gains = _gains(swaps := Swaps(tables), coarse)
    small = gains.shape[0] <= _MOST_ROWS and math.prod(gains.shape) <= _MOST_ENTRIES
    steps = 1 + math.prod(gains.shape) // 600 if small else 10**9  # As dear as the other method.
    target = min(_ACCURATE, goal.tolerance / swaps.units.max())
    joint, bound, error = _lower_the_bound(gains, objective, target, steps, go_on)

    def read(joint: Floats) -> Reading:
        return Reading.of(game, "dual", "joint", mixture_of(game, joint.reshape(tables.shape[1:])))

    best, concept = read(joint), "coarse" if coarse else "linear"
    distance = max(best.gap_of(concept), abs(bound - spread(joint, objective)))
    if small and (error > 10 * _ACCURATE or distance > goal.tolerance) and go_on(error):
        other, proven, miss = by_interior_point(gain_rows(tables, coarse), objective, go_on)
        bound = min(bound, proven)
        if miss < error:
            joint, best = other, read(other)
    return best, spread(joint, objective), bound


def spread(joint: Floats, objective: str) -> float:
    return float(special.entr(joint).sum() if objective == "entropy" else 1 - joint @ joint)


def _best_at(costs: Floats, objective: str) -> tuple[Floats, float]:
    """The distribution of most spread less cost, and that worth, without Gini's constant 1."""
    least = costs.min()
    if objective == "entropy":
        joint = np.exp(least - costs)
        return joint / joint.sum(), math.log(joint.sum()) - least
    halves = (costs - least) / 2
    level = ((np.sort(halves).cumsum() + 1) / np.arange(1, len(costs) + 1)).min()
    joint = (level - halves).clip(0)
    return joint, joint @ joint - 2 * level - least


def _bound(gains: Any, prices: Floats, objective: str) -> float:
    """With room for the rounding of large prices."""
    worth = _best_at(prices.clip(0) @ gains, objective)[1] + (objective == "gini")
    return float(worth + 1e-15 * (10 + prices.sum()))


def _gains(swaps: Swaps, coarse: bool) -> Any:
    """What each deviation gains on each joint action, over the root mean square of that."""
    sizes = [cdist(rows, rows) / math.sqrt(rows.size) for rows in swaps.tables]
    sizes = [np.linalg.norm(each, axis=1) if coarse else each.ravel() for each in sizes]
    ends, size = np.cumsum([len(each) for each in sizes])[:-1], np.concatenate(sizes)
    weights = np.divide(1, size, out=np.zeros(len(size)), where=size > 0)

    def forward(joint: Floats) -> Floats:
        gains = [each - each.diagonal() for each in swaps.values(joint.reshape(swaps.shape))]
        parts = [each.sum(axis=1) if coarse else each.ravel() for each in gains]
        return np.asarray(weights * np.concatenate(parts))

    def backward(prices: Floats) -> Floats:
        parts = zip(np.split(weights * prices, ends), swaps.shape, strict=True)
        squares = [np.broadcast_to(each.reshape(side, -1), (side, side)) for each, side in parts]
        return swaps.priced([each - np.diag(each.sum(axis=0)) for each in squares]).ravel()

    return LinearOperator((len(size), math.prod(swaps.shape)), forward, backward, dtype=np.float64)


def _lower_the_bound(
    gains: Any, objective: str, target: float, steps: int, go_on: _Check
) -> tuple[Floats, float, float]:
    """A distribution, a bound, and how far the conditions of optimality are from holding."""
    # Gini impurity varies this much less than entropy does.
    unit, error = 1 / gains.shape[1] if objective == "gini" else 1.0, math.inf
    prices, first_slack = np.zeros(gains.shape[0]), None

    def worth(trial: Floats) -> tuple[float, Floats]:
        nonlocal error
        joint, value = _best_at(gains.rmatvec(unit * trial), objective)
        slack = -gains.matvec(joint)
        error = float(np.abs(np.minimum(trial, slack)).max())
        if first_slack is None:
            return value / unit, slack
        return (slack + first_slack) @ (trial - prices) / 2, slack

    def watch(_: Floats) -> None:
        nonlocal steps
        steps = steps - 1 if go_on(error) else 0
        if not steps:
            raise StopIteration

    # Rounding in the worth ends the first search. The second takes the worth from its slopes.
    options: Any = {"maxiter": steps, "maxfun": 10**9, "ftol": 0, "gtol": target}
    settings: Any = {"method": "L-BFGS-B", "jac": True, "callback": watch, "options": options}
    for _ in range(2):
        if steps and error > target:
            prices = optimize.minimize(worth, prices, bounds=optimize.Bounds(0), **settings).x
            first_slack = worth(prices)[1]
    joint = _best_at(gains.rmatvec(unit * prices), objective)[0]
    return joint, _bound(gains, unit * prices, objective), error


def by_interior_point(
    gains: Any, objective: str, go_on: _Check = lambda error: True
) -> tuple[Floats, float, float]:
    """As _lower_the_bound, for a matrix of gains, by Mehrotra's predictor and corrector."""
    gains = sparse.csr_array(gains)
    cells, largest = gains.shape[1], abs(gains).max(axis=1).toarray().ravel()
    gains = sparse.diags_array(1 / largest[largest > 0]) @ gains[largest > 0]
    rows: Any = sparse.vstack([gains, sparse.csr_array(np.ones((1, cells)))], format="csr")
    rows = rows.toarray() if 5 * rows.nnz > math.prod(rows.shape) else rows
    # Each cell's mass, with a mean of 1, and then each row's slack; and the price of each.
    primal, dual = np.ones((2, cells + gains.shape[0]))
    shift, entropy, bound, best = 0.0, objective == "entropy", math.inf, (math.inf, primal[:cells])
    for _ in range(80):
        masses, prices = primal[:cells], dual[cells:]
        pull = (np.log(masses) if entropy else masses) + np.append(prices, shift) @ rows
        pull, misses = pull - dual[:cells], rows @ masses + np.append(primal[cells:], -cells)
        mean = primal @ dual / len(primal)
        error = max(np.abs(misses).max(), np.abs(pull * masses).max(), math.sqrt(mean)) / cells
        best = min(best, (error, masses), key=lambda each: each[0])
        bound = min(bound, _bound(gains, prices * (1 if entropy else 2 / cells), objective))
        closed = best[0] < 1e-12 and bound - spread(best[1] / cells, objective) < 1e-9
        if closed or not go_on(error):
            break
        ease = masses / ((1 if entropy else masses) + dual[:cells])
        normal = (rows * ease) @ rows.T
        normal = normal.toarray() if hasattr(normal, "toarray") else normal
        normal.flat[:: len(normal) + 1] += np.append(primal[cells:] / prices, 0)
        normal.flat[:: len(normal) + 1] *= 1 + 1e-14
        try:
            factor = linalg.cho_factor(normal, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            break
        aim = -primal * dual
        for correcting in (False, True):
            free = ease * (aim[:cells] / masses - pull)
            wanted = misses + rows @ free + np.append(aim[cells:] / prices, 0)
            change = linalg.cho_solve(factor, wanted, check_finite=False)
            moved, slack = free - ease * (change @ rows), aim[cells:] - primal[cells:] * change[:-1]
            forth = np.append(moved, slack / prices)
            back = np.append((aim[:cells] - dual[:cells] * moved) / masses, change[:-1])
            step = 0.995 / max(0.995, (-forth / primal).max(), (-back / dual).max())
            if not correcting:
                reached = (primal + step * forth) @ (dual + step * back) / len(primal)
                aim += mean * (reached / mean) ** 3 - forth * back
        primal, dual, shift = primal + step * forth, dual + step * back, shift + step * change[-1]
    return best[1] / best[1].sum(), bound, best[0]
