"""Tells whether an env plays one stage game again and again, for round="auto"."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from swap_agents._support.numerics import finite_array
from swap_agents.agents import settings
from swap_agents.storage.state import Saved, Snapshot, Stateful, keyed, shares, tally

# Observations share this many tests, which bounds their memory.
_CELLS = 64


class Outcome(NamedTuple):
    """A move: what was seen before it, and what after, or "" if it ended its episode."""

    seen: str
    odds: list[float]
    position: int
    reward: float
    following: str


class Rhythm(Stateful):
    """The lengths of an agent's episodes, and the rewards that come within them.

    Attributes:
        episodes: those that were seen to end.
        moves: the decisions before the first of them ended.
        standoff: the share of recent episodes that paid what the one before did, though both more
            and less have been paid.
    """

    SAVED = keyed(
        tally("episodes"),
        tally("moves", optional=True),
        Saved("_length", -1, optional=True),
        tally("_midway_moves", optional=True),
        Saved("midway_mean", optional=True),
        Saved("_returns", optional=True),
        shares("standoff", optional=True),
    )

    def __init__(self) -> None:
        self.episodes = self.moves = self._midway_moves = 0
        self._length = 0  # That of every episode so far, or -1 if they differ.
        self.midway_mean = self.standoff = 0.0
        self._returns = np.array([1e200, 0.0, -1e200])  # The lowest, the last and the highest.

    @property
    def centre(self) -> float:
        """The mean reward of a move, if taking it from each cannot change what is best.

        Without that, values in a long episode would mostly measure the time that is left.
        """
        seen = self.moves + self._midway_moves * (self.episodes > 0)
        return self.midway_mean if self._length >= 0 and seen >= settings.STRETCH else 0.0

    def pay_midway(self, reward: float) -> None:
        self._midway_moves += 1
        rate = max(2 / (self._midway_moves + 1), settings.BASELINE_RATE)
        self.midway_mean += rate * (reward - self.midway_mean)

    def end(self, length: int, total: float) -> None:
        lowest, last, highest = self._returns.tolist()
        stalled = lowest < last == total < highest
        self.standoff += settings.BASELINE_RATE * (stalled - self.standoff)
        self._returns[:] = min(lowest, total), total, max(highest, total)
        self._length = length if not self.episodes or length == self._length else -1
        self.episodes += 1


class StageWatch(Stateful):
    """First it looks for the signs of a stage game. Then it tests whether moves affect later ones.

    The agent's own random draws make each move an experiment, so the test needs no model.
    """

    SAVED = keyed("_effects")

    def __init__(self) -> None:
        self.menu: tuple[int, ...] = ()
        self.outcomes: list[Outcome] = []
        self._effects = np.zeros((1 + _CELLS, 3, 0))  # Row 0 pools all observations.

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "menu": self.menu, "outcomes": list(self.outcomes)}

    def restore(self, saved: Snapshot) -> None:
        self.same_menu(tuple(map(int, saved["menu"])))
        for seen, odds, position, reward, following in saved["outcomes"]:
            chances = finite_array(odds, (len(self.menu),)).tolist()
            taken, paid = range(len(chances))[position], float(finite_array(reward, ()))
            self.outcomes.append(Outcome(str(seen), chances, taken, paid, str(following)))
        super().restore(saved | {"effects": saved["effects"][:, :3]})  # Older files hold a fourth.

    def same_menu(self, actions: tuple[int, ...]) -> bool:
        if not self.menu:
            self.menu, self._effects = actions, np.zeros((1 + _CELLS, 3, len(actions)))
        return actions == self.menu

    def shows_stages(self, trials: list[list[Any]], reward: float, following: str) -> bool:
        """In a stage game moves are paid at once, and an observation shows only the last outcome.

        That sets it apart from a maze with step costs, whose observations build on each other.
        """
        self.outcomes += [Outcome(*each[:3], reward, following) for each in trials[-1:]]  # type: ignore[call-arg]
        trials.clear()
        midway = [each for each in self.outcomes if each.following]
        if not any(each.reward for each in midway):
            return False
        shown = [((each.position, each.following), each.reward) for each in midway]
        contested = not _fixes(((each.seen, each.position), each.reward) for each in midway)
        if contested and _fixes(shown) and len(shown) - len(set(shown)) >= settings.STAGE_REPEATS:
            return True
        # The other player may be hidden, or always play alike.
        return (
            len(midway) >= settings.STRETCH
            and _fixes((each.position, each.following) for each in midway)
            and (contested or midway[0].seen not in {each.following for each in midway})
        )

    def shows_planning(self, trials: list[list[Any]], reward: float, following: str) -> bool:
        """Add a reward to the moves before its own, and test those that have had their horizon."""
        for trial in trials:
            trial[3] = 0.0 if trial[3] is None else trial[3] + reward
        rows = []
        while len(trials) > (settings.HORIZON if following else 0):
            seen, odds, position, later = trials.pop(0)
            surprise = -np.array(odds)
            variance = -surprise * (1 + surprise)
            surprise[position] += 1
            terms = [surprise * later, (surprise * later) ** 2, variance * later**2]
            rows = [0, 1 + zlib.crc32(seen.encode()) % _CELLS]
            self._effects[rows] += terms
        total, squares, expected = self._effects[rows].swapaxes(0, 1)
        noise = settings.EFFECT_ERRORS * np.sqrt(np.abs(np.maximum(squares, expected)))
        return bool((np.abs(total) > noise).any())


def _fixes(pairs: Iterable[tuple[object, object]]) -> bool:
    """Whether the first of a pair has always fixed the second."""
    distinct = set(pairs)
    return len(distinct) == len(dict(distinct))
