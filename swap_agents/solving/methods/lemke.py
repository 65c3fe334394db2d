"""A Nash equilibrium of a two-player game, by complementary pivoting in sequence form.

This is Lemke's algorithm, started from a prior as in von Stengel, van den Elzen and Talman,
"Computing Normal Form Perfect Equilibria for Extensive Two-Person Games". Each player answers a
blend of the other's strategy and the prior, and the prior's share goes from 1 to 0. Tiny fixed
perturbations break ties, and the answer is read without them. The path can be long, so it has a
budget, and the caller measures the result.
"""

import math
from collections.abc import Callable

import numpy as np

from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.numerics import Floats, Indices, add_multiple
from swap_agents.games.game import Forest, Game, add_loss, tree_of
from swap_agents.geometry.tree_passes import least_loss, normalize, realize, set_least
from swap_agents.measures.gaps import GameArrays

# The masses' is far smaller, so that the path has only one start.
_COST_PERTURBATION, _MASS_PERTURBATION = 1e-7, 1e-10
_SMALLEST_PIVOT = 1e-9
# After one column for each sequence: the strategies' share, the constants, and the perturbed ones.
_SHARE, _EXACT, _PERTURBED = -3, -2, -1
_ARRIVED, _LOST = -1, -2
# The table, each row's variable, and each other variable's column.
_Tableau = tuple[Floats, Indices, Indices]


def nash_by_lemke(
    game: Game, prior: Floats, pivots: int, seconds_left: Callable[[], float]
) -> Floats | None:
    """A profile, or None if the pivots or the time ran out. The prior must play every sequence."""
    size = sum(game.sequences)
    table, basic = np.zeros((size, size + 3)), np.zeros(size, np.int64)
    tableau, spare = (table, basic, np.empty(2 * size + 1, np.int64)), np.empty(size + 3)
    scratch = np.zeros(table.shape), np.zeros(prior.shape)
    _first_tableau(game.arrays, game.payoff_ranges, prior, tableau, *scratch)
    del scratch
    entering, batch = 2 * len(table), 1 + int(20_000 / pivot_cost(game))
    for done in range(0, pivots, batch):
        entering = _pivot(tableau, game.sequences[0], entering, min(batch, pivots - done), spare)
        if entering == _ARRIVED:
            _read_profile(game.forest, table, basic, profile := np.zeros(prior.shape))
            return profile
        if entering == _LOST or seconds_left() <= 0:
            break
    return None


def pivot_cost(game: Game) -> float:
    size = sum(game.sequences)
    return 0.2 + (1e-4 if size < 400 else 2.5e-4) * size**2  # A large table leaves the cache.


@in_place
def _jitter(index: int) -> float:
    """A fixed number between 1 and 2, in no simple relation to others."""
    return 1 + (math.sqrt(index + 2.5) * 1e4) % 1


