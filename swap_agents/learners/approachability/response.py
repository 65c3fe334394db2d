"""The learner of "Swap Regret Minimization Through Response-Based Approachability"."""

import math
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.residual import Residual
from swap_agents.learners.approachability.response_step import ResponseStep
from swap_agents.learners.approachability.seen_losses import SeenLosses
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Saved, Snapshot, keyed


class ApproachabilityLearner(Learner):
    """A learner that leans on the response step. It takes the options of ResponseStep."""

    SAVED = Learner.SAVED | keyed("_target_loss", responder="response_step")

    def __init__(self, setting: Setting, **options: Any) -> None:
        super().__init__(setting.polytope)
        self.response_step = ResponseStep(setting, **options)
        self._largest_loss *= min(1.0, self.response_step.unit)
        self._target_loss = np.zeros(self.polytope.sequences)

    def widen(self, payoff_range: float) -> None:
        self.response_step.widen(payoff_range / 2 / self.response_step.unit)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.response_step.grow(polytope)
        self._target_loss = padded(self._target_loss, polytope.sequences)


class ResponseLearner(ApproachabilityLearner):
    """Takes the response step in every round.

    While the budget has room for any step, the iterative solver expects the last step again. And
    where the exact loss set is unknown (three players or more) or has proved wrong, it then works
    in the hull of the losses seen.
    """

    SAVED = ApproachabilityLearner.SAVED | keyed(Saved("_seen", optional=True))
    SAVED |= keyed("_excess", "_optimistic", debt="residual")

    def __init__(self, setting: Setting, **options: Any) -> None:
        super().__init__(setting, **options)
        self.residual = Residual(self.response_step.coordinates)
        self._excess = 0.0
        self._optimistic = False
        self._seen: SeenLosses | None = None
        self._update_seen_losses()

    def restore(self, saved: Snapshot) -> None:
        if saved["seen"] is not None:
            self._seen = SeenLosses(self.response_step.coordinates)
        super().restore(saved)

    def certificate(self) -> Certificate:
        return self.response_step.certify(self.residual.measured_norm())

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.residual.move(self.response_step.coordinates)
        self._seen = None

    def _choose(self) -> Floats:
        residual = self.residual
        has_room = self.response_step.has_room(math.sqrt(residual.squared_norm))
        seen = self._seen if has_room else None
        cautious = self.response_step.exact or self.response_step.estimated
        self._optimistic = has_room and residual.expects and not cautious
        matrix = residual.expected if self._optimistic else residual.matrix
        squares = residual.squared_norm, residual.squared_steps
        response = self.response_step.respond(matrix, squares, seen.game if seen else None)
        if seen is not None:
            seen.record_use(response.adversary)
        self._target_loss, self._excess = response.target_loss, response.excess
        return response.strategy

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        step = self.response_step
        loss = loss / step.unit
        # The hull is empty in the first round, but with U = 0 any target will do.
        unprepared = self._seen is not None and self.rounds == 0 and not estimated
        alignments = self.residual.add(loss, strategy, loss if unprepared else self._target_loss)
        alignment = alignments[self._optimistic]
        step.end_round(loss, strategy, estimated)
        unforeseen = not estimated and alignment > self._excess + step.rounding()
        if unforeseen and step.declared is not None:
            step.give_up_premise()
        step.audit(self.residual.squared_norm)
        self._update_seen_losses()
        if self._seen is not None:
            self._seen.add(loss)

    def _update_seen_losses(self) -> None:
        step = self.response_step
        if step.estimated:  # Estimates scatter far beyond the true losses.
            self._seen = None
        elif step.widest_set == "game" and step.declared is None:
            self._seen = SeenLosses(step.coordinates)
            step.widest_set = "seen"
