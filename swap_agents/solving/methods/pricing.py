"""Maximises a multilinear form over pure profiles, which is NP-hard, and bounds the maximum."""

import math
import time

import numpy as np
from scipy import sparse

from swap_agents._support.compiling import compiled, in_place
from swap_agents._support.numerics import Floats, Indices, clear
from swap_agents._support.programs import Program
from swap_agents.games.game import Forest, Game, add_loss, tree_of
from swap_agents.games.mixture import pad
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import best_response

# In terms of the form, times profiles: enumerate always up to the first, and if need be the second.
_CHEAP, _AFFORDABLE = 3e7, 2e10
_CHUNK, _MOST_FOUND = 3e7, 30
# The players' trees, and each term's sequences and value.
_Terms = tuple[Forest, Indices, Floats]
# Pure profiles, each after its value; and a bound on the value of any.
_Findings = tuple[list[tuple[float, Floats]], float]


class MultilinearForm:
    """The sum over terms of a value times each player's mass on the term's sequence."""

    def __init__(self, game: Game, sequences: Indices, values: Floats) -> None:
        table = np.zeros(len(sequences), np.int64)
        for column, count in zip(sequences.T, game.sequences, strict=True):
            table = np.unique(table * count + column, return_inverse=True)[1]
        sums, first = np.bincount(table, values), np.unique(table, return_index=True)[1]
        self._game, self._values = game, sums[sums != 0]
        self._sequences = np.ascontiguousarray(sequences[first[sums != 0]])
        self._terms = game.forest, self._sequences, self._values
        self._counts = [_count(each) for each in game.polytopes]
        self._responder = int(np.argmax([counts[0] for counts in self._counts]))
        others = [counts[0] for seat, counts in enumerate(self._counts) if seat != self._responder]
        self._profiles = math.prod(map(float, others))
        self._work = self._profiles * (len(self._values) + 4 * sum(game.sequences))

    def search(self, starts: Floats, floor: float, seconds: float) -> _Findings:
        """The best pure profiles found above the floor, with their values; and a bound on all.

        Args:
            starts: profiles from which to try alternating best responses.
        """
        found, bound = [self._climbed(start.copy()) for start in starts], self.loose_bound()
        if self._work <= _CHEAP or not any(value > floor for value, _ in found):
            exact = self._enumerate if self._work <= _AFFORDABLE else self._branch
            more, proven = exact(seconds)
            found, bound = found + more, min(bound, proven)
        distinct = {each.tobytes(): (value, each) for value, each in found if value > floor}
        return sorted(distinct.values(), key=lambda pair: -pair[0])[:_MOST_FOUND], bound

    def loose_bound(self) -> float:
        """As if the others could play every sequence that helps."""
        bounds, gains = [], self._values.clip(0)
        for column, polytope in zip(self._sequences.T, self._game.polytopes, strict=True):
            loss = -np.bincount(column, gains, polytope.sequences).astype(np.float64)
            bounds.append(-polytope.least_loss(loss))
        return min(bounds)

    def _climbed(self, profile: Floats) -> tuple[float, Floats]:
        return _climb(self._terms, profile), profile

    def _enumerate(self, seconds: float) -> _Findings:
        """All players but one go through their pure strategies, and that one best-responds."""
        game, deadline, total = self._game, time.perf_counter() + seconds, int(self._profiles)
        terms, counts, responder = self._terms, pad(self._counts), self._responder
        found: list[tuple[float, Floats]] = []
        step = max(1, int(_CHUNK * total / self._work))
        for first in range(0, total, step):
            if first and time.perf_counter() > deadline:
                return found, math.inf
            values = _scan(terms, counts, responder, first, min(total, first + step))
            for offset in np.argsort(-values)[:_MOST_FOUND].tolist():
                profile = np.zeros((game.players, max(game.sequences)))
                _decode(game.forest, counts, responder, first + offset, profile)
                found.append((_respond(terms, responder, profile), profile))
        return found, max(value for value, _ in found)

    def _branch(self, seconds: float) -> _Findings:
        """A mixed-integer program, with a variable for each product."""
        game, terms = self._game, len(self._values)
        firsts = np.cumsum([0, *game.sequences])
        choices = sparse.eye_array(firsts[-1], format="csr")
        factors = [choices[column] for column in (firsts[:-1] + self._sequences).T]
        products, gains = sparse.eye_array(terms, format="csr"), self._values > 0
        flows = sparse.block_diag([each.constraints for each in game.polytopes])
        masses = np.concatenate([np.eye(1, len(each.parents) + 1)[0] for each in game.polytopes])
        blocks = [[flows, None], *([-each[gains], products[gains]] for each in factors)]
        blocks.append([sum(factors[1:], factors[0])[~gains], -products[~gains]])
        counts = game.players * gains.sum(), (~gains).sum()
        caps = np.repeat([0.0, game.players - 1], counts)
        lowest, highest = np.append(masses, np.full(len(caps), -np.inf)), np.append(masses, caps)
        program = Program(sparse.block_array(blocks), lowest, highest, sizes=1.0, balanced=True)
        values = np.append(np.zeros(firsts[-1]), self._values)
        point, bound = program.maximize_over_bits(values, int(firsts[-1]), seconds)
        if point is None:
            return [], bound
        return [self._climbed(pad(np.split(point[: firsts[-1]].round(), firsts[1:-1])))], bound


def _count(polytope: SequencePolytope) -> Floats:
    """The number of pure continuations after each sequence."""
    counts = [1.0] * polytope.sequences
    for parent, first, end in reversed(polytope.spans):
        counts[parent] = min(counts[parent] * sum(counts[first:end]), 1e100)
    return np.array(counts)


@compiled
def _decode(forest: Forest, counts: Floats, skipped: int, number: int, profile: Floats) -> None:
    """Write the pure profile with this number, leaving one player out."""
    parents, starts, sets = forest
    numbers = np.zeros(profile.shape[1], np.int64)
    for player in range(len(sets)):
        if player == skipped:
            continue
        for sequence in range(profile.shape[1]):
            profile[player, sequence] = sequence == 0
        number, numbers[0] = divmod(number, int(counts[player, 0]))
        for node in range(sets[player]):
            parent, first, total = parents[player, node], starts[player, node], 0
            if profile[player, parent]:
                for sequence in range(first, starts[player, node + 1]):
                    total += int(counts[player, sequence])
                numbers[parent], own = divmod(numbers[parent], total)
                while own >= counts[player, first]:
                    own, first = own - int(counts[player, first]), first + 1
                profile[player, first], numbers[first] = 1.0, own


@in_place
def _respond(terms: _Terms, player: int, profile: Floats) -> float:
    """Replace a player's strategy with its best, and return the form's value."""
    forest, sequences, values = terms
    parents, starts = tree_of(forest, player)
    loss = profile[player]  # A player's own strategy plays no part in its loss.
    clear(loss)
    add_loss(sequences, values, player, profile, loss)
    return -best_response(parents, starts, loss)


@in_place
def _climb(terms: _Terms, profile: Floats) -> float:
    value = -np.inf
    for _ in range(20):
        before = value
        for player in range(len(profile)):
            value = _respond(terms, player, profile)
        if value <= before:
            break
    return value


@compiled
def _scan(terms: _Terms, counts: Floats, player: int, first: int, end: int) -> Floats:
    found, profile = np.empty(end - first), np.zeros(counts.shape)
    for number in range(first, end):
        _decode(terms[0], counts, player, number, profile)
        found[number - first] = _respond(terms, player, profile)
    return found
