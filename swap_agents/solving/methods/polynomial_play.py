"""Self-play of learners whose guarantee is for drawing from a mixture of pure strategies."""

from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, as_profiles, pad, pure_profiles
from swap_agents.solving.methods.interface import Reading, Solver
from swap_agents.solving.methods.players import build_learners
from swap_agents.storage.state import Snapshot, keyed

# Beyond this, the lighter half is dropped. Gaps are measured on what is kept.
_MOST_PROFILES = 100_000


class PolynomialSelfPlay(Solver):
    """Keeps the weight of each pure profile, since averaging within a round would lose too much."""

    SAVED = Solver.SAVED | keyed("_learners")

    def __init__(self, game: Game, options: dict[str, Any]) -> None:
        super().__init__(game, "polynomial")
        self._learners = build_learners(game, self.name, options)
        self._weights: dict[bytes, float] = {}
        self.round_cost, self.read_cost = 1000.0 * game.players, 2000.0

    def snapshot(self) -> Snapshot:
        weights = list(self._weights.values())
        return {**super().snapshot(), "weights": weights, "profiles": self.profiles()}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        shape = len(saved["weights"]), self.game.players, max(self.game.sequences)
        pure = finite_array(saved["profiles"], shape).astype(np.bool_)
        pairs = zip(pure, saved["weights"], strict=True)
        self._weights = {profile.tobytes(): float(weight) for profile, weight in pairs}

    def _play_round(self) -> None:
        for key, share in pure_profiles([each.next_mixture() for each in self._learners]):
            self._weights[key] = self._weights.get(key, 0.0) + share
        if len(self._weights) > _MOST_PROFILES:
            heaviest = sorted(self._weights.items(), key=lambda item: -item[1])
            self._weights = dict(heaviest[: _MOST_PROFILES // 2])
        profile = pad([learner.next_strategy() for learner in self._learners])
        for player, learner in enumerate(self._learners):
            learner.observe_checked(self.game.profile_loss(player, profile), estimated=False)

    def read(self) -> Reading:
        weights = np.array(list(self._weights.values()))
        reading = self.reading("joint", Mixture(weights / weights.sum(), self.profiles()))
        self.joint_gap = reading.gap
        return reading

    def profiles(self) -> Floats:
        return as_profiles(self.game, self._weights)
