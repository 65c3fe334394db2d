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

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices, add_multiple, copy_into
from swap_agents.games.game import Forest, Game, add_loss, tree_of
from swap_agents.geometry.tree_passes import least_losses, normalize, realize

# The masses' is far smaller, so that the path has only one start.
_COST_PERTURBATION, _MASS_PERTURBATION = 1e-7, 1e-10
_SMALLEST_PIVOT = 1e-9
# After one column for each sequence: the strategies' share, the constants, and the perturbed ones.
_SHARE, _EXACT, _PERTURBED = -3, -2, -1
_ARRIVED, _LOST = -1, -2


def nash_by_lemke(
    game: Game, prior: Floats, pivots: int, seconds_left: Callable[[], float]
) -> Floats | None:
    """A profile, or None if the pivots or the time ran out. The prior must play every sequence."""
    table, is_best = _first_tableau(*game.arrays, game.payoff_ranges, prior)
    # Each row's variable, and each other variable's column.
    rows = np.arange(len(table))
    basic, columns = 2 * rows + is_best.astype(np.int64), np.full(2 * len(table) + 1, len(table))
    columns[basic ^ 1] = rows
    entering, batch = 2 * len(table), 1 + int(20_000 / pivot_cost(game))
    for done in range(0, pivots, batch):
        entering = _pivot(
            table, basic, columns, game.sequences[0], entering, min(batch, pivots - done)
        )
        if entering == _ARRIVED:
            return _profile(game.forest, table, basic, np.zeros(prior.shape))
        if entering == _LOST or seconds_left() <= 0:
            break
    return None


def pivot_cost(game: Game) -> float:
    size = sum(game.sequences)
    return 0.2 + (1e-4 if size < 400 else 2.5e-4) * size**2  # A large table leaves the cache.


@compiled
def _jitter(index: int) -> float:
    """A fixed number between 1 and 2, in no simple relation to others."""
    return 1 + (math.sqrt(index + 2.5) * 1e4) % 1


@compiled
def _first_tableau(
    forest: Forest, sequences: Indices, payoffs: Floats, ranges: Floats, prior: Floats
) -> tuple[Floats, Floats]:
    """Row s gives sequence s's mass if it is a best action against the prior, or else its regret.

    Column s is the other of the two. Player 1's sequences follow player 0's. Variable 2s is
    the regret of s, 2s + 1 is its mass, and the share comes after them all. Also returned is 1
    for each best action.
    """
    all_parents, all_starts, sets = forest
    offsets = (0, all_starts[0, sets[0]])
    size = offsets[1] + all_starts[1, sets[1]]
    masses, costs = np.zeros((size, size + 3)), np.zeros((size, size + 3))
    is_best = np.zeros(size)
    for player in range(2):
        parents, starts = tree_of(forest, player)
        offset, unit = offsets[player], ranges[player] if ranges[player] > 0 else 1.0
        loss = np.zeros(starts[-1])
        add_loss(sequences, payoffs[player], player, prior, loss)
        for sequence in range(len(loss)):
            row, cost = costs[offset + sequence], loss[sequence] / unit
            loss[sequence] = cost + _COST_PERTURBATION * _jitter(size + offset + sequence)
            row[_SHARE], row[_EXACT], row[_PERTURBED] = -cost, cost, loss[sequence]
        values = least_losses(parents, starts, loss)
        masses[offset, _SHARE] = 1.0
        for node in range(len(parents)):
            best = starts[node]
            for sequence in range(starts[node], starts[node + 1]):
                if values[sequence] < values[best]:
                    best = sequence
            is_best[offset + best] = 1.0
            add_multiple(masses[offset + best], 1.0, masses[offset + parents[node]])
            masses[offset + best, _PERTURBED] += _MASS_PERTURBATION * _jitter(offset + best)
            for sequence in range(offset + starts[node], offset + starts[node + 1]):
                if sequence != offset + best:
                    masses[sequence, sequence], masses[offset + best, sequence] = 1.0, -1.0
    # The costs leave out the masses' perturbation, or it could change the first best actions.
    for entry in range(len(sequences)):
        for player in range(2):
            unit = ranges[player] if ranges[player] > 0 else 1.0
            row = costs[offsets[player] + sequences[entry, player]]
            other = masses[offsets[1 - player] + sequences[entry, 1 - player]]
            add_multiple(row, -payoffs[player, entry] / unit, other[:_PERTURBED])
    for player in range(2):
        offset = offsets[player]
        for node in range(sets[player] - 1, -1, -1):
            first, end = offset + all_starts[player, node], offset + all_starts[player, node + 1]
            best = first
            while not is_best[best]:
                best += 1
            costs[best, best] -= 1.0  # Now the value of the information set.
            add_multiple(costs[offset + all_parents[player, node]], 1.0, costs[best])
            for sequence in range(first, end):
                if sequence != best:
                    masses[sequence, sequence] = 0.0
                    add_multiple(masses[sequence], 1.0, costs[sequence])
                    add_multiple(masses[sequence], -1.0, costs[best])
    masses[offsets[0], _SHARE] = 0.0
    # The spare row of an empty sequence holds the prior's share, which ends the path at 0.
    masses[offsets[1], _SHARE] = -1.0
    masses[offsets[1], _EXACT] = masses[offsets[1], _PERTURBED] = 1.0
    return masses, is_best


@compiled
def _pivot(
    table: Floats, basic: Indices, columns: Indices, last_row: int, entering: int, pivots: int
) -> int:
    """Follow the path, and return the variable that enters next, or how the path ended."""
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
        pivot_row, factor = table[row], -1.0 / table[row, column]
        pivot_row[column] = -1.0
        for position in range(size + 3):
            pivot_row[position] *= factor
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


@compiled
def _profile(forest: Forest, table: Floats, basic: Indices, profile: Floats) -> Floats:
    masses, first = np.zeros(len(table) + 1), 0
    for row in range(len(table)):
        if basic[row] % 2:
            masses[basic[row] // 2] = table[row, _EXACT]
    for player in range(2):
        parents, starts = tree_of(forest, player)
        behaviour = normalize(starts, masses[first : first + starts[-1]])
        copy_into(profile[player], realize(parents, starts, behaviour))
        first += starts[-1]
    return profile
