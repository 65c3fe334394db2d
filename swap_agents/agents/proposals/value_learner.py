"""The one learner of values from rewards. It proposes in the guard's tree, and plays beyond it.

An action's value is its mean after this very history, shrunk toward its mean after this
observation, which merges transpositions, and that is shrunk toward a linear model.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents import settings
from swap_agents.agents.episodes import Move
from swap_agents.agents.proposals import linear_values as linear
from swap_agents.agents.proposals.value_table import (
    COUNT,
    MEAN,
    VARIANCE,
    Table,
    ValueTable,
    claim,
    find,
)
from swap_agents.storage.state import Saved, Stateful, keyed

_UPDATES, _SQUARED_ERROR = range(2)
# Evaluation is greedy, but splits ties within this share of the temperature. Saved policies rest
# on it.
_NEAR_TIE = 0.01

# The table, the linear model, and the number of updates with their typical squared error.
_Learnt = tuple[Table, linear.Model, Floats]


class ValueLearner(Stateful):
    SAVED = keyed("table", "linear", Saved("_scales", 0), Saved("_cost", 0, optional=True))

    def __init__(self, actions: int, sequences: int) -> None:
        self.table, self.linear = ValueTable(16 * sequences), linear.LinearValues(actions)
        self._scales = np.zeros(2)
        self._cost = 0.0  # The mean of what moves have cost in mid-episode, where they did.

    def policy(self, move: Move, exploring: bool) -> Floats:
        """The probabilities of the legal actions."""
        return _policy(*self._arguments(move), exploring, settings.COST_OPTIMISM * self._cost)

    def tries(self, code: int, move: Move) -> Floats:
        """Of each action, after the observation or the history with this code."""
        return _tries(self.table.arrays, code, move.actions)

    def value(self, move: Move) -> float:
        """Of the best action."""
        return float(max(_values(*self._arguments(move))[0].tolist()))

    def learn(self, moves: list[Move], ahead: float, discount: float, centre: float) -> None:
        """Sweep backwards over consecutive moves.

        Args:
            ahead: the value of what follows the last of them.
            centre: is taken from each reward.
        """
        self.table.reserve(2 * (length := len(moves)))
        for number in reversed(range(length)):
            move = moves[number]
            self.linear.meet(moves[0].vector)
            target = move.reward - centre + discount * ahead
            if number < length - 1 and (cost := centre - move.reward) > 0:
                self._cost += (settings.BASELINE_RATE if self._cost else 1) * (cost - self._cost)
            ahead = _learn(*self._arguments(move), move.position, target, self._cost > 0, length)
            # Waiting must not be valued by what it keeps putting off.
            before = moves[number - 1]
            if number and (before.state, before.position) == (move.state, move.position):
                ahead = target

    def assume(self, moves: list[Move], means: Floats, counts: Floats, variance: float) -> None:
        """Take over each sequence's mean return from elsewhere."""
        self._scales[:] = counts[0], variance
        for move in moves:
            for sequence, action in enumerate(move.actions.tolist(), move.sequence):
                for code in filter(None, (move.state, move.history) if counts[sequence] else ()):
                    slot = claim(self.table.arrays, code, action)
                    self.table.arrays[1][slot] = means[sequence], counts[sequence], variance

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        for values in (self.linear.weights, self.table.arrays[1][:, MEAN]):
            values *= random.normal(1.0, sigma, len(values))

    def _arguments(self, move: Move) -> tuple[_Learnt, Floats, tuple[int, int], Indices]:
        learnt = self.table.arrays, self.linear.arrays, self._scales
        return learnt, move.vector, (move.state, move.history), move.actions


@compiled
def _tries(table: Table, code: int, actions: Indices) -> Floats:
    counts = np.empty(len(actions))
    for position in range(len(actions)):
        slot = find(table, code, actions[position])
        counts[position] = table[1][slot, COUNT] if slot >= 0 else 0.0
    return counts


