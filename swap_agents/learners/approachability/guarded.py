"""Plays a proposal, mixed with a remedy as regret grows, and within the paper's budget."""

from dataclasses import replace
from typing import Any

from swap_agents._support.numerics import Floats
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.growth import extended
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.refitted_residual import RefittedResidual
from swap_agents.learners.approachability.regret_watch import RegretWatch
from swap_agents.learners.approachability.remedy import remedy
from swap_agents.learners.approachability.response import ApproachabilityLearner
from swap_agents.learners.interface import Certificate, Rule
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Saved, Snapshot, keyed, shares, tally


class GuardedLearner(ApproachabilityLearner):
    """Has the response-based learner's bound whatever the proposal does.

    The outer guard takes the response step whenever U nears the paper's budget. The inner one acts
    far sooner: it gives a remedy a share that grows with the measured regret. docs/theory.md says
    what each proves.

    The proposal is asked for a strategy and told the loss in every round, played or not.

    Attributes:
        overruled: the number of rounds in which either guard had a share.
    """

    SAVED = ApproachabilityLearner.SAVED | keyed("proposal", tally("overruled"), "_responded")
    SAVED |= keyed(Saved("_squared_steps", 0), shares("_remedy", optional=True))
    SAVED |= keyed(ledger="_residual", inner_guard=Saved("_watch", optional=True))

    _sample: tuple[Floats, float] | None = None

    def __init__(self, setting: Setting, proposal: Rule, **options: Any) -> None:
        super().__init__(setting, **options)
        self.proposal = proposal
        self._residual = RefittedResidual(self.response_step.coordinates)
        self.overruled = 0
        self._responded = False
        self._squared_steps = 0.0
        if self.response_step.widest_set == "game":
            self.response_step.widest_set = "seen"
        self._watch, self._remedy = RegretWatch(self.polytope), self.polytope.uniform()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: each for name, each in state.items() if name != "_seen"})
        if "_remedy" not in state:
            self._join()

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
        if saved.get("inner_guard") is None:
            self._join()

    def certificate(self) -> Certificate:
        step = self.response_step
        norm, total = self._residual.reading(step.coordinates, step.estimated)
        bounds = step.certify(norm)
        regret = min(float(bounds), total * step.unit / max(self.rounds, 1))
        bounds = replace(bounds, linear_swap_regret=regret, overruled=self.overruled)
        return replace(bounds, best_estimate=None if step.estimated else regret)

    @property
    def overruling(self) -> bool:
        """Whether either guard has a share in this round's strategy."""
        self._current()
        return self._responded or self._watch.share > 0

    def guarded(self, proposed: Floats) -> Floats:
        """What this round's strategy would be, had this been proposed."""
        current = self._current()
        return current if self._responded else self._mixed(proposed)

    def reconsider(self) -> None:
        self.proposal.reconsider()
        self._chosen &= self._responded

    def expect_sample(self, chances: Floats, highest: float, patient: bool) -> None:
        self._sample, self._watch.patient = (chances, highest / self.response_step.unit), patient

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._residual.grow(polytope)
        self.proposal.grow(polytope)
        self._watch.grow(polytope)
        self._remedy = extended(self._remedy, polytope)

    def _choose(self) -> Floats:
        proposed = self.proposal.next_strategy()
        step, residual = self.response_step, self._residual
        if not (has_room := step.has_room(residual.norm_bound)):
            self._settle(None)
        self._responded = not (has_room or step.has_room(residual.norm_bound))
        if not self._responded:
            return self._mixed(proposed)
        response = step.respond(residual.matrix(), (residual.norm_bound**2, self._squared_steps))
        self._target_loss = response.target_loss
        return response.strategy

    def _mixed(self, proposed: Floats) -> Floats:
        share = self._watch.share
        return (1 - share) * proposed + share * self._remedy if share else proposed

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        # First, so that if the proposal raises, nothing here has changed.
        self.proposal.observe_checked(loss, estimated)
        self.overruled += self.overruling
        step, watch = self.response_step, self._watch
        loss = loss / step.unit
        length = step.end_round(loss, strategy, estimated)
        self._squared_steps += length**2
        if estimated:
            watch.add_estimate(loss, strategy, 2 * step.radius, self._sample)
        else:
            watch.add_loss(float(loss @ strategy), *step.extremes)
        # With estimates, 0 is always on offer as a target.
        target_length = 0.0 if step.estimated else step.longest_kappa()
        self._residual.add(loss, strategy, length + target_length)
        if self._responded or self._residual.is_full(step.estimated):
            self._settle(self._target_loss if self._responded else None)
        self._assess()

    def _assess(self) -> None:
        """Fix the next round's share and remedy."""
        step, watch, residual = self.response_step, self._watch, self._residual
        allowance, watch.share = watch.allowance(step.radius), 0.0
        if watch.regret > allowance / 2 > 0:
            if residual.coordinates is not step.coordinates:
                self._settle(None)
            watch.measure(moment := residual.moment(), allowance)
            if watch.share:
                record = moment, residual.mean_play(), allowance
                self._remedy = remedy(self.polytope, *record, self._remedy)

    def _join(self) -> None:
        """Set up the inner guard of a learner that an earlier release saved."""
        step, self._remedy = self.response_step, self.polytope.uniform()
        regret = self._residual.reading(step.coordinates, step.estimated)[1]
        past = self.rounds, step.radius, regret, step.estimated
        self._watch = RegretWatch(self.polytope).join(*past)

    def _settle(self, offer: Floats | None) -> None:
        step, residual = self.response_step, self._residual
        grown = residual.coordinates is not step.coordinates
        residual.settle(step.coordinates, offer, step.estimated)
        if grown and not self._responded:  # The past is longer in the new tree's coordinates.
            step.budget = max(step.budget, 2 * residual.norm_bound**2)
        step.audit(residual.norm_bound**2)
