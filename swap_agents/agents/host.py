"""Guards a user's live learner, the guest, by deciding which episodes it plays."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from swap_agents._support.numerics import finite_array
from swap_agents.agents.contest import Contest
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful

# Where each move is a round, the side to play is drawn again after this many.
_STINT = 20

# Which of the legal actions was taken, and the odds of each.
Choice = tuple[int, list[float]]


class Guest(Protocol):
    def ask(self, shown: Any, reward: float | None, evaluation: bool) -> tuple[Any, Any]:
        """Its action, and the probabilities of all actions or None. The first reward is None."""

    def tell_end(self, shown: Any, reward: float, evaluation: bool) -> None: ...


@dataclass
class _Stint:
    """A stretch of play that one side has to itself.

    Attributes:
        chance: on which the guest was drawn, or 0 if it was busy in another env.
        owed: the guest's rewards since it last moved, or None before it has.
    """

    guests: bool
    chance: float
    total: float = 0.0
    moves: int = 0
    owed: float | None = None


class Host(Stateful):
    """The guest is called only in its own episodes, from start to end, one at a time."""

    SAVED: ClassVar[Keys] = {"contest": Saved("contest")}

    def __init__(self, guest: Guest, exploration: float, draw: Callable[[], float]) -> None:
        self.guest, self.contest, self._draw = guest, Contest(exploration), draw
        self._stints: dict[int | str, _Stint] = {}
        self._evaluating: set[int | str] = set()

    def snapshot(self) -> Snapshot:
        stints = [[env, *astuple(stint)] for env, stint in self._stints.items()]
        return {**super().snapshot(), "stints": stints}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        for env, guests, chance, total, moves, owed in saved["stints"]:
            if not 0 <= chance < 1:
                raise ValueError("an episode's chance is out of range")
            total, paid = finite_array([total, owed or 0], (2,)).tolist()
            owed = None if owed is None else paid
            self._stints[env] = _Stint(bool(guests), chance, total, int(moves), owed)

    def pay(self, env: int | str, reward: float) -> None:
        if (stint := self._stints.get(env)) is not None:
            stint.total += reward
            stint.owed = None if stint.owed is None else stint.owed + reward

    def move(
        self, env: int | str, shown: Any, legal: tuple[int, ...], stepping: bool
    ) -> Choice | None:
        """The guest's choice in training, or None if this episode is not its own."""
        stint = self._stints.get(env)
        if stint is None or (stepping and stint.moves >= _STINT):
            stint = self._next_stint(env, shown)
        stint.moves += 1
        if not stint.guests:
            return None
        choice = checked_choice(self.guest.ask(shown, stint.owed, False), legal)
        stint.owed = 0.0
        return choice

    def end(self, env: int | str, shown: Any) -> None:
        stint = self._score(env)
        if stint is not None and stint.owed is not None:
            self.guest.tell_end(shown, stint.owed, False)

    def abandon(self, env: int | str) -> None:
        self._stints.pop(env, None)

    def evaluate(
        self, env: int | str, shown: Any, legal: tuple[int, ...], reward: float | None
    ) -> Choice | None:
        """The side that leads plays every evaluation."""
        if not self.contest.user_leads:
            return None
        self._evaluating.add(env)
        return checked_choice(self.guest.ask(shown, reward, True), legal)

    def end_evaluation(self, env: int | str, shown: Any, reward: float) -> None:
        if env in self._evaluating:
            self._evaluating.remove(env)
            self.guest.tell_end(shown, reward, True)

    def _next_stint(self, env: int | str, shown: Any) -> _Stint:
        last = self._score(env)
        busy = any(stint.guests for stint in self._stints.values())
        chance = 0.0 if busy else self.contest.chance
        self._stints[env] = stint = _Stint(self._draw() < chance, chance)
        if last is not None and last.owed is not None:
            if stint.guests:
                stint.owed = last.owed
            else:  # To the guest, its episode is cut short here.
                self.guest.tell_end(shown, last.owed, False)
        return stint

    def _score(self, env: int | str) -> _Stint | None:
        stint = self._stints.pop(env, None)
        if stint is not None and stint.chance:
            self.contest.score(stint.guests, stint.chance, stint.total)
        return stint


def checked_choice(answer: tuple[Any, Any], legal: tuple[int, ...]) -> Choice:
    """The guest's own odds are kept if they are a distribution that allows its action."""
    action, probabilities = answer
    if not legal:
        return 0, [1.0]
    if action not in legal:
        raise ValueError(
            f"The proposal chose {action!r}, but the legal actions are {list(legal)}. It must be "
            "made for this seat, and heed the mask."
        )
    position = legal.index(action)
    if np.ndim(probabilities) == 1 and len(probabilities) > max(legal):
        odds = np.asarray(probabilities, np.float64)[list(legal)]
        if odds.min() >= 0 and odds[position] > 0 and abs(odds.sum() - 1) < 1e-4:
            return position, (odds / odds.sum()).tolist()
    return position, [float(each == position) for each in range(len(legal))]
