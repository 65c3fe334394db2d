"""Shares episodes between a user's proposal and the default one, by what each earns."""

import math

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents import settings
from swap_agents.agents.episodes import Choice, Episode, Move
from swap_agents.agents.proposals.protocol import Proposal
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.storage.state import Saved, keyed, shares, tally


class Contest(Proposal):
    """Projected gradient ascent on the user's share. docs/theory.md proves its bound.

    Attributes:
        trust: from 0 to 1. At 1 the default gets its least share, and at 0 the user's does.
        overruled: the rounds that the default played while it was ahead, and the guard was idle.
    """

    SAVED = keyed(
        "user",
        Saved("_default", optional=True),
        shares("trust", optional=True),
        tally("_episodes", optional=True),
        tally("overruled", optional=True),
        Saved("_baseline", optional=True),
        Saved("_squares", 0, optional=True),
        Saved("_largest", 0, optional=True),
    )

    def __init__(self, user: Proposal, default: Proposal, exploration: float) -> None:
        super().__init__(user.polytope)
        self.user, self._default, self._exploration = user, default, exploration
        self.trust, self._side = 1.0, (True, 0.0)
        self._episodes = self.overruled = 0
        self._baseline = self._squares = self._largest = 0.0

    @property
    def user_leads(self) -> bool:
        return self.trust >= 0.5 or not self._side[1]

    @property
    def leader(self) -> Proposal:
        return self.user if self.user_leads and self.user.listed else self._default

    @property
    def chance(self) -> float:
        """That the user's proposal plays the next episode."""
        share = self._exploration / math.cbrt(self._episodes + 1)
        least = min(0.5, settings.USERS_SHARE * share)
        most = max(0.5, 1 - settings.DEFAULTS_SHARE * share)
        return least + (most - least) * self.trust

    def deal(self, draw: float, exact: bool) -> None:
        """Pick the next rounds' side. With exact losses the guard can judge a strategy alone."""
        chance = self.chance
        self._side = (True, 0.0) if exact and self.user.listed else (draw < chance, chance)

    def reconsider(self) -> None:
        super().reconsider()
        self.user.reconsider()
        self._default.reconsider()

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self.user.grow(polytope)
        self._default.grow(polytope)

    def join(self, move: Move, turn: Turn) -> None:
        self.user.join(move, turn)
        self._default.join(move, turn)

    def attend(self, episode: Episode, move: Move, turn: Turn) -> bool:
        if self.user.listed:  # Its side must be that of the round's commitment.
            episode.side = None
        return self.user.attend(episode, move, turn) | self._default.attend(episode, move, turn)

    def odds(self, episode: Episode, move: Move, turn: Turn) -> list[float] | None:
        users = episode.side[0] if episode.side else self.user_leads
        return self.user.odds(episode, move, turn) if users else None

    def choose(self, episode: Episode, turn: Turn) -> Choice | None:
        """The side that leads plays every evaluation."""
        if not (episode.evaluating or episode.side):
            episode.side = *self._side, episode.paid - episode.total
        if episode.side[0] if episode.side else self.user_leads:
            return self.user.choose(episode, turn)
        self.leave(episode, turn)
        return None

    def leave(self, episode: Episode, turn: Turn) -> None:
        self.user.leave(episode, turn)

    def review(self, moves: list[Move]) -> None:
        self._default.review(moves)

    def mean_loss(self) -> Floats | None:
        return self._default.mean_loss()

    def see(self, episode: Episode, loss: Floats) -> None:
        self.user.see(episode, loss)

    def end_round(self, episode: Episode, last: bool, guard_idle: bool) -> None:
        if episode.side is None:
            return
        user, chance, paid = episode.side
        self.overruled += guard_idle and not (user or self.user_leads)
        episode.stint += 1
        if last or self.user.listed or episode.stint >= settings.STINT:
            episode.side, episode.stint = None, 0
            if chance:
                self.score(user, chance, episode.paid - paid)

    def score(self, user_played: bool, chance: float, total: float) -> None:
        """Take in an episode's return, with the chance on which its player was drawn."""
        surprise = total - self._baseline if self._episodes else 0.0
        lead = surprise / chance if user_played else -surprise / (1 - chance)
        self._episodes += 1
        self._baseline += (total - self._baseline) * max(1 / self._episodes, settings.BASELINE_RATE)
        self._squares += lead**2
        self._largest = max(self._largest, lead**2)
        if self._largest:
            scale = math.sqrt(self._squares + settings.TRUST_CAUTION * self._largest)
            self.trust = min(1.0, max(0.0, self.trust + settings.TRUST_STEP * lead / scale))

    def _choose(self) -> Floats:
        return (self.user if self._side[0] and self.user.listed else self._default).next_strategy()

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self.user.observe_checked(loss, estimated)
        self._default.observe_checked(loss, estimated)
