"""Tells whether an env plays one stage game again and again, for round="auto"."""

import zlib
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from swap_agents._support.numerics import finite_array
from swap_agents.agents.episode_statistics import EpisodeStatistics
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, tally

_LEAST_REPEATS, _MOVES_WITHOUT_CONTEST, _MOST_MOVES = 4, 40, 400
# The moves whose rewards an earlier one is tested for affecting.
_HORIZON = 8
# An effect counts at this many standard errors, beyond this share of the rewards' range.
_ERRORS, _LEAST_EFFECT = 5.0, 0.05
_CELLS = 64


class Outcome(NamedTuple):
    """A move: what was seen before it, and what after, or "" if it ended its episode."""

    seen: str
    odds: list[float]
    position: int
    reward: float
    following: str


class StageWatch(Stateful):
    """First it looks for the signs of a stage game. Then it tests whether moves affect later ones.

    The agent's own random draws make each move an experiment, so the test needs no model.
    """

    SAVED: ClassVar[Keys] = {"effects": Saved("_effects"), "tested": tally("_tested")}

    def __init__(self) -> None:
        self.menu: tuple[int, ...] = ()
        self.outcomes: list[Outcome] = []
        self._effects = np.zeros((1 + _CELLS, 4, 0))  # Row 0 pools all observations.
        self._tested = 0

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "menu": self.menu, "outcomes": list(self.outcomes)}

    def restore(self, saved: Snapshot) -> None:
        self.same_menu(tuple(map(int, saved["menu"])))
        for seen, odds, position, reward, following in saved["outcomes"]:
            chances = finite_array(odds, (len(self.menu),)).tolist()
            taken, paid = range(len(chances))[position], float(finite_array(reward, ()))
            self.outcomes.append(Outcome(str(seen), chances, taken, paid, str(following)))
        super().restore(saved)

    def same_menu(self, actions: tuple[int, ...]) -> bool:
        if not self.menu:
            self.menu, self._effects = actions, np.zeros((1 + _CELLS, 4, len(actions)))
        return actions == self.menu

    def look_for_stages(self, trials: list[list[Any]], reward: float, following: str) -> str | None:
        """Take in the outcome of the latest trial, and say if a round is now to be a step."""
        if not trials:
            return None
        self.outcomes.append(Outcome(*trials.pop()[:3], reward, following))  # type: ignore[call-arg]
        if self._shows_stages():
            return "step"
        return "episode" if len(self.outcomes) >= _MOST_MOVES else None

    def look_for_planning(
        self, trials: list[list[Any]], reward: float, following: str, statistics: EpisodeStatistics
    ) -> str | None:
        """Add a reward to the trials before it, and say if a round is to be an episode again."""
        for trial in trials:
            trial[3] = 0.0 if trial[3] is None else trial[3] + reward - statistics.centre
        while len(trials) > (_HORIZON if following else 0):
            if self._shows_planning(*trials.pop(0), statistics.spread):  # type: ignore[call-arg]
                return "episode"
        return None

    def _shows_stages(self) -> bool:
        """In a stage game moves are paid at once, and an observation shows only the last outcome.

        That sets it apart from a maze with step costs, whose observations build on each other.
        """
        midway = [each for each in self.outcomes if each.following]
        if not any(each.reward for each in midway):
            return False

        def determined(pairs: Iterable[tuple[object, object]]) -> bool:
            """Whether the first of a pair has always fixed the second."""
            distinct = set(pairs)
            return len(distinct) == len(dict(distinct))

        shown = [((each.position, each.following), each.reward) for each in midway]
        contested = not determined(((each.seen, each.position), each.reward) for each in midway)
        if contested and determined(shown) and len(shown) - len(set(shown)) >= _LEAST_REPEATS:
            return True
        # The other player may be hidden, or always play alike.
        return (
            len(midway) >= _MOVES_WITHOUT_CONTEST
            and determined((each.position, each.following) for each in midway)
            and (contested or midway[0].seen not in {each.following for each in midway})
        )

    def _shows_planning(
        self, seen: str, odds: list[float], position: int, later: float, reward_range: float
    ) -> bool:
        """Take in a move with the sum of the rewards that came after its own."""
        surprise = -np.array(odds)
        variance = -surprise * (1 + surprise)
        surprise[position] += 1
        terms = np.array([surprise * later, (surprise * later) ** 2, variance * later**2, variance])
        self._effects[0] += terms
        self._effects[1 + zlib.crc32(seen.encode()) % _CELLS] += terms
        self._tested += 1
        if self._tested % 16:
            return False
        total, squares, expected, information = self._effects.swapaxes(0, 1)
        noise = _ERRORS * np.sqrt(np.maximum(np.maximum(squares, expected), 0.0))
        return bool((np.abs(total) > noise + _LEAST_EFFECT * reward_range * information).any())
