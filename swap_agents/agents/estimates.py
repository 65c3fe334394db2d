"""What an agent that sees only rewards can say of its losses, and of its true regret."""

import math
from typing import NamedTuple

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents import settings
from swap_agents.games.endings import Signal
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import sequences_of
from swap_agents.learners.interface import Certificate
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import Saved, Stateful, keyed

_ONE = np.ones(1)


class Outcome(NamedTuple):
    """An episode as the guard's tree saw it.

    Attributes:
        left_tree: whether the agent made further decisions after the path.
        signal: if the rules are known, the endings that ask what this one did of the others.
    """

    path: list[int]
    total: float
    left_tree: bool = False
    signal: Signal | None = None


class Estimates(Stateful):
    """Turns returns into estimates of the loss, and says what they show of the true regret.

    Attributes:
        values: for each sequence, the mean return of the latest episodes that played it.
        highest: of the returns seen.
    """

    SAVED = keyed(
        "values",
        Saved("_counts", 0),
        "_returns",
        Saved("_noise", 0),
        Saved("_beyond", 0, optional=True),
        Saved("_lowest", optional=True),
        Saved("highest", optional=True),
    )

    def __init__(self, setting: Setting, prior: float) -> None:
        self._limit, self._range = setting.highest_payoff, setting.payoff_range or math.inf
        self._lowest, self.highest = 1e200, -1e200
        self.values = np.array([prior])
        # The last holds all that other moves beyond the tree could have added to the returns.
        self._counts = self._returns = self._noise = self._beyond = np.zeros(1)
        self.grow(setting.polytope)

    def grow(self, polytope: SequencePolytope) -> None:
        tables = self.values, self._counts, self._returns, self._noise, self._beyond
        self._polytope, known = polytope, len(self.values)
        self.values, self._counts, self._returns, self._noise, self._beyond = (
            padded(each, polytope.sequences) for each in tables
        )
        self.values[known:] = self.values[0]

    def see_return(self, total: float) -> float:
        """The range of the returns so far."""
        self._lowest, self.highest = min(self._lowest, total), max(self.highest, total)
        return self.highest - self._lowest

    def summary(self) -> tuple[Floats, Floats, float]:
        """The values, their counts, and the variance of a return that is uniform on its range."""
        return self.values, self._counts, max(0.0, self.highest - self._lowest) ** 2 / 12

    def add(self, values: Floats, played: Floats, outcome: Outcome, exact: bool) -> Floats:
        """Count an episode under a known strategy, and give an unbiased estimate of its loss.

        That is each return of the signal, over the chance of asking its question at all. Each
        decision adds a term of mean zero, built on earlier values, that cancels most of the noise.
        """
        (path, total, left_tree, signal), tree = outcome, self._polytope
        steps, loss = np.array([0, *path], np.int64), np.zeros(len(played))
        last = steps[-1]
        signal = signal or (steps[-1:], np.array([total]), _ONE)
        # With no noise to cancel, the estimate is the loss itself.
        before, noise = np.zeros((2, len(loss))) if exact else (values, self._noise)
        shape = tree.parents, tree.starts, tree.owners
        _estimate(shape, before, played, steps, signal, loss, noise)
        self._returns[last] += total
        if left_tree:
            self._beyond[last] += self._highest_payoff()[0] - total
        self.values = self.values.copy()  # Episodes under way hold the old ones.
        _count(steps, total, self._counts, self.values)
        return loss

    def certificate(
        self,
        meter: RegretMeter,
        play: Floats,
        rounds: int,
        earned: float,
        overruled: int,
        model: Floats | None,
    ) -> Certificate:
        """Given the record of the estimated losses, and the sums of strategies and of returns.

        Each figure is the larger of two. One is what a best response to counts of the returns would
        have gained. It has little noise, but assumes that the others did not change. The other sees
        any deviation that was tried, but in a large tree it is mostly noise.
        """
        (highest, known), leaves = self._highest_payoff(), self._polytope.leaves
        measured, errors = meter.regret_bound(), np.sqrt(self._noise)
        # Noise raises the measured regret, except in rounds that were steered by that very noise.
        steered = overruled / rounds
        doubtful = meter.doubtful_regret((1 + steered) * errors, play / rounds)
        hopeful, most = self._gain(highest) / rounds, max(0.0, highest - earned / rounds)
        cautious = min(most, max(measured, doubtful, hopeful))
        noise = (1 - steered) * settings.NOISE_SHARE * math.log(len(leaves)) * float(errors.sum())
        if model is None:
            steady = self._gain(None) / rounds
        else:  # A model of the others pools what the counts keep apart.
            steady = float(model @ play) / rounds - self._polytope.least_loss(model)
        likeliest = max(0.0, min(steady, measured), measured - noise / rounds)
        return Certificate(
            rounds=rounds,
            linear_swap_regret=cautious,
            best_estimate=min(cautious, likeliest),
            # With no limit to go by, nothing can be said of what untried play would pay.
            coverage=1.0 if known else float(np.mean(self._counts[leaves] > 0)),
            estimated=True,
            overruled=overruled,
        )

    def _highest_payoff(self) -> tuple[float, bool]:
        """The game's, or failing that the highest seen, and whether it is the game's."""
        highest = min(self._limit, self._lowest + self._range)
        # Returns above it were scaled or shaped.
        known = self.highest - 1e-6 * (self.highest - self._lowest) <= highest < math.inf
        return max(highest, self.highest) if known else self.highest, known

    def _gain(self, highest: float | None) -> float:
        """What a best response to the counts would have added to all episodes together.

        Each action gets one imagined episode more. It earns the highest payoff, as does any play
        beyond the tree. Given none, it earns its neighbours' mean, lest luck count.
        """
        returns = self._returns if highest is None else self._returns + self._beyond
        counts, sums = self._counts.tolist(), returns.tolist()
        for parent, first, end in reversed(self._polytope.spans):
            if arrivals := sum(counts[first:end]):
                prior = sum(sums[first:end]) / arrivals if highest is None else highest
                pairs = zip(sums[first:end], counts[first:end], strict=True)
                means = [(total + prior) / (count + 1) for total, count in pairs]
                sums[parent] += arrivals * max(means)
        return float(sums[0] - self._returns.sum())


@in_place
def _estimate(
    tree: tuple[Indices, Indices, Indices],
    values: Floats,
    played: Floats,
    steps: Indices,
    signal: Signal,
    loss: Floats,
    noise: Floats,
) -> None:
    parents, starts, owners = tree
    last = 0
    for position in range(1, len(steps)):
        last = steps[position]
        node = owners[last]
        for sibling in sequences_of(starts, node):
            loss[sibling] = -values[sibling] / played[parents[node]]
        loss[last] += values[last] / played[last]
    loss[last] -= values[last] / played[last]
    sequences, payoffs, weights = signal
    asked = 0.0
    for member in range(len(sequences)):
        asked += weights[member] * played[sequences[member]]
    for member in range(len(sequences)):
        sequence = sequences[member]
        surprise = (payoffs[member] - values[sequence]) * weights[member] / asked
        loss[sequence] -= surprise
        noise[sequence] += surprise * surprise if sequence else 0.0


@in_place
def _count(steps: Indices, total: float, counts: Floats, values: Floats) -> None:
    for step in steps:
        counts[step] += 1
        values[step] += max(2 / (counts[step] + 1), settings.BASELINE_RATE) * (total - values[step])
    for sequence in range(len(values)):
        values[sequence] = values[sequence] if counts[sequence] else values[0]
