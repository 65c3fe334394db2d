"""A linear model of action values: one term for the state, and one for each action.

Its features say how an observation differs from the first one seen: by how much in each entry,
at which level an entry lies if it has more than two, and, where few differ, which pairs do.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents import settings
from swap_agents.storage.state import Snapshot, Stateful, keyed

_MOST_WEIGHTS = 1_048_573  # A prime, so that features which share weights are unrelated.
_FIRST, _LOWEST, _HIGHEST = 0, 1, 2

# Three rows that describe each entry of an observation, the weights, and the number of actions.
Model = tuple[Floats, Floats, int]
# Where each feature's weights start, and its size.
Features = tuple[Indices, Floats]


class LinearValues(Stateful):
    SAVED = keyed("_ranges", "weights")

    def __init__(self, actions: int) -> None:
        self._actions = actions
        self._allocate(0)

    def restore(self, saved: Snapshot) -> None:
        self._allocate(saved["ranges"].shape[1])
        super().restore(saved)

    @property
    def arrays(self) -> Model:
        return self._ranges, self.weights, self._actions

    @property
    def width(self) -> int:
        """The numbers in an observation. Later ones are cut or padded to the first one's."""
        return int(self._ranges.shape[1])

    def meet(self, vector: Floats) -> None:
        if not self.width and len(vector):
            self._allocate(len(vector))
            self._ranges[:] = np.where(np.abs(vector) < 1e150, vector, 0.0)

    def _allocate(self, width: int) -> None:
        self._ranges = np.zeros((3, width))
        singles = (1 + settings.LEVELS) * width
        rows = 1 + singles * (singles + 1) // 2
        self.weights = np.zeros(min(_MOST_WEIGHTS, rows * (self._actions + 1)) + self._actions + 1)


@compiled
def widen_ranges(model: Model, vector: Floats) -> None:
    ranges = model[0]
    for entry in range(min(len(vector), ranges.shape[1])):
        if abs(vector[entry]) < 1e150:
            ranges[_LOWEST, entry] = min(ranges[_LOWEST, entry], vector[entry])
            ranges[_HIGHEST, entry] = max(ranges[_HIGHEST, entry], vector[entry])


@compiled
def extract(model: Model, vector: Floats) -> Features:
    ranges, weights, actions = model
    width, count = ranges.shape[1], 0
    rows = np.empty(2 * width + settings.MOST_TO_PAIR**2, np.int64)
    sizes = np.empty(len(rows))
    full, fulls = np.empty(settings.MOST_TO_PAIR + 1, np.int64), 0
    for entry in range(min(len(vector), width)):
        value, lowest = vector[entry], ranges[_LOWEST, entry]
        span = ranges[_HIGHEST, entry] - lowest
        if value == ranges[_FIRST, entry] or not (span > 0 and abs(value) < 1e150):
            continue
        rows[count] = entry
        sizes[count] = min(1.0, max(-1.0, (value - ranges[_FIRST, entry]) / span))
        count += 1
        if 0 < value - lowest < span:
            rows[count] = entry + width * (1 + int((value - lowest) / span * settings.LEVELS))
            sizes[count] = 1.0
            count += 1
        if sizes[count - 1] == 1 and fulls <= settings.MOST_TO_PAIR:
            full[fulls] = rows[count - 1]
            fulls += 1
    for first in range(fulls if fulls <= settings.MOST_TO_PAIR else 0):
        for second in range(first):
            high, low = max(full[first], full[second]), min(full[first], full[second])
            rows[count] = (1 + settings.LEVELS) * width + high * (high - 1) // 2 + low
            sizes[count] = settings.PAIR_SIZE
            count += 1
    for feature in range(count):  # The biases come first.
        rows[feature] = (1 + rows[feature]) * (actions + 1) % (len(weights) - actions - 1)
    return rows[:count], sizes[:count]


@compiled
def predict(model: Model, features: Features, actions: Indices) -> Floats:
    weights, (starts, sizes) = model[1], features
    values = np.empty(len(actions))
    for position in range(len(actions)):
        values[position] = weights[0] + weights[1 + actions[position]]
    for feature in range(len(starts)):
        start, size = starts[feature], sizes[feature]
        for position in range(len(actions)):
            values[position] += size * (weights[start] + weights[start + 1 + actions[position]])
    return values


@compiled
def train(model: Model, vector: Floats, taken: Indices, target: float, updates: float) -> None:
    """One step of normalised least squares, for the one action taken."""
    weights, action, squares = model[1], taken[0], 1.0
    starts, sizes = extract(model, vector)
    error = target - predict(model, (starts, sizes), taken)[0]
    weights[0] += error * max(settings.BIAS_RATE, 1 / updates) / 2
    weights[1 + action] += error * settings.BIAS_RATE
    for size in sizes:
        squares += size * size
    for feature in range(len(starts)):
        step = settings.LINEAR_RATE * error * sizes[feature] / squares
        weights[starts[feature]] += step
        weights[starts[feature] + 1 + action] += step
