"""What an agent that sees only rewards can say of its losses, and of its true regret."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.agents import settings
from swap_agents.games.endings import Signal
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import Keys, Saved, Stateful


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

    SAVED: ClassVar[Keys] = {
        "values": Saved("values"),
        "counts": Saved("_counts", 0),
        "returns": Saved("_returns"),
        "noise": Saved("_noise", 0),
        "beyond": Saved("_beyond", 0, optional=True),
        "lowest": Saved("_lowest", optional=True),
        "highest": Saved("highest", optional=True),
    }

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
        tree, loss, last = self._polytope, np.zeros(len(played)), 0
        path, total, left_tree, signal = outcome
        values = 0 * values if exact else values  # There is no noise to cancel.
        for last in path:
            parent, first, end = tree.spans[tree.owners[last]]
            loss[first:end] = values[first:end] / -played[parent]
            loss[last] += values[last] / played[last]
        loss[last] -= values[last] / played[last]
        signal = signal or [(last, total, 1.0)]
        asked = sum(weight * played[sequence] for sequence, _, weight in signal)
        for sequence, payoff, weight in signal:
            loss[sequence] -= (surprise := (payoff - values[sequence]) * weight / asked)
            self._noise[sequence] += surprise**2 if sequence and not exact else 0.0
        self._returns[last] += total
        self._beyond[last] += self._highest_payoff()[0] - total if left_tree else 0.0
        values = self.values.copy()  # Episodes under way hold the old ones.
        for sequence in (0, *path):
            self._counts[sequence] = count = self._counts[sequence] + 1
            rate = max(2 / (count + 1), settings.BASELINE_RATE)
            values[sequence] += rate * (total - values[sequence])
        self.values = np.where(self._counts, values, values[0])
        return loss

    def certificate(
        self, meter: RegretMeter, play: Floats, rounds: int, earned: float, overruled: int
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
        noise = (
            (1 - steered)
            * settings.NOISE_SHARE
            * math.log(len(leaves))
            * float(errors.sum())
            / rounds
        )
        likeliest = max(0.0, min(self._gain(None) / rounds, measured), measured - noise)
        return Certificate(
            rounds=rounds,
            linear_swap_regret=cautious,
            best_estimate=min(cautious, likeliest),
            # With no limit to go by, nothing can be said of what untried play would pay.
            coverage=1.0 if known else float(np.mean(self._counts[leaves] > 0)),
            estimated=True,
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
