"""The learner that generalises: it plays beyond the guard's tree, and proposes within it.

An action's value is its mean after this very history, shrunk toward its mean after this
observation, which merges transpositions, and that is shrunk toward a linear model.
"""

from typing import ClassVar

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents.episodes import Move
from swap_agents.agents.proposals import linear_values as linear
from swap_agents.agents.proposals.linear_values import Features, LinearValues, Model
from swap_agents.agents.proposals.value_table import (
    BEST,
    COUNT,
    DRIFT,
    MEAN,
    VARIANCE,
    Table,
    ValueTable,
    claim,
    entry_key,
    find,
)
from swap_agents.storage.state import Keys, Saved, Stateful

# How many visits the linear model is worth to an observation, and the observation to a history.
_MODEL_VISITS, _OBSERVATION_VISITS = 1.5, 15.0
# A state's best value replaces the return that followed it, as its visits pass this number.
_TRUSTED_VISITS, _TRACE = 4.0, 0.45
# In typical errors: the softmax's temperature in a new state, and the bonus for little-tried moves.
_TEMPERATURE, _OPTIMISM = 0.07, 0.1
# The share of the rewards' range that counts as error even where all is predicted well.
_DOUBT = 0.1
# A further bonus, in the noise of a state's own returns, once it has had about this many visits.
_NOISE_OPTIMISM, _NOISE_VISITS = 0.3, 20.0
# A change shows as surprises of one sign, over about 30 visits and by this many standard errors.
_DRIFT_RATE, _DRIFT_ERRORS, _VISITS_AFTER_CHANGE = 0.03, 3.0, 8.0
_LEAST_RATE, _SLIP = 0.002, 0.3

_UPDATES, _SQUARED_ERROR, _LOWEST, _HIGHEST, _NOVELTY = range(5)


class ValueLearner(Stateful):
    SAVED: ClassVar[Keys] = {
        "table": Saved("_table"),
        "linear": Saved("linear"),
        "scales": Saved("_scales"),
    }

    def __init__(self, actions: int) -> None:
        self._table, self.linear = ValueTable(), LinearValues(actions)
        self._scales = np.eye(5)[_NOVELTY].copy()

    def policy(self, move: Move, exploring: bool) -> Floats:
        """The probabilities of the legal actions."""
        arrays = self._table.arrays, self.linear.arrays, self._scales
        return _policy(*arrays, move.vector, move.state, move.history, move.actions, exploring)

    def curious_policy(self, move: Move) -> Floats:
        """Favours the actions that were tried least, whatever they are worth."""
        weights = 1 / (1 + _counts(self._table.arrays, move.state, move.actions))
        return weights / float(weights.sum())

    def visits(self, state: int, actions: Indices) -> float:
        return sum(_counts(self._table.arrays, state, actions).tolist(), 0.0)

    @property
    def novelty(self) -> float:
        """Lately, the share of moves that were made on an observation never seen before."""
        return float(self._scales[_NOVELTY])

    def value(self, move: Move) -> float:
        """Of the best action."""
        arrays = self._table.arrays, self.linear.arrays
        return _best_value(*arrays, move.vector, move.state, move.history, move.actions)

    def learn(self, moves: list[Move], ahead: float, discount: float, centre: float) -> None:
        """Sweep backwards over consecutive moves.

        Args:
            ahead: the value of what follows the last of them.
            centre: is taken from each reward.
        """
        self._table.reserve(2 * len(moves))
        for move in moves[:1]:
            self.linear.meet(move.vector)
        arrays = self._table.arrays, self.linear.arrays, self._scales
        states = [0, *(move.state for move in moves)]
        for move, before in zip(reversed(moves), reversed(states[:-1]), strict=True):
            reward, later = move.reward - centre, discount * ahead
            arguments = *arrays, move.vector, move.state, move.history, move.actions
            ahead = _learn(*arguments, move.position, reward, later)
            if before == move.state:  # Waiting must not be valued by what it keeps putting off.
                ahead = reward + later

    def assume(self, history: int, action: int, mean: float, count: float) -> None:
        """Take over what was learnt elsewhere."""
        self._table.reserve(1)
        table = self._table.arrays
        table[1][claim(table, entry_key(history, action)), [MEAN, BEST, COUNT]] = mean, mean, count

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        for values in (self.linear.weights, self._table.arrays[1][:, MEAN]):
            values *= random.normal(1.0, sigma, len(values))


@compiled
def _counts(table: Table, state: int, actions: Indices) -> Floats:
    counts = np.zeros(len(actions))
    for position in range(len(actions)):
        slot = find(table, entry_key(state, actions[position]))
        counts[position] = table[1][slot, COUNT] if slot >= 0 else 0.0
    return counts


@compiled
def _values(
    table: Table, model: Model, features: Features, state: int, history: int, actions: Indices
) -> tuple[Floats, Floats, float]:
    """Each action's value, how often it was tried, and the sum of its returns' squared errors."""
    values, counts, noise = linear.predict(model, features, actions), np.zeros(len(actions)), 0.0
    for level, prior in ((state, _MODEL_VISITS), (history, _OBSERVATION_VISITS)):
        for position in range(len(actions) if level else 0):
            slot = find(table, entry_key(level, actions[position]))
            if slot >= 0:
                mean, count = table[1][slot, MEAN], table[1][slot, COUNT]
                values[position] += (mean - values[position]) * count / (count + prior)
                counts[position] = max(counts[position], count)
                noise += count * abs(table[1][slot, VARIANCE]) if level == state else 0.0
    return values, counts, noise


