"""The likeliest value of the true regret, for an agent that sees only rewards."""

import math
from typing import ClassVar

import numpy as np

from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.storage.state import Keys, Saved, Stateful

# The regret on the estimates holds this share of their noise, times the log of the tree's leaves.
_NOISE_SHARE = 0.15
_PRIOR_VISITS = 1.0


class RegretEstimate(Stateful):
    """Takes the larger of two figures, since each misses what the other sees.

    One is what a best response to a count-based model would have gained. It has little noise, but
    assumes that the others did not change, so it counts only up to the regret on the estimated
    losses. The other is that regret less its noise. It sees any deviation, but in a large tree
    the noise leaves nothing of it.
    """

    SAVED: ClassVar[Keys] = {
        "counts": Saved("_counts", 0),
        "returns": Saved("_returns"),
        "noise": Saved("_noise", 0),
    }

    def __init__(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._counts, self._returns, self._noise = np.zeros((3, polytope.sequences))

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._counts, self._returns, self._noise = (
            padded(each, polytope.sequences) for each in (self._counts, self._returns, self._noise)
        )

    def add(self, path: list[int], total: float, surprise: float) -> None:
        """The surprise is the part of the estimated loss that the model did not predict."""
        for sequence in (0, *path):
            self._counts[sequence] += 1
        self._returns[sequence] += total
        self._noise[sequence] += surprise**2

    def value(self, measured: float, rounds: int) -> float:
        """Given the average regret on the estimated losses."""
        episodes, tree = float(self._counts[0]), self._polytope
        if not episodes:
            return measured
        best = _best_value(tree, self._counts.tolist(), self._returns.tolist())
        gain = (best - float(self._returns.sum())) / rounds
        noise = float(np.sqrt(self._noise).sum()) / rounds
        denoised = measured - _NOISE_SHARE * math.log(len(tree.leaves)) * noise
        return max(0.0, min(gain, measured), denoised)


def _best_value(polytope: SequencePolytope, counts: list[float], sums: list[float]) -> float:
    """Of all episodes together. A mean is shrunk toward its neighbours', lest luck count."""
    for parent, first, end in reversed(polytope.spans):
        if arrivals := sum(counts[first:end]):
            prior = _PRIOR_VISITS * sum(sums[first:end]) / arrivals
            pairs = zip(sums[first:end], counts[first:end], strict=True)
            means = [(total + prior) / (count + _PRIOR_VISITS) for total, count in pairs]
            sums[parent] += arrivals * max(means)
    return sums[0]
