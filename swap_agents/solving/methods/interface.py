"""What the driver needs of a method."""

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.measures.gaps import Gaps, measure
from swap_agents.storage.state import Stateful, keyed, tally

Form = Literal["average", "last", "joint"]
# Told the rounds played so far, and the lowest gap measured.
Progress = Callable[[int, float], None]
# Told the steps of a search so far, and how far it is from the optimum, it says whether to go on.
Pace = Callable[[int, float], bool]


@dataclass(frozen=True, eq=False)
class Reading:
    """A mixture with its exact gaps, and where it came from."""

    stage: str
    form: str
    mixture: Mixture
    payoffs: Floats
    gaps: Gaps

    @classmethod
    def of(cls, game: Game, stage: str, form: str, mixture: Mixture) -> "Reading":
        return cls(stage, form, mixture, *measure(game, mixture))

    @property
    def gap(self) -> float:
        return float(max(self.gaps.linear_swap.tolist()))

    def gap_of(self, concept: str) -> float:
        return float(self.gaps.of(concept).max())


# The best equilibrium found, its objective's value, and a bound on the optimum.
Bounded = tuple[Reading, float, float]


def lowest(*readings: Reading | None) -> Reading | None:
    """The first reading of the least gap."""
    return min(filter(None, readings), key=lambda reading: reading.gap, default=None)


class Stopwatch:
    """Adds up the time that this process has spent on rounds, without measuring."""

    learning_seconds = 0.0

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        """The time spent within it counts as learning."""
        started = time.perf_counter()
        yield
        self.learning_seconds += time.perf_counter() - started


class Solver(Stateful, Stopwatch, ABC):
    """A method at work on a game. It can be read at any round.

    Costs are estimates, in microseconds, from the game's size alone. Schedules follow them
    rather than the clock, so that a run is repeatable.

    Attributes:
        joint_gap: the linear swap gap of the joint play at the last read, if the run follows it.
        joint_gaps: all its gaps, if they are known even where the play is too long to store.
    """

    SAVED = keyed(tally("rounds"))

    round_cost: float
    read_cost: float
    keeps_history = True
    joint_gaps: Gaps | None = None

    def __init__(self, game: Game, name: str) -> None:
        self.game = game
        self.name = name
        self.rounds = 0
        self.joint_gap: float | None = None

    @property
    def work(self) -> float:
        return self.rounds * self.round_cost

    def rounds_to_next_read(self) -> int:
        """A quarter more, but enough that reading takes no more than a third of the time."""
        return max(1, self.rounds // 4, int(2 * self.read_cost / self.round_cost))

    def start(self) -> Reading | None:
        """Called before any round. If what it returns meets the goal, none may follow."""
        return None

    def advance(self, rounds: int) -> None:
        """Play exactly this many rounds. A method that plays many at once has its own way."""
        with self.timed():
            for _ in range(rounds):
                self._play_round()
                self.rounds += 1

    def _play_round(self) -> None:
        raise NotImplementedError

    def reading(self, form: str, mixture: Mixture) -> Reading:
        return Reading.of(self.game, self.name, form, mixture)

    @abstractmethod
    def read(self) -> Reading | None:
        """The form of play that has the least gap now."""

    @abstractmethod
    def profiles(self) -> Floats:
        """The stored profiles that polishing may weight."""

    def smoothed(self) -> Reading | None:
        """The joint play with neighbouring rounds averaged, which cancels their jitter."""
        return None

    def recover(self, target: float, goal: "Goal") -> Reading | None:
        """A stand-in for a joint play that is within the target, but too long to be stored."""
        return None


class Goal:
    """When to stop."""

    def __init__(self, tolerance: float, time_limit: float | None = None) -> None:
        self.tolerance = tolerance
        self.started = time.perf_counter()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.interrupted = False

    def seconds_spent(self) -> float:
        return time.perf_counter() - self.started

    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else self.deadline - time.perf_counter()

    @contextlib.contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward for a while."""
        deadline = self.deadline
        self.deadline = min(deadline, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    def met_by(self, reading: Reading | None) -> bool:
        return reading is not None and reading.gap <= self.tolerance


def typical_payoff(game: Game) -> float:
    """A unit that a few huge payoffs, as for forbidden outcomes, do not distort."""
    spreads = np.abs(game.entry_payoffs - np.median(game.entry_payoffs, axis=1, keepdims=True))
    largest = max(float(game.payoff_ranges.max()), 1e-300)
    return min(largest, 1000 * float(np.median(spreads[spreads > 0]))) if spreads.any() else largest


def loss_cost(game: Game) -> float:
    """Of computing every player's loss."""
    entries = len(game.entry_sequences)
    return (6e-4 if entries < 20_000 else 1e-3) * game.players**2 * entries  # Out of the cache.


def squares(game: Game) -> int:
    return sum(count * count for count in game.sequences)
