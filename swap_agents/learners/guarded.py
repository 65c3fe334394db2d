"""Plays a proposal while the swap-regret budget allows, and the response step when it does not."""

from dataclasses import replace
from typing import Any, ClassVar

from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate, Rule
from swap_agents.learners.ledger import BATCH, EXACT_BATCH, Ledger
from swap_agents.learners.regret_watch import RegretWatch
from swap_agents.learners.response import Approaching
from swap_agents.learners.seen_losses import SeenLosses
from swap_agents.learners.setting import Setting
from swap_agents.numerics import Floats
from swap_agents.storage.state import Keys, Saved, Snapshot, tally


class GuardedLearner(Approaching):
    """Has the response-based learner's bound whatever the proposal does.

    The outer guard keeps U within the paper's budget. With exact losses an inner one steps in far
    sooner, when the measured regret is more than noise. docs/theory.md says what each proves.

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
        "watch": Saved("_watch", optional=True),
        "seen": Saved("_seen", optional=True),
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
        self._watch = RegretWatch()
        self._seen: SeenLosses | None = SeenLosses(self.responder.coordinates)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_watch" not in state:  # A pickle from before the inner guard.
            self._seen = (
                None if self.responder.estimated else SeenLosses(self.responder.coordinates)
            )
            self._watch = RegretWatch.joining(self.rounds, self.responder.radius)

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
        if "watch" not in saved:
            self._watch = RegretWatch.joining(self.rounds, self.responder.radius)

    def certificate(self) -> Certificate:
        responder = self.responder
        ledger = self._ledger.settled(responder.coordinates, responder.estimated)
        bounds = responder.certify(ledger.norm_bound)
        regret = min(float(bounds), ledger.regret() * responder.unit / max(self.rounds, 1))
        likeliest = None if responder.estimated else regret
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
        self._ledger.grow(polytope)
        self.proposal.grow(polytope)
        self._seen = None

    def _choose(self) -> Floats:
        proposed = self.proposal.next_strategy()
        responder, ledger = self.responder, self._ledger
        if not responder.has_room(ledger.norm_bound):
            self._settle(None)
        game, seen = None, self._seen
        self._responded = not responder.has_room(ledger.norm_bound)
        if seen is not None and not (self._responded or responder.estimated):
            self._responded = self._watch.alarmed(self.rounds, self._suspect, self._measure)
            # The hull is the sharper remedy, unless the losses keep falling outside it.
            lagging = seen.lagging and responder.declared is not None
            game = seen.game if seen.count and not lagging else None
        if not self._responded:
            return proposed
        squared_norm = ledger.norm_bound**2
        response = responder.respond(ledger.matrix(), squared_norm, self._squared_steps, game)
        if seen is not None and game is not None:
            seen.record_use(response.adversary)
        self._target_loss = response.target_loss
        return response.strategy

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        # First, so that if the proposal raises, nothing here has changed.
        self.proposal.observe_checked(loss, estimated)
        responder = self.responder
        loss = loss / responder.unit
        length = responder.end_round(loss, strategy, estimated)
        self._squared_steps += length**2
        if responder.estimated:  # Noise hides regret, and scatters far beyond the true losses.
            self._seen = None
        elif self._seen is not None:
            self._watch.add(self.polytope, loss, strategy)
            self._seen.add(loss)
            if self._responded and self._seen.lagging:
                responder.audit_response(self._ledger.matrix(), loss, strategy)
        # With estimates, 0 is always on offer as a target.
        target_length = 0.0 if responder.estimated else responder.longest_kappa()
        self._ledger.add(loss, strategy, length + target_length)
        full = self._ledger.waiting >= (BATCH if responder.estimated else EXACT_BATCH)
        self.overruled += self._responded
        if self._responded or full:
            self._settle(self._target_loss if self._responded else None)

    def _suspect(self) -> bool:
        """Whether U has broken the paper's invariant, taken with the real lengths of the steps."""
        return self._ledger.norm_bound**2 > self._squared_steps

    def _measure(self) -> float:
        if self._ledger.waiting:
            self._settle(None)
        return self._ledger.regret()

    def _settle(self, offer: Floats | None) -> None:
        responder, ledger = self.responder, self._ledger
        grown = ledger.coordinates is not responder.coordinates
        ledger.settle(responder.coordinates, offer, responder.estimated)
        if grown and not self._responded:  # The past is longer in the new tree's coordinates.
            responder.budget = max(responder.budget, 2 * ledger.norm_bound**2)
        responder.audit(ledger.norm_bound**2)
