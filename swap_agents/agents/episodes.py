"""Turns episodes into rounds of a learner. Every agent has one of these at its core."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from swap_agents.agents.default_proposal import DefaultProposal
from swap_agents.agents.return_model import ReturnModel
from swap_agents.errors import check_amount, check_choice, check_count
from swap_agents.geometry.growth import extended
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Certificate
from swap_agents.learners.methods import BASELINES, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.regret import RegretMeter
from swap_agents.numerics import Floats
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, shares

EXPLORATION = 0.5
# Sets these streams apart from any that a user draws from the same seed.
_TRAINING_STREAM, _EVALUATION_STREAM = 7301, 7302


class EpisodeLearner(Stateful):
    """Holds one strategy for a whole episode, and learns when it ends.

    Args:
        seat: keeps the random draws of two agents with one seed independent.
        prior_return: a guess at the return, used until one has been seen.
        exploration: in episode t, explore with probability exploration / t^(1/3).
    """

    SAVED: ClassVar[Keys] = {
        "learner": Saved("learner"),
        "model": Saved("_model"),
        "meter": Saved("_meter"),
        "random": Saved("_random"),
        "strategy_sum": Saved("_strategy_sum", -1e-6),
        "exploring": Saved("_exploring"),
        "estimated": Saved("_estimated"),
        "vouched": Saved("_vouched"),
        "draw": shares("_draw"),
    }

    _current: Floats
    _played: Floats  # The current strategy, with exploration mixed in.
    _evaluation_random: np.random.Generator | None

    def __init__(
        self,
        setting: Setting,
        seat: int,
        prior_return: float,
        *,
        seed: int,
        method: str,
        exploration: float,
        **options: Any,
    ) -> None:
        check_count("seed", seed, least=0)
        check_amount("exploration", exploration)
        if exploration == 0:
            raise ValueError("exploration must be above 0, or the loss estimates would be biased.")
        if "features" in options:
            raise ValueError(
                "An agent must be savable without code, so give it a degree, not features."
            )
        self.polytope = setting.polytope
        self._seed, self._seat, self._exploration = int(seed), seat, exploration
        self._model = ReturnModel(self.polytope, prior_return)
        if method == "guarded" and "proposal" not in options:
            options["proposal"] = DefaultProposal(self.polytope, self._model)
        if method in tuple(BASELINES):
            options["certify"] = False
        self.learner = build_learner(setting, method, **options)
        self._mixed = method == "polynomial"
        # Whether the learner's own certificate covers what was really played.
        self._vouched = method in ("guarded", "response")
        self._meter = RegretMeter(self.polytope)
        self._random = self._stream(_TRAINING_STREAM)
        self._strategy_sum = np.zeros(self.polytope.sequences)
        self._balanced = self.polytope.balanced()
        self._exploring = True
        self._estimated = False
        self._draw = self._random.random()  # Picks from the learner's mixture.
        self._prepare()

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self._prepare()

    def reseed(self, seed: int) -> None:
        self._seed = seed
        self._random = self._stream(_TRAINING_STREAM)

    def set_exploring(self, exploring: bool) -> None:
        """Call between episodes. Exploring is needless when the whole loss will be given."""
        if exploring != self._exploring:
            self._exploring = exploring
            self._prepare()

    def probabilities(self, node: int | None, actions: int, evaluation: bool) -> list[float]:
        """Of the actions at an information set. They are uniform at an unknown one."""
        if node is None:
            return [1 / actions] * actions
        first = self.polytope.starts[node]
        masses = (self._current if evaluation else self._played)[first : first + actions].tolist()
        total = sum(masses)
        return [mass / total if total > 0 else 1 / actions for mass in masses]

    def choose(self, node: int | None, actions: int, evaluation: bool) -> tuple[int, list[float]]:
        """Draw an action, and return its position with all the probabilities."""
        probabilities = self.probabilities(node, actions, evaluation)
        random = self._random
        if evaluation:  # Its own stream, so that evaluating leaves training as it would have been.
            random = self._evaluation_random or self._stream(
                _EVALUATION_STREAM, self.learner.rounds
            )
            self._evaluation_random = random
        draw = random.random()
        for position, probability in enumerate(probabilities):
            draw -= probability
            if draw < 0:
                return position, probabilities
        return int(np.argmax(probabilities)), probabilities

    def finish(self, path: list[int], total: float) -> None:
        """Learn from the sequences played in an episode and its return."""
        if not abs(total) <= 1e100:
            raise ValueError(f"Rewards must be finite and sum to at most 1e100, not {total}.")
        if not self._exploring:  # A strategy that skips some actions gives no unbiased estimate.
            self.set_exploring(True)
            return
        self._learn(self._model.estimate_loss(self._played, path, total), estimated=True)
        self._model.add(path, total)
        self.learner.widen(self._model.payoff_range)
        self._prepare()

    def finish_with_loss(self, loss: Floats) -> None:
        """Learn from the exact loss vector of an episode."""
        self._exploring = False
        self._learn(loss, estimated=False)
        self._prepare()

    def grow(self, polytope: SequencePolytope) -> None:
        """Take in information sets that were met, and played uniformly, in this episode."""
        self.polytope = polytope
        for part in (self.learner, self._model, self._meter):
            part.grow(polytope)
        self._strategy_sum = extended(self._strategy_sum, polytope)
        self._current = extended(self._current, polytope)
        self._played = extended(self._played, polytope)
        self._balanced = polytope.balanced()

    def strategy(self, kind: str) -> Floats:
        check_choice("kind of policy", kind, ("current", "training", "average"))
        if kind == "average":
            return self.polytope.repair(self._strategy_sum)
        return self._current if kind == "current" else self._played

    def certificate(self) -> Certificate:
        """The exact regret, on the losses or their estimates, of what was played while training."""
        regret = self._meter.regret_bound()
        if self._vouched:
            return replace(self.learner.certificate(), linear_swap_regret=regret)
        return Certificate(
            rounds=self.learner.rounds, linear_swap_regret=regret, estimated=self._estimated
        )

    def _learn(self, loss: Floats, estimated: bool) -> None:
        self.learner.observe_checked(loss, estimated)
        self._meter.add(loss, self._played)
        self._strategy_sum += self._current
        self._estimated |= estimated
        self._vouched &= self._played is self._current
        self._draw = self._random.random()

    def _prepare(self) -> None:
        self._played = self._current = self.learner.next_strategy()
        if self._mixed:
            weights, points = self.learner.next_mixture()
            self._played = points[
                min(len(points) - 1, int(np.searchsorted(weights.cumsum(), self._draw)))
            ]
        if self._exploring:
            share = min(1.0, self._exploration / math.cbrt(self.learner.rounds + 1))
            self._played = (1 - share) * self._played + share * self._balanced
        self._evaluation_random = None

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(self._seed, spawn_key=(*key, self._seat))
        )
