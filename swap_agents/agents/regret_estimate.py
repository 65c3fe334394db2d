"""What an agent that sees only rewards can say of its true regret."""

import math
from typing import ClassVar

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.agents.proposals.return_model import ReturnModel
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import Keys, Saved, Stateful

# The regret on the estimates holds this share of their noise, times the log of the tree's leaves.
_NOISE_SHARE = 0.15


class RegretEstimate(Stateful):
    """Each figure is the larger of two, since each of those misses what the other sees.

    One is what a best response to counts of the returns would have gained. It has little noise,
    but assumes that the others did not change. The other rests on the estimated losses. It sees
    any deviation that was tried, but in a large tree it is mostly noise.
    """

    SAVED: ClassVar[Keys] = {
        "counts": Saved("_counts", 0),
        "returns": Saved("_returns"),
        "noise": Saved("_noise", 0),
        "beyond": Saved("_beyond", 0, optional=True),
    }

    def __init__(self, setting: Setting, model: ReturnModel) -> None:
        self._polytope, self._model = setting.polytope, model
        self._highest, self._range = setting.highest_payoff, setting.payoff_range or math.inf
        tables = np.zeros((4, setting.polytope.sequences))
        # The last holds all that other moves beyond the tree could have added to the returns.
        self._counts, self._returns, self._noise, self._beyond = tables

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        tables = self._counts, self._returns, self._noise, self._beyond
        self._counts, self._returns, self._noise, self._beyond = (
            padded(each, polytope.sequences) for each in tables
        )

    def add(self, path: list[int], total: float, surprise: float, left_tree: bool) -> None:
        """The surprise is the part of the estimated loss that the model did not predict."""
        for sequence in (0, *path):
            self._counts[sequence] += 1
        self._returns[sequence] += total
        self._noise[sequence] += surprise**2
        if left_tree:
            self._beyond[sequence] += self._highest_payoff()[0] - total

    def certificate(
        self, meter: RegretMeter, play: Floats, rounds: int, earned: float, overruled: int
    ) -> Certificate:
        """Given the record of the estimated losses, and the sums of strategies and of returns."""
        (highest, known), leaves = self._highest_payoff(), self._polytope.leaves
        measured, errors = meter.regret_bound(), np.sqrt(self._noise)
        # Noise raises the measured regret, except in rounds that were steered by that very noise.
        steered = overruled / rounds
        doubtful = meter.doubtful_regret((1 + steered) * errors, play / rounds)
        hopeful, most = self._gain(highest) / rounds, max(0.0, highest - earned / rounds)
        cautious = min(most, max(measured, doubtful, hopeful))
        noise = (1 - steered) * _NOISE_SHARE * math.log(len(leaves)) * float(errors.sum()) / rounds
        likeliest = max(0.0, min(self._gain(None) / rounds, measured), measured - noise)
        return Certificate(
            rounds=rounds,
            linear_swap_regret=cautious,
            best_estimate=min(cautious, likeliest),
            # With no limit to go by, nothing can be said of what untried play would pay.
            coverage=1.0 if known else float(np.mean(self._model.counts[leaves] > 0)),
            estimated=True,
        )

    def _highest_payoff(self) -> tuple[float, bool]:
        """The game's, or failing that the highest seen, and whether it is the game's."""
        model = self._model
        highest = min(self._highest, model.lowest + self._range)
        # Returns above it were scaled or shaped.
        known = model.highest - 1e-6 * model.payoff_range <= highest < math.inf
        return max(highest, model.highest) if known else model.highest, known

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
