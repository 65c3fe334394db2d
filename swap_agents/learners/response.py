"""The learner of "Swap Regret Minimization Through Response-Based Approachability"."""

import math
from typing import Any, ClassVar

import numpy as np

from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.debt import Debt
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.learners.responder import Responder
from swap_agents.learners.seen_losses import SeenLosses
from swap_agents.learners.setting import Setting
from swap_agents.numerics import Floats
from swap_agents.storage.state import Keys, Saved, Snapshot


class Approaching(Learner):
    """A learner that leans on the response step. It takes the options of Responder."""

    SAVED: ClassVar[Keys] = {
        **Learner.SAVED,
        "responder": Saved("responder"),
        "target_loss": Saved("_target_loss"),
    }

    def __init__(self, setting: Setting, **options: Any) -> None:
        super().__init__(setting.polytope)
        self.responder = Responder(setting, **options)
        self._largest_loss *= min(1.0, self.responder.unit)
        self._target_loss = np.zeros(self.polytope.sequences)

    def widen(self, payoff_range: float) -> None:
        self.responder.widen(payoff_range / 2 / self.responder.unit)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.responder.grow(polytope)
        self._target_loss = padded(self._target_loss, polytope.sequences)


class ResponseLearner(Approaching):
    """Takes the response step in every round.

    While the budget has room for any step, the iterative solver expects the last step again. And
    where the exact loss set is unknown (three players or more) or has proved wrong, it then works
    in the hull of the losses seen.
    """

    SAVED: ClassVar[Keys] = {
        **Approaching.SAVED,
        "debt": Saved("debt"),
        "seen": Saved("_seen", optional=True),
        "excess": Saved("_excess"),
        "optimistic": Saved("_optimistic"),
    }

    def __init__(self, setting: Setting, **options: Any) -> None:
        super().__init__(setting, **options)
        self.debt = Debt(self.responder.coordinates)
        self._excess = 0.0
        self._optimistic = False
        self._seen: SeenLosses | None = None
        self._update_seen_losses()

    def restore(self, saved: Snapshot) -> None:
        if saved["seen"] is not None:
            self._seen = SeenLosses(self.responder.coordinates)
        super().restore(saved)

    def certificate(self) -> Certificate:
        return self.responder.certify(self.debt.measured_norm())

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.debt.move(self.responder.coordinates)
        self._seen = None

    def _choose(self) -> Floats:
        debt = self.debt
        has_room = self.responder.has_room(math.sqrt(debt.squared_norm))
        seen = self._seen if has_room else None
        cautious = self.responder.exact or self.responder.estimated
        self._optimistic = has_room and debt.expects and not cautious
        response = self.responder.respond(
            debt.expected if self._optimistic else debt.matrix,
            debt.squared_norm,
            debt.squared_steps,
            seen.game if seen else None,
        )
        if seen is not None:
            seen.record_use(response.adversary)
        self._target_loss, self._excess = response.target_loss, response.excess
        return response.strategy

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        responder = self.responder
        loss = loss / responder.unit
        # The hull is empty in the first round, but with U = 0 any target will do.
        unprepared = self._seen is not None and self.rounds == 0 and not estimated
        alignments = self.debt.add(loss, strategy, loss if unprepared else self._target_loss)
        alignment = alignments[self._optimistic]
        responder.end_round(loss, strategy, estimated)
        unforeseen = not estimated and alignment > self._excess + responder.rounding()
        if unforeseen and responder.declared is not None:
            responder.give_up_premise()
        responder.audit(self.debt.squared_norm)
        self._update_seen_losses()
        if self._seen is not None:
            self._seen.add(loss)

    def _update_seen_losses(self) -> None:
        responder = self.responder
        if responder.estimated:  # Estimates scatter far beyond the true losses.
            self._seen = None
        elif responder.widest_set == "game" and responder.declared is None:
            self._seen = SeenLosses(responder.coordinates)
            responder.widest_set = "seen"
