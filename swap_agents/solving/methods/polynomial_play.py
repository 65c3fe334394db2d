"""Self-play of learners whose guarantee is for drawing from a mixture of pure strategies."""

import itertools
import math
import time
from typing import Any, ClassVar

import numpy as np

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, pad
from swap_agents.learners.convex.response import PolynomialLearner
from swap_agents.learners.methods import check_options
from swap_agents.learners.setting import Setting
from swap_agents.solving.methods.interface import Reading, Solver
from swap_agents.storage.state import Keys, Saved, Snapshot

# Beyond this, the lighter half is dropped. Gaps are measured on what is kept.
_MOST_PROFILES = 100_000


class PolynomialSelfPlay(Solver):
    """Keeps the weight of each pure profile, since averaging within a round would lose too much."""

    SAVED: ClassVar[Keys] = {**Solver.SAVED, "learners": Saved("_learners")}

    def __init__(self, game: Game, options: dict[str, Any]) -> None:
        super().__init__(game, "polynomial")
        check_options(self.name, options)
        self._learners = tuple(
            PolynomialLearner(Setting.of_player(game, player), **options)
            for player in range(game.players)
        )
        self._weights: dict[bytes, float] = {}
        self.round_cost, self.read_cost = 1000.0 * game.players, 2000.0

    def snapshot(self) -> Snapshot:
        return {
            **super().snapshot(),
            "weights": list(self._weights.values()),
            "profiles": self.profiles(),
        }

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        shape = len(saved["weights"]), self.game.players, max(self.game.sequences)
        keys = (
            profile.astype(np.bool_).tobytes() for profile in finite_array(saved["profiles"], shape)
        )
        self._weights = dict(zip(keys, map(float, saved["weights"]), strict=True))

    def advance(self, rounds: int) -> None:
        started, width = time.perf_counter(), max(self.game.sequences)
        for _ in range(rounds):
            choices = []
            for learner in self._learners:
                weights, points = learner.next_mixture()
                keys = [point.astype(np.bool_).tobytes().ljust(width, b"\0") for point in points]
                shares = dict.fromkeys(keys, 0.0)  # A pool may hold one point several times.
                for key, weight in zip(keys, weights.tolist(), strict=True):
                    shares[key] += weight
                choices.append([(weight, key) for key, weight in shares.items()])
            for choice in itertools.product(*choices):
                key = b"".join(part for _, part in choice)
                self._weights[key] = self._weights.get(key, 0.0) + math.prod(
                    weight for weight, _ in choice
                )
            if len(self._weights) > _MOST_PROFILES:
                heaviest = sorted(self._weights.items(), key=lambda item: -item[1])
                self._weights = dict(heaviest[: _MOST_PROFILES // 2])
            profile = pad([learner.next_strategy() for learner in self._learners])
            for player, learner in enumerate(self._learners):
                learner.observe_checked(self.game.profile_loss(player, profile), estimated=False)
            self.rounds += 1
        self.learning_seconds += time.perf_counter() - started

    def read(self) -> Reading:
        weights = np.array(list(self._weights.values()))
        reading = Reading.of(
            self.game, self.name, "joint", Mixture(weights / weights.sum(), self.profiles())
        )
        self.joint_gap = reading.gap
        return reading

    def profiles(self) -> Floats:
        pure = np.frombuffer(b"".join(self._weights), dtype=np.bool_).astype(np.float64)
        return pure.reshape(-1, self.game.players, max(self.game.sequences))
