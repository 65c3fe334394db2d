"""Plays a proposal while the swap-regret budget allows, and the response step when it does not."""

from typing import Any, ClassVar

from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate, Rule
from swap_agents.learners.ledger import BATCH, EXACT_BATCH, Ledger
from swap_agents.learners.response import Approaching
from swap_agents.learners.setting import Setting
from swap_agents.numerics import Floats
from swap_agents.storage.state import Keys, Saved, Snapshot, tally


class GuardedLearner(Approaching):
    """Has the response-based learner's bound whatever the proposal does.

    The proposal is asked for a strategy and told the loss in every round, played or not.

    Attributes:
        overruled: the number of rounds in which the response step was played.
    """

    SAVED: ClassVar[Keys] = {
        **Approaching.SAVED,
        "proposal": Saved("proposal"),
        "ledger": Saved("_ledger"),
        "overruled": tally("overruled"),
        "responded": Saved("_responded"),
        "squared_steps": Saved("_squared_steps", 0),
    }

    def __init__(self, setting: Setting, proposal: Rule, **options: Any) -> None:
        super().__init__(setting, **options)
        self.proposal = proposal
        self._ledger = Ledger(self.responder.coordinates)
        self.overruled = 0
        self._responded = False
        self._squared_steps = 0.0
        if self.responder.widest_set == "game":
            self.responder.widest_set = "seen"

    def snapshot(self) -> Snapshot:
        sets = len(self._ledger.coordinates.polytope.parents)
        return {**super().snapshot(), "ledger_sets": sets}

    def restore(self, saved: Snapshot) -> None:
        sets = saved["ledger_sets"]
        if sets != len(self.polytope.parents):  # The tree has grown since the last settling.
            preconditioned = self.responder.coordinates.preconditioned
            self._ledger = Ledger(Coordinates(self.polytope.prefix(sets), preconditioned))
            self._ledger.grow(self.polytope)
        super().restore(saved)

    def certificate(self) -> Certificate:
        responder = self.responder
        norm = self._ledger.settled_norm(responder.coordinates, responder.estimated)
        return responder.certify(norm)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._ledger.grow(polytope)
        self.proposal.grow(polytope)

    def _choose(self) -> Floats:
        proposed = self.proposal.next_strategy()
        responder, ledger = self.responder, self._ledger
        if not responder.has_room(ledger.norm_bound):
            self._settle(None)
        self._responded = not responder.has_room(ledger.norm_bound)
        if not self._responded:
            return proposed
        response = responder.respond(ledger.matrix(), ledger.norm_bound**2, self._squared_steps)
        self._target_loss = response.target_loss
        return response.strategy

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        # First, so that if the proposal raises, nothing here has changed.
        self.proposal.observe_checked(loss, estimated)
        responder = self.responder
        loss = loss / responder.unit
        length = responder.end_round(loss, strategy, estimated)
        self._squared_steps += length**2
        # With estimates, 0 is always on offer as a target.
        target_length = 0.0 if responder.estimated else responder.longest_kappa()
        self._ledger.add(loss, strategy, length + target_length)
        full = self._ledger.waiting >= (BATCH if responder.estimated else EXACT_BATCH)
        self.overruled += self._responded
        if self._responded or full:
            self._settle(self._target_loss if self._responded else None)

    def _settle(self, offer: Floats | None) -> None:
        self._ledger.settle(self.responder.coordinates, offer, self.responder.estimated)
        self.responder.audit(self._ledger.norm_bound**2)