@compiled
def _best_value(
    table: Table, model: Model, vector: Floats, state: int, history: int, actions: Indices
) -> float:
    features = linear.extract(model, vector)
    return float(_values(table, model, features, state, history, actions)[0].max())


@compiled
def _policy(
    table: Table,
    model: Model,
    scales: Floats,
    vector: Floats,
    state: int,
    history: int,
    actions: Indices,
    exploring: bool,
) -> Floats:
    features = linear.extract(model, vector)
    scores, counts, noise = _values(table, model, features, state, history, actions)
    visits, squared_error = counts.sum(), abs(scales[_SQUARED_ERROR])
    heat = _TEMPERATURE * np.sqrt(squared_error / (visits + 1)) / (1 if exploring else 100)
    if exploring:
        doubt = squared_error + (_DOUBT * (scales[_HIGHEST] - scales[_LOWEST])) ** 2
        bonus = _OPTIMISM**2 * doubt + _NOISE_OPTIMISM**2 * noise / (visits + _NOISE_VISITS)
        for position in range(len(scores)):
            scores[position] += np.sqrt(bonus * np.log(1 + visits) / (counts[position] + 0.5))
    # Where nothing recurs there are no counts to go by, and the model must still see every action.
    slip = _SLIP / (1 + abs(scales[_UPDATES])) ** (1 / 3) if exploring and not visits else 0.0
    best, total = scores.max(), 0.0
    for position in range(len(scores)):
        behind = best - scores[position]
        scores[position] = np.exp(-min(behind / heat, 40.0)) if behind > 0 else 1.0
        total += scores[position]
    for position in range(len(scores)):
        scores[position] = (1 - slip) * scores[position] / total + slip / len(scores)
    return scores


@compiled
def _update(entry: Floats, target: float, typical_error: float) -> bool:
    """Add a return to an entry, and say whether the entry's past now looks out of date."""
    entry[COUNT] += 1  # Visit n has weight n, since early targets rest on poor values.
    rate, surprise = max(2 / (entry[COUNT] + 1), _LEAST_RATE), target - entry[MEAN]
    noise = np.sqrt(abs(entry[VARIANCE]) + typical_error**2)
    entry[MEAN] += rate * surprise
    entry[VARIANCE] = (1 - rate) * (entry[VARIANCE] + rate * surprise**2)
    if entry[COUNT] > _VISITS_AFTER_CHANGE:
        entry[DRIFT] += _DRIFT_RATE * (surprise - entry[DRIFT])
    record = target - entry[BEST] if entry[COUNT] > 1 else 0.0
    if record > 0 or entry[COUNT] <= 1:
        entry[BEST] = target
    if record > 2 * noise:  # Worth trying again, whatever came of it before.
        entry[MEAN], entry[COUNT], entry[DRIFT] = target, min(entry[COUNT], 4.0), 0.0
    changed = bool(abs(entry[DRIFT]) > _DRIFT_ERRORS * np.sqrt(_DRIFT_RATE / 2) * noise)
    if changed:
        entry[MEAN], entry[DRIFT] = entry[MEAN] + entry[DRIFT], 0.0
    return changed


@compiled
def _doubt(table: Table, state: int, actions: Indices) -> None:
    """What has changed for one action may have changed for all."""
    for action in actions:
        slot = find(table, entry_key(state, action))
        if slot >= 0:
            table[1][slot, COUNT] = min(table[1][slot, COUNT], _VISITS_AFTER_CHANGE)


@compiled
def _learn(
    table: Table,
    model: Model,
    scales: Floats,
    vector: Floats,
    state: int,
    history: int,
    actions: Indices,
    position: int,
    reward: float,
    ahead: float,
) -> float:
    """Learn from one move, and return the value that the move before it should aim for."""
    linear.widen_ranges(model, vector)
    features, target = linear.extract(model, vector), reward + ahead
    taken = actions[position : position + 1]
    error = target - _values(table, model, features, state, history, taken)[0][0]
    typical_error = np.sqrt(abs(scales[_SQUARED_ERROR]))
    scales[_UPDATES] = updates = max(scales[_UPDATES], 0.0) + 1
    scales[_SQUARED_ERROR] += max(2 / (updates + 1), 1e-4) * (error**2 - scales[_SQUARED_ERROR])
    scales[_LOWEST], scales[_HIGHEST] = min(scales[_LOWEST], reward), max(scales[_HIGHEST], reward)
    model_error = target - linear.predict(model, features, taken)[0]
    linear.train(model, features, taken[0], model_error, updates)
    discovery = error > 3 * typical_error
    for level in (state, history):
        if level:
            slot = claim(table, entry_key(level, taken[0]))
            if level == state and table[1][slot, COUNT] > 0:
                discovery &= target > table[1][slot, BEST] + typical_error
            if _update(table[1][slot], target, typical_error):
                _doubt(table, level, actions)
    values, counts, _ = _values(table, model, features, state, history, actions)
    scales[_NOVELTY] += max(2 / (updates + 1), 0.002) * ((counts.sum() <= 1) - scales[_NOVELTY])
    best = float(values.max())
    if discovery and target > best:  # Or the costs on the way would bury it.
        return target
    trace = _TRACE * _TRUSTED_VISITS / (_TRUSTED_VISITS + counts.sum() - 1)
    return float(best + trace * (target - best))
