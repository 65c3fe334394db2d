"""The inner guard's rule: the remedy's share grows with the regret that noise cannot explain."""

import math
from typing import Self

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry.deviations import least_deviation_loss
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import sequences_of, set_total
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import Saved, Stateful, keyed, shares, tally

# In root sums of squared widths. With less, the remedy's own regret would keep its share up.
_ALLOWANCE = 1.5
# Any learner errs at first, so the allowance starts as if it had played this many rounds.
_HEAD_START = 25
# A deviation is charged up to this many standard errors for each estimate that it relies on. In
# a small tree a false alarm costs less than a late one, so half applies at this many leaves.
_ERRORS, _LEAVES_FOR_HALF = 2.0, 80

_Tree = tuple[Indices, Indices]  # Its parents and starts.


class RegretWatch(Stateful):
    """Measuring costs sequences^2, so it waits for as long as a cheap bound shows no need.

    Attributes:
        regret: the total at the last measurement, plus all that the rounds since could have added.
        share: the remedy's in the next round.
        patient: whether even a small tree's estimates are charged in full.
    """

    SAVED = keyed("regret", shares("share"), Saved("_squared_widths", 0), Saved("_widest", 0))
    SAVED |= keyed(tally("_estimates"), "_variances", Saved("_pardoned", 0))

    patient = False

    def __init__(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self.regret = self.share = self._squared_widths = self._widest = self._pardoned = 0.0
        self._estimates = 0
        self._variances = RegretMeter(polytope)  # Of each entry of the moment.

    def join(self, rounds: int, radius: float, regret: float, estimated: bool) -> Self:
        """Take over rounds of which no record of noise was kept, so that all may be noise."""
        if estimated:
            self._estimates, self._pardoned = rounds, regret
        else:
            self.regret, self._squared_widths = regret, 4 * radius**2 * rounds
        return self

    def grow(self, polytope: SequencePolytope) -> None:
        self._polytope = polytope
        self._variances.grow(polytope)

    def allowance(self, radius: float) -> float:
        """The regret at which the remedy plays alone. Its share starts at half of that."""
        # An estimate shows only one of the leaves, so it counts as this wide.
        width = radius * math.sqrt(len(self._polytope.leaves) / 2) if self._estimates else 0.0
        squares = self._squared_widths + self._estimates * width**2
        return _ALLOWANCE * math.sqrt(squares + _HEAD_START * max(self._widest, width) ** 2)

    def add_loss(self, suffered: float, least: float, most: float) -> None:
        """In one round no deviation gains more than a best response does."""
        if (gain := suffered - least) > 1e-13 * max(-least, most):
            self.regret += gain
        self._squared_widths += (most - least) ** 2
        self._widest = max(self._widest, most - least)

    def add_estimate(
        self, loss: Floats, strategy: Floats, span: float, sample: tuple[Floats, float] | None
    ) -> None:
        """Count a round whose loss was estimated.

        Args:
            span: the payoff range.
            sample: the strategy that was drawn from, and the highest return, if they are known.
        """
        chances, highest = sample or (np.ones(len(loss)), None)
        self.regret += span if highest is None else highest + float(loss @ strategy)
        self._estimates += 1
        tree, variances = (self._polytope.parents, self._polytope.starts), loss.copy()
        _variances(tree, strategy, chances, span, float(self._estimates), variances)
        self._variances.add(variances, strategy * strategy)

    def measure(self, moment: Floats, allowance: float) -> None:
        """Set the share, given the sum of (loss outer strategy), to which it adds the charges."""
        suffered = float(moment.trace())
        if self._estimates:
            smallness = 0.0 if self.patient else _LEAVES_FOR_HALF / len(self._polytope.leaves)
            errors = _ERRORS / (1 + smallness**2)
            charges = self._variances.moment()
            np.sqrt(np.abs(charges, out=charges), out=charges)
            moment += np.multiply(charges, errors, out=charges)
        regret = suffered - least_deviation_loss(self._polytope, moment) - self._pardoned
        self.regret = min(self.regret, max(0.0, regret))
        self.share = min(1.0, max(0.0, 2 * self.regret / allowance - 1))


@in_place
def _variances(
    tree: _Tree, strategy: Floats, chances: Floats, span: float, rounds: float, loss: Floats
) -> None:
    """Replace each action's loss with the variance of its difference from the strategy's there.

    The square of that difference shows only the noise that was drawn. An action that is seldom
    drawn may have the difference by a guess that one draw would undo, so that counts too.
    """
    parents, starts = tree
    for node in range(len(parents) - 1, -1, -1):
        mass, mean = set_total(starts, node, strategy), 0.0
        uniform = 1 / (starts[node + 1] - starts[node])
        for sequence in sequences_of(starts, node):
            mean += (strategy[sequence] / mass if mass > 0 else uniform) * loss[sequence]
        for sequence in sequences_of(starts, node):
            difference, reach = loss[sequence] - mean, chances[parents[node]]
            square, widest = difference * difference, span / reach
            rarity = min(reach / chances[sequence], rounds)  # No guess has stood for longer.
            loss[sequence] = square + min(square, widest * widest) * (rarity - 1)
        loss[parents[node]] += mean
    loss[0] = 0.0
