"""Shares episodes between a user's proposal and the default one, by what each earns."""

import math
from typing import ClassVar

from swap_agents._support.numerics import Floats
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Rule
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, shares, tally

# Each side keeps this many times the share of exploration. The default needs less, since it also
# learns from the other's episodes.
_USERS_SHARE, _DEFAULTS_SHARE = 6.0, 2.5
# No episode moves the trust by more than _STEP / sqrt(_CAUTION).
_STEP, _CAUTION = 0.3, 30.0


class Contest(Stateful):
    """Projected gradient ascent on the user's share. docs/theory.md proves its bound.

    Attributes:
        trust: from 0 to 1. At 1 the default gets its least share, and at 0 the user's does.
        overruled: the rounds that the default played while it was ahead, and the guard was idle.
    """

    SAVED: ClassVar[Keys] = {
        "trust": shares("trust"),
        "episodes": tally("_episodes"),
        "overruled": tally("overruled"),
        "baseline": Saved("_baseline"),
        "squares": Saved("_squares", 0),
        "largest": Saved("_largest", 0),
    }

    def __init__(self, exploration: float) -> None:
        self._exploration = exploration
        self.trust = 1.0
        self._episodes = self.overruled = 0
        self._baseline = self._squares = self._largest = 0.0

    @property
    def user_leads(self) -> bool:
        return self.trust >= 0.5

    @property
    def chance(self) -> float:
        """That the user's proposal plays the next episode."""
        share = self._exploration / math.cbrt(self._episodes + 1)
        least, most = min(0.5, _USERS_SHARE * share), max(0.5, 1 - _DEFAULTS_SHARE * share)
        return least + (most - least) * self.trust

    def score(self, user_played: bool, chance: float, total: float) -> None:
        """Take in an episode's return, with the chance on which its player was drawn."""
        surprise = total - self._baseline if self._episodes else 0.0
        lead = surprise / chance if user_played else -surprise / (1 - chance)
        self._episodes += 1
        self._baseline += (total - self._baseline) * max(1 / self._episodes, 0.02)
        self._squares += lead**2
        self._largest = max(self._largest, lead**2)
        if self._largest:
            step = _STEP * lead / math.sqrt(self._squares + _CAUTION * self._largest)
            self.trust = min(1.0, max(0.0, self.trust + step))


class Rivals(Rule):
    """Proposes the user's strategy or the default one. Both learn from every round.

    Its snapshot is that of the user's proposal alone, as in version 1.
    """

    def __init__(self, given: Rule, default: Rule) -> None:
        super().__init__(given.polytope)
        self.given, self.default = given, default
        self._users_turn = True

    def snapshot(self) -> Snapshot:
        return self.given.snapshot()

    def restore(self, saved: Snapshot) -> None:
        self.given.restore(saved)

    def strategy_of(self, user: bool) -> Floats:
        return (self.given if user else self.default).next_strategy()

    def hand_to(self, user: bool) -> None:
        self._users_turn, self._chosen = user, False

    def reconsider(self) -> None:
        self._chosen = False
        self.given.reconsider()
        self.default.reconsider()

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.given.grow(polytope)
        self.default.grow(polytope)

    def _choose(self) -> Floats:
        return self.strategy_of(self._users_turn)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self.given.observe_checked(loss, estimated)
        self.default.observe_checked(loss, estimated)
