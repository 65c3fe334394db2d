"""Turns episodes on one player's tree into rounds of a learner."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.agents import settings
from swap_agents.agents.estimates import Estimates, Outcome
from swap_agents.errors import check_amount, check_choice
from swap_agents.geometry.growth import extended, padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.guarded import GuardedLearner
from swap_agents.learners.interface import Certificate, Rule
from swap_agents.learners.methods import BASELINES, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.storage.state import Saved, Snapshot, Stateful, keyed, shares

if TYPE_CHECKING:
    from swap_agents.agents.proposals.protocol import Proposal

PolicyKind = Literal["current", "training", "average"]


@dataclass(slots=True)
class Commitment:
    """What an episode holds to from its first move, whatever is learnt elsewhere meanwhile.

    Attributes:
        current: the learner's strategy.
        played: the same, with exploration mixed in.
        values: the estimates' at that time, which keeps the estimate of the loss fair.
    """

    current: Floats
    played: Floats
    values: Floats

    @classmethod
    def of(cls, saved: list[Any], polytope: SequencePolytope) -> "Commitment":
        """From a file. It may date from when the tree was smaller."""
        shape = (len(saved[0]),)
        current, played = (finite_array(part, shape) for part in saved[:2])
        then = polytope.prefix(polytope.starts.tolist().index(shape[0]))
        if not then.contains(np.array([current, played]), 1e-6):
            raise ValueError("an episode's strategy does not fit the game")
        values = 0 * played if saved[2] is None else finite_array(saved[2], shape)
        return cls(current, played, values)


def odds_of(strategy: Floats, first: int, actions: int) -> list[float]:
    """The probabilities at the information set whose first sequence this is."""
    masses = strategy[first : first + actions].tolist()
    total = sum(masses)
    return [mass / total if total > 0 else 1 / actions for mass in masses]


class TreeLearner(Stateful):
    """Call commit after any change.

    Args:
        exploration: in episode t, explore with probability exploration / t^(1/3) or more.
    """

    SAVED = keyed(
        "learner",
        "_meter",
        Saved("_strategy_sum", -1e-6),
        "exploring",
        "_estimated",
        "_vouched",
        shares("draw"),
        Saved("_earned", optional=True),
        estimate="estimates",
    )

    commitment: Commitment

    def __init__(
        self,
        setting: Setting,
        prior: float,
        proposal: "Proposal",
        *,
        method: str,
        exploration: float,
        **options: Any,
    ) -> None:
        check_amount("exploration", exploration)
        if exploration == 0:
            raise ValueError("exploration must be above 0, or the loss estimates would be biased.")
        if callable(options.get("inner_tolerance")):
            raise ValueError("An agent is saved without code, so inner_tolerance must be a number.")
        self.polytope = setting.polytope
        self.exploration = exploration
        self._payoff_range, self.estimates = setting.payoff_range, Estimates(setting, prior)
        self._earned, self._proposal = 0.0, proposal
        if method == "guarded":
            options["proposal"] = proposal
        if method in tuple(BASELINES):
            options["certify"] = False
        self.learner = build_learner(setting, method, **options)
        self._draws_points = method == "polynomial"
        # Whether the learner's own certificate covers what was really played.
        self._vouched = method in ("guarded", "response")
        self._meter = RegretMeter(self.polytope)
        self._strategy_sum = np.zeros(self.polytope.sequences)
        self._balanced = self.polytope.balanced()
        self._estimated = False
        self.exploring = True  # It is needless when the whole loss will be given.
        self.standoff = 0.0  # The tree's, which adds to the exploration.
        self.draw = 0.0  # Picks from the learner's mixture, or the side in the contest.
        self.commit()

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        if "earned" not in saved and self.learner.rounds:
            self._earned = -self._meter.mean_loss() * self.learner.rounds
        self.commit()

    @property
    def exploring_share(self) -> float:
        coming = self.learner.rounds + 1
        rate = self.exploration + settings.WARY_EXPLORATION * self.overruled / coming
        rate += settings.STANDOFF_EXPLORATION * self.standoff
        return min(1.0, rate / math.cbrt(coming))

    @property
    def overruling(self) -> bool:
        return isinstance(self.learner, GuardedLearner) and self.learner.overruling

    @property
    def overruled(self) -> int:
        return getattr(self.learner, "overruled", 0)

    def commit(self) -> None:
        """Fix what the next episodes play."""
        played = current = self.learner.next_strategy()
        if self._draws_points:
            weights, points = self.learner.next_mixture()
            played = points[min(len(points) - 1, int(np.searchsorted(weights.cumsum(), self.draw)))]
        if self.exploring:
            share = self.exploring_share
            played = (1 - share) * played + share * self._balanced
        self.commitment = Commitment(current, played, self.estimates.values)

    def explored(self, held: Commitment, sequence: int) -> float:
        """The chance that it was exploration that led to this sequence."""
        share = self.exploring_share * self._balanced[sequence]
        return float(share / (share + (1 - self.exploring_share) * held.current[sequence]))

    def learn_return(self, held: Commitment | None, outcome: Outcome, exact: bool) -> bool:
        """Learn from an episode's sequences and return, and say whether it counts as a round.

        Args:
            held: None if the path was not drawn from a commitment.
            exact: whether the outcome's signal shows the whole loss.
        """
        spread = self.estimates.see_return(outcome.total)
        if not exact:
            self.learner.widen(spread)
        if held is None:
            return False
        held = self._on_this_tree(held)
        loss = self.estimates.add(held.values, held.played, outcome, exact)
        if not exact:
            # Play beyond the tree shows a large game, where a false alarm scatters the learning.
            patient = self._proposal.steady or outcome.left_tree
            self.learner.expect_sample(held.played, self.estimates.highest, patient)
        self._learn(held, loss, None if exact else outcome.total)
        return True

    def learn_loss(self, held: Commitment, loss: Floats) -> None:
        """Learn from the exact loss vector of an episode."""
        self._learn(held, loss, None)

    def grow(self, polytope: SequencePolytope) -> None:
        self.polytope = polytope
        for part in (self.learner, self._meter, self.estimates):
            part.grow(polytope)
        self._strategy_sum = extended(self._strategy_sum, polytope)
        self._balanced = polytope.balanced()

    def strategy(self, kind: str, leader: Rule | None = None) -> Floats:
        """In a contest, the current strategy is that of the proposal which leads."""
        check_choice("kind of policy", kind, get_args(PolicyKind))
        if kind == "average":
            return self.polytope.repair(self._strategy_sum)
        if kind == "training":
            return self.commitment.played
        if leader is not None and isinstance(self.learner, GuardedLearner):
            return self.learner.guarded(leader.next_strategy())
        return self.commitment.current

    def certificate(self) -> Certificate:
        """Of what was played while training."""
        rounds, overruled = self.learner.rounds, self.overruled
        if self._estimated:
            record = self._meter, self._strategy_sum, rounds, self._earned, overruled
            return self.estimates.certificate(*record, self._proposal.mean_loss())
        regret = self._meter.regret_bound()
        plain = Certificate(rounds=rounds, linear_swap_regret=regret)
        known = self.learner.certificate() if self._vouched else plain
        known = replace(known, linear_swap_regret=regret, best_estimate=regret, overruled=overruled)
        return known.within(self._payoff_range)

    def _on_this_tree(self, held: Commitment) -> Commitment:
        if len(held.played) == self.polytope.sequences:
            return held
        current, played = (extended(each, self.polytope) for each in (held.current, held.played))
        return Commitment(current, played, padded(held.values, len(played)))

    def _learn(self, held: Commitment, loss: Floats, total: float | None) -> None:
        """The total is the return from which the loss was estimated, if it was."""
        estimated = total is not None
        self.learner.observe_checked(loss, estimated, held.current)
        self._earned += -float(loss @ held.played) if total is None else total
        self._meter.add(loss, held.played)
        self._strategy_sum += held.current
        self._estimated |= estimated
        if self._vouched:
            self._vouched = not estimated and np.array_equal(held.played, held.current)