@in_place
def _first_tableau(
    game: GameArrays, spans: Floats, prior: Floats, tableau: _Tableau, costs: Floats, losses: Floats
) -> None:
    """Row s gives sequence s's mass if it is a best action against the prior, or else its regret.

    Column s is the other of the two. Player 1's sequences follow player 0's. Variable 2s is
    the regret of s, 2s + 1 is its mass, and the share comes after them all. The costs and the
    losses are scratch space. All must start at 0. The spans are the payoff ranges.
    """
    (forest, sequences, payoffs), (masses, basic, columns) = game, tableau
    offsets, size = (0, forest[1][0, forest[2][0]]), len(masses)
    for player in range(2):
        parents, starts = tree_of(forest, player)
        offset, unit = offsets[player], spans[player] if spans[player] > 0 else 1.0
        loss = losses[player, : starts[-1]]
        add_loss(sequences, payoffs[player], player, prior, loss)
        for sequence in range(len(loss)):
            row, cost = costs[offset + sequence], loss[sequence] / unit
            loss[sequence] = cost + _COST_PERTURBATION * _jitter(size + offset + sequence)
            row[_SHARE], row[_EXACT], row[_PERTURBED] = -cost, cost, loss[sequence]
        least_loss(parents, starts, loss)
        masses[offset, _SHARE] = 1.0
        for node in range(len(parents)):
            best = set_least(starts, node, loss)
            basic[offset + best] = 1
            add_multiple(masses[offset + best], 1.0, masses[offset + parents[node]])
            masses[offset + best, _PERTURBED] += _MASS_PERTURBATION * _jitter(offset + best)
            for sequence in range(offset + starts[node], offset + starts[node + 1]):
                if sequence != offset + best:
                    masses[sequence, sequence], masses[offset + best, sequence] = 1.0, -1.0
    # The costs leave out the masses' perturbation, or it could change the first best actions.
    for player in range(2):
        unit = spans[player] if spans[player] > 0 else 1.0
        own, other = costs[offsets[player] :], masses[offsets[1 - player] :]
        _add_costs(own, other, sequences, player, payoffs, unit)
    for player in range(2):
        parents, starts = tree_of(forest, player)
        offset = offsets[player]
        for node in range(len(parents) - 1, -1, -1):
            first, end = offset + starts[node], offset + starts[node + 1]
            best = first
            while not basic[best]:
                best += 1
            costs[best, best] -= 1.0  # Now the value of the information set.
            add_multiple(costs[offset + parents[node]], 1.0, costs[best])
            for sequence in range(first, end):
                if sequence != best:
                    masses[sequence, sequence] = 0.0
                    add_multiple(masses[sequence], 1.0, costs[sequence])
                    add_multiple(masses[sequence], -1.0, costs[best])
    masses[offsets[0], _SHARE] = 0.0
    # The spare row of an empty sequence holds the prior's share, which ends the path at 0.
    masses[offsets[1], _SHARE] = -1.0
    masses[offsets[1], _EXACT] = masses[offsets[1], _PERTURBED] = 1.0
    columns[2 * size] = size
    for sequence in range(size):
        basic[sequence] += 2 * sequence
        columns[basic[sequence] ^ 1] = sequence


@vectorized
def _add_costs(
    costs: Floats, masses: Floats, sequences: Indices, player: int, payoffs: Floats, unit: float
) -> None:
    for entry in range(len(sequences)):
        other = masses[sequences[entry, 1 - player], :_PERTURBED]
        add_multiple(costs[sequences[entry, player]], -payoffs[player, entry] / unit, other)


@vectorized
def _pivot(tableau: _Tableau, last_row: int, entering: int, pivots: int, pivot_row: Floats) -> int:
    """Follow the path, and return the variable that enters next, or how the path ended.

    The pivot row is copied out, since loops between rows of one array are not vectorised.
    """
    table, basic, columns = tableau
    size = len(table)
    for _ in range(pivots):
        column, row, least = columns[entering], -1, np.inf
        for candidate in range(size):
            if table[candidate, column] < -_SMALLEST_PIVOT:
                ratio = table[candidate, _PERTURBED] / -table[candidate, column]
                if ratio < least:
                    row, least = candidate, ratio
        leaving = basic[row]
        if row < 0 or leaving == 2 * size:
            return _LOST
        factor, table[row, column] = -1.0 / table[row, column], -1.0
        for position in range(size + 3):
            table[row, position] = pivot_row[position] = factor * table[row, position]
        for other in range(size):
            weight = table[other, column]
            if other != row:
                table[other, column] = 0.0
                if abs(weight) > 1e-14:
                    add_multiple(table[other], weight, pivot_row)
        basic[row], columns[leaving], entering = entering, column, leaving ^ 1
        if row == last_row:
            return _ARRIVED
    return entering


@in_place
def _read_profile(forest: Forest, table: Floats, basic: Indices, profile: Floats) -> None:
    offset = forest[1][0, forest[2][0]]
    for row in range(len(table)):
        sequence = basic[row] // 2
        if basic[row] % 2:
            player = 1 if sequence >= offset else 0
            profile[player, sequence - player * offset] = table[row, _EXACT]
    for player in range(2):
        parents, starts = tree_of(forest, player)
        normalize(starts, profile[player], profile[player])
        realize(parents, starts, profile[player], profile[player])
