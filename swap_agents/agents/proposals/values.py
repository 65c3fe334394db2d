"""The default proposal: the value learner's policy, or from whole losses, predictive CFR+."""

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents.episodes import Episode, Move
from swap_agents.agents.proposals.protocol import Listing
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.trees import Tree
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.storage.state import keyed


class ValueProposal(Listing):
    """A decision's odds are written anew each time that it has been learnt from."""

    SAVED = Listing.SAVED | keyed("_informed", "_on_losses")

    def __init__(self, tree: Tree, values: ValueLearner) -> None:
        super().__init__(tree)
        self._values, self._tree, self._informed = values, tree, False
        self._on_losses = CFRLearner(self.polytope, plus=True, predictive=True, certify=False)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._on_losses.grow(polytope)

    def join(self, move: Move, turn: Turn) -> None:
        self.review([move])

    def attend(self, episode: Episode, move: Move, turn: Turn) -> bool:
        if changes := self._tree.improvises and move.sequence > 0:
            self.review([move])
        return changes

    def review(self, moves: list[Move]) -> None:
        for move in moves:
            if move.sequence:
                self._write(move, self._values.policy(move, exploring=True))

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        self._values.perturb(sigma, random)
        self.review(self._tree.moves())

    def _choose(self) -> Floats:
        return self._on_losses.next_strategy() if self._informed else super()._choose()

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self._informed = not estimated
        if self._informed:
            self._on_losses.observe_checked(loss, estimated)
