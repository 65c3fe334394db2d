"""Plays a proposal while the swap-regret budget allows, and the response step when it does not."""

from dataclasses import replace
from typing import Any, ClassVar

from swap_agents._support.numerics import Floats
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.refitted_residual import (
    BATCH,
    EXACT_BATCH,
    RefittedResidual,
)
from swap_agents.learners.approachability.regret_watch import RegretWatch
from swap_agents.learners.approachability.response import ApproachabilityLearner
from swap_agents.learners.approachability.seen_losses import SeenLosses
from swap_agents.learners.interface import Certificate, Rule
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Keys, Saved, Snapshot, tally


class GuardedLearner(ApproachabilityLearner):
    """Has the response-based learner's bound whatever the proposal does.

    The outer guard keeps U within the paper's budget. With exact losses an inner one steps in far
    sooner, when the measured regret is more than noise. docs/theory.md says what each proves.

    The proposal is asked for a strategy and told the loss in every round, played or not.

    Attributes:
        overruled: the number of rounds in which the response step was played.
    """

    SAVED: ClassVar[Keys] = {
        **ApproachabilityLearner.SAVED,
        "proposal": Saved("proposal"),
        "ledger": Saved("_residual"),
        "overruled": tally("overruled"),
        "responded": Saved("_responded"),
        "squared_steps": Saved("_squared_steps", 0),
        "watch": Saved("_watch", optional=True),
        "seen": Saved("_seen", optional=True),
    }

    def __init__(self, setting: Setting, proposal: Rule, **options: Any) -> None:
        super().__init__(setting, **options)
        self.proposal = proposal
        self._residual = RefittedResidual(self.response_step.coordinates)
        self.overruled = 0
        self._responded = False
        self._squared_steps = 0.0
        if self.response_step.widest_set == "game":
            self.response_step.widest_set = "seen"
        self._watch = RegretWatch()
        self._seen: SeenLosses | None = SeenLosses(self.response_step.coordinates)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_watch" not in state:  # A pickle from before the inner guard.
            step = self.response_step
            self._seen = None if step.estimated else SeenLosses(step.coordinates)
            self._watch = RegretWatch.joining(self.rounds, step.radius)

    def snapshot(self) -> Snapshot:
        sets = len(self._residual.coordinates.polytope.parents)
        return {**super().snapshot(), "ledger_sets": sets}

    def restore(self, saved: Snapshot) -> None:
        sets = saved["ledger_sets"]
        if sets != len(self.polytope.parents):  # The tree has grown since the last settling.
            preconditioned = self.response_step.coordinates.preconditioned
            earlier = Coordinates(self.polytope.prefix(sets), preconditioned)
            self._residual = RefittedResidual(earlier)
            self._residual.grow(self.polytope)
        super().restore(saved)
        if "watch" not in saved:
            self._watch = RegretWatch.joining(self.rounds, self.response_step.radius)

    def certificate(self) -> Certificate:
        step = self.response_step
        residual = self._residual.settled(step.coordinates, step.estimated)
        bounds = step.certify(residual.norm_bound)
        regret = min(float(bounds), residual.regret() * step.unit / max(self.rounds, 1))
        likeliest = None if step.estimated else regret
        return replace(
            bounds, linear_swap_regret=regret, best_estimate=likeliest, overruled=self.overruled
        )

    @property
    def overruling(self) -> bool:
        """Whether this round's strategy is the response step."""
        self._current()
        return self._responded

    def reconsider(self) -> None:
        self.proposal.reconsider()
        self._chosen &= self._responded

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._residual.grow(polytope)
        self.proposal.grow(polytope)
        self._seen = None

    def _choose(self) -> Floats:
        proposed = self.proposal.next_strategy()
        step, residual = self.response_step, self._residual
        game, seen = None, self._seen
        if not (has_room := step.has_room(residual.norm_bound)):
            self._settle(None)
        self._responded = not (has_room or step.has_room(residual.norm_bound))
        if seen is not None and not (self._responded or step.estimated):
            self._responded = self._watch.alarmed(self.rounds, self._suspect, self._measure)
            # The hull is the sharper remedy, unless the losses keep falling outside it.
            lagging = seen.lagging and step.declared is not None
            game = seen.game if seen.count and not lagging else None
        if not self._responded:
            return proposed
        squared_norm = residual.norm_bound**2
        response = step.respond(residual.matrix(), squared_norm, self._squared_steps, game)
        if seen is not None and game is not None:
            seen.record_use(response.adversary)
        self._target_loss = response.target_loss
        return response.strategy

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        # First, so that if the proposal raises, nothing here has changed.
        self.proposal.observe_checked(loss, estimated)
        step = self.response_step
        loss = loss / step.unit
        length = step.end_round(loss, strategy, estimated)
        self._squared_steps += length**2
        if step.estimated:  # Noise hides regret, and scatters far beyond the true losses.
            self._seen = None
        elif self._seen is not None:
            self._watch.add(float(loss @ strategy), *step.extremes)
            self._seen.add(loss)
            if self._responded and self._seen.lagging:
                step.audit_response(self._residual.matrix(), loss, strategy)
        # With estimates, 0 is always on offer as a target.
        target_length = 0.0 if step.estimated else step.longest_kappa()
        self._residual.add(loss, strategy, length + target_length)
        full = self._residual.waiting >= (BATCH if step.estimated else EXACT_BATCH)
        self.overruled += self._responded
        if self._responded or full:
            self._settle(self._target_loss if self._responded else None)

    def _suspect(self) -> bool:
        """Whether U has broken the paper's invariant, taken with the real lengths of the steps."""
        return self._residual.norm_bound**2 > self._squared_steps

    def _measure(self) -> float:
        if self._residual.waiting:
            self._settle(None)
        return self._residual.regret()

    def _settle(self, offer: Floats | None) -> None:
        step, residual = self.response_step, self._residual
        grown = residual.coordinates is not step.coordinates
        residual.settle(step.coordinates, offer, step.estimated)
        if grown and not self._responded:  # The past is longer in the new tree's coordinates.
            step.budget = max(step.budget, 2 * residual.norm_bound**2)
        step.audit(residual.norm_bound**2)
