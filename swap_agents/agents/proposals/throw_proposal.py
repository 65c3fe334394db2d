"""The default proposal in a repeated matrix game. It knows the payoffs and nothing else."""

import numpy as np

from swap_agents._support.numerics import Floats, Indices
from swap_agents.adapters.turns import Turn
from swap_agents.agents import settings
from swap_agents.agents.episodes import Episode, Move
from swap_agents.agents.proposals import forecasts
from swap_agents.agents.proposals.protocol import Proposal
from swap_agents.games.game import Game
from swap_agents.games.normal_form import payoff_tables
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.learners.interface import Rule
from swap_agents.storage.state import Saved, Snapshot, Stateful, keyed, tally

# How much a forecast counts a throw of each age.
_FADES = np.array([1.0, settings.FADE]) ** np.arange(settings.WINDOW)[:, np.newaxis]
_RATES = np.array(settings.FORECAST_RATES)[:, np.newaxis]


class _Past(Stateful):
    """The latest throws in one env, newest first, and how far back each matches the present."""

    SAVED = keyed(tally("throws"), tally("matches"), rounds=tally("count"))

    def __init__(self) -> None:
        self.throws = np.zeros((settings.WINDOW, 2), dtype=np.int64)
        self.matches = np.zeros((settings.WINDOW, forecasts.VIEWS), dtype=np.int64)
        self.count = 0


class ThrowProposal(Proposal):
    """Three layers: advisers, judges of the advisers, and exponential weights over the judges.

    An adviser answers one forecast of the next throw. A judge is a regression on their advice,
    the best of them so far, predictive CFR+, or uniform play.
    """

    SAVED = Rule.SAVED | keyed("_scores", Saved("_weights", 0), "_standings", "_plain")

    def __init__(self, game: Game, player: int) -> None:
        super().__init__(game.polytopes[player])
        self._player = player
        halves = game.payoff_ranges / 2
        tables = payoff_tables(game)
        tables = (tables.T / np.where(halves, halves, 1.0)).T.copy()
        self._shape = tuple(np.delete(tables.shape[1:], player).tolist())
        actions = tables.shape[1 + player]
        tables = np.moveaxis(tables, 1 + player, 1).reshape(game.players, actions, -1)
        self._mine = np.ascontiguousarray(tables[player] - tables[player].mean(axis=0))
        # Several opponents are second-guessed as one team.
        self._theirs = np.ascontiguousarray(np.delete(tables, player, axis=0).sum(axis=0).T)
        self._env: int | str = 0
        self._pasts: dict[int | str, _Past] = {0: _Past()}
        self._plain = CFRLearner(self.polytope, plus=True, predictive=True, certify=False)
        self._weights = np.zeros((len(_RATES), len(self._advise())))
        self._standings = np.zeros(len(self._weights) + 3)
        self._scores = np.zeros(self._weights.shape[1])
        self._advisable = np.vstack([self._mine, 0 * self._mine[0]])  # Advice of -1 gains nothing.
        self._pure = np.hstack([np.ones((actions, 1)), np.eye(actions)])
        self._judges = np.tile(self.polytope.uniform(), (len(self._standings), 1))
        self._throw = 0, 0

    def snapshot(self) -> Snapshot:
        pasts = [[env, past.snapshot()] for env, past in self._pasts.items()]
        return {**super().snapshot(), "env": self._env, "pasts": pasts}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        # Version 1 held one past, among the other keys.
        self._env, self._pasts = saved.get("env", 0), {}
        for env, record in saved.get("pasts", [[0, saved]]):
            self._pasts[env] = past = _Past()
            past.restore(record)
            if not (past.throws < self._mine.shape).all():
                raise ValueError("its past throws do not fit the game")
        self._choose()

    def attend(self, episode: Episode, move: Move | None = None, turn: Turn | None = None) -> bool:
        """Each env has its own past throws to forecast from."""
        if episode.env == self._env:
            return False
        if episode.env not in self._pasts:
            self._pasts[episode.env] = _Past()
        self._env, self._chosen = episode.env, False
        return True

    def see(self, episode: Episode, loss: Floats) -> None:
        self.attend(episode)
        others, symbol = list(episode.throw or ()), 0
        own = others.pop(self._player)
        for action, count in zip(others, self._shape, strict=True):
            symbol = symbol * count + action
        self._throw = own, symbol

    def _advise(self) -> Indices:
        past = self._pasts[self._env]
        own, theirs = (
            forecasts.forecast(past.throws, past.matches, past.count, _FADES, side, width)
            for side, width in enumerate(self._mine.shape)
        )
        return forecasts.advise(theirs, own, self._mine, self._theirs)

    def _choose(self) -> Floats:
        # What each adviser would gain against each of their symbols.
        self._gains = self._advisable.take(advice := self._advise(), axis=0)
        self._odds = _softmax(self._weights @ self._gains)
        self._judges[:-3] = self._pure.take((self._odds @ self._mine.T).argmax(axis=1), axis=0)
        self._judges[-3] = self._pure[advice[np.where(advice < 0, -np.inf, self._scores).argmax()]]
        self._judges[-2] = self._plain.next_strategy()
        return _softmax(settings.JUDGE_SHARPNESS * self._standings) @ self._judges

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        own, symbol = self._throw
        # One step of logistic regression, in which no weight goes below 0.
        slopes = self._gains[:, symbol] - self._odds @ self._gains.T
        self._weights = np.maximum(self._weights + _RATES * slopes, 0.0)
        self._scores = settings.JUDGE_MEMORY * self._scores + self._gains[:, symbol]
        self._standings *= settings.JUDGE_MEMORY
        self._standings += self._judges[:, 1:] @ self._mine[:, symbol]
        past = self._pasts[self._env]
        forecasts.record_throw(past.throws, past.matches, past.count, own, symbol)
        past.count += 1
        self._plain.observe_checked(loss, estimated)


def _softmax(logits: Floats) -> Floats:
    weights = np.exp(logits - np.maximum.reduce(logits, axis=-1, keepdims=True))
    return np.asarray(weights / np.add.reduce(weights, axis=-1, keepdims=True))
