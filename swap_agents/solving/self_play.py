"""One learner per player, playing each other."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swap_agents.errors import check_choice
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, pad
from swap_agents.learners.methods import METHODS, build_learner
from swap_agents.learners.setting import Setting
from swap_agents.measures.gaps import Gaps, add_mixture, measure, read_meters
from swap_agents.measures.regret import RegretMeter
from swap_agents.memory import require_matrices
from swap_agents.numerics import Floats

FORMS = ("average", "last", "joint")

# Told the rounds played so far, and the lowest gap at the last check.
Progress = Callable[[int, float], None]


@dataclass(frozen=True, eq=False)
class Reading:
    """One form of a run's play, measured exactly."""

    form: str
    mixture: Callable[[], Mixture]
    payoffs: Floats
    gaps: Gaps

    @property
    def gap(self) -> float:
        return float(self.gaps.linear_swap.max())


class SelfPlay:
    """A run that can be measured at any round.

    Attributes:
        seconds: the time spent on set-up and rounds, without that spent on measuring.
    """

    def __init__(
        self, game: Game, method: str, alternating: bool | None = None, **options: Any
    ) -> None:
        check_choice("method", method, METHODS)
        largest = max(game.sequences)
        require_matrices(
            1 + sum((count / largest) ** 2 for count in game.sequences), largest, "Solving"
        )
        started = time.perf_counter()
        self.game = game
        self._method = METHODS[method]
        self._alternating = self._method.alternating if alternating is None else alternating
        if "certify" in self._method.options:
            options = {"certify": False, **options}
        if not isinstance(options.get("proposal", ""), str):
            raise ValueError("In self-play, a proposal must be given by name.")
        self._learners = [
            build_learner(Setting.of_player(game, player), method, **options)
            for player in range(game.players)
        ]
        self._profile = pad([learner.next_strategy() for learner in self._learners])
        self._history: list[Floats] = []
        self.seconds = time.perf_counter() - started
        self._meters = [RegretMeter(polytope) for polytope in game.polytopes]
        self._total = np.zeros_like(self._profile)
        self._measured = 0

    @property
    def rounds(self) -> int:
        return len(self._history)

    def play_round(self) -> None:
        started = time.perf_counter()
        self._history.append(self._profile.copy())
        seen = self._profile if self._alternating else self._history[-1]
        for player, learner in enumerate(self._learners):
            learner.observe_checked(self.game.profile_loss(player, seen), estimated=False)
            self._profile[player, : learner.polytope.sequences] = learner.next_strategy()
        self.seconds += time.perf_counter() - started

    def read(self) -> list[Reading]:
        """Measure the joint play, the players' average strategies, and their last ones."""
        rounds = self.rounds
        weights = np.arange(1.0, rounds + 1) ** self._method.weight_power
        fresh = weights[self._measured :], self._history[self._measured :]
        for player, meter in enumerate(self._meters):
            add_mixture(meter, self.game, player, *fresh)
        for weight, profile in zip(*fresh, strict=True):
            self._total += weight * profile
        self._measured = rounds

        def joint() -> Mixture:
            return Mixture(weights / weights.sum(), np.array(self._history[:rounds]))

        average = Mixture.of_profile(self._total / weights.sum())
        last = Mixture.of_profile(self._history[-1])
        return [
            Reading("average", lambda: average, *measure(self.game, average)),
            Reading("last", lambda: last, *measure(self.game, last)),
            Reading("joint", joint, *read_meters(self._meters)),
        ]

    def checks(
        self, max_rounds: int | None, time_is_up: Callable[[], bool], progress: Progress | None
    ) -> Iterator[list[Reading]]:
        """Play up to a limit, reading each time the rounds have grown by a quarter, and last."""
        gap, due, finished = math.nan, 1, False
        while not finished:
            self.play_round()
            finished = self.rounds == max_rounds or time_is_up()
            readings = self.read() if finished or self.rounds >= due else []
            if readings:
                gap, due = lowest(readings).gap, math.ceil(1.25 * self.rounds)
            if progress is not None:
                progress(self.rounds, gap)
            if readings:
                yield readings


def lowest(readings: list[Reading]) -> Reading:
    return min(readings, key=lambda reading: reading.gap)