@compiled
def _values(
    learnt: _Learnt, vector: Floats, codes: tuple[int, int], actions: Indices
) -> tuple[Floats, Floats, float, float]:
    """Each action's value and tries, the sum of the tries, and that of their squared errors."""
    table, model, _ = learnt
    values = linear.predict(model, linear.extract(model, vector), actions)
    counts, visits, noise = np.empty(len(actions)), 0.0, 0.0
    for position in range(len(actions)):
        counts[position] = 0.0
        for level in range(2):
            slot = find(table, codes[level], actions[position]) if codes[level] else -1
            if slot >= 0:
                mean, count = table[1][slot, MEAN], table[1][slot, COUNT]
                prior = settings.OBSERVATION_VISITS if level else settings.MODEL_VISITS
                values[position] += (mean - values[position]) * count / (count + prior)
                counts[position] = max(counts[position], count)
                noise += 0.0 if level else count * abs(table[1][slot, VARIANCE])
        visits += counts[position]
    return values, counts, visits, noise


@compiled
def _policy(
    learnt: _Learnt,
    vector: Floats,
    codes: tuple[int, int],
    actions: Indices,
    exploring: bool,
    hope: float,
) -> Floats:
    """A softmax whose temperature is the standard error of the values. Evaluation is greedy."""
    scores, counts, visits, noise = _values(learnt, vector, codes, actions)
    error, best, total = learnt[2][_SQUARED_ERROR], -np.inf, 0.0
    noise *= exploring / (visits + settings.NOISE_VISITS)
    temperature = settings.TEMPERATURE * (1.0 if exploring else _NEAR_TIE)
    variance = temperature**2 * error + settings.NOISE_TEMPERATURE**2 * noise
    bonus = settings.OPTIMISM**2 * error + settings.NOISE_OPTIMISM**2 * noise + hope**2
    bonus *= exploring
    for position in range(len(scores)):
        scores[position] += np.sqrt(bonus * np.log(1 + visits) / (counts[position] + 0.5))
        best = max(best, scores[position])
    for position in range(len(scores)):
        behind = (best - scores[position]) / max(np.sqrt(variance / (visits + 1)), 1e-150)
        scores[position] = np.exp(-min(behind, 40.0))  # None falls to 0.
        total += scores[position]
    for position in range(len(scores)):
        scores[position] /= total
    return scores


@compiled
def _learn(
    learnt: _Learnt,
    vector: Floats,
    codes: tuple[int, int],
    actions: Indices,
    position: int,
    target: float,
    costly: bool,
    length: int,
) -> float:
    """Learn from one of so many moves, and return what the move before it should aim for."""
    table, model, scales = learnt
    linear.widen_ranges(model, vector)
    error = target - _values(learnt, vector, codes, actions[position : position + 1])[0][0]
    discovery = error > settings.DISCOVERY * np.sqrt(scales[_SQUARED_ERROR])
    scales[_UPDATES] += 1
    scales[_SQUARED_ERROR] += 2 / (scales[_UPDATES] + 1) * (error**2 - scales[_SQUARED_ERROR])
    linear.train(model, vector, actions[position : position + 1], target, scales[_UPDATES])
    for code in codes:
        if code:
            entry = table[1][claim(table, code, actions[position])]
            if discovery and costly:  # The earlier tries saw only the costs.
                entry[COUNT] = min(entry[COUNT], 1.0)
            entry[COUNT] += 1  # Visit n has weight n, since early targets rest on poor values.
            rate, surprise = max(2 / (entry[COUNT] + 1), settings.LEAST_RATE), target - entry[MEAN]
            entry[MEAN] += rate * surprise
            entry[VARIANCE] = (1 - rate) * (entry[VARIANCE] + rate * surprise**2)
            for action in actions:  # What was seldom tried grows stale as the rest is learnt.
                slot = find(table, code, action)
                if slot >= 0 and action != actions[position]:
                    table[1][slot, COUNT] *= 1 - settings.STALENESS
    values, _, visits, _ = _values(learnt, vector, codes, actions)
    best = -np.inf
    for value in values:
        best = max(best, value)
    trace = length / (length + settings.TRACE_MOVES * np.sqrt(visits))
    return target if discovery and target > best else best + trace * (target - best)
