"""One learner per player, playing each other."""

from typing import Any

import numpy as np

from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.measures.gaps import add_profiles, read_meters
from swap_agents.measures.regret import RegretMeter
from swap_agents.solving.methods.history import CAPACITY, History
from swap_agents.solving.methods.interface import Goal, Reading, Solver, loss_cost, lowest, squares
from swap_agents.solving.methods.players import Players, make_players
from swap_agents.solving.methods.polishing import polish
from swap_agents.storage.state import Saved, keyed, shares

_CHUNK = 256


class SelfPlay(Solver):
    """Keeps the average, the last and the joint play of some players.

    Args:
        form: the one form to read. By default, all three.
        joint: follow the joint play, at a cost of sequences^2 a round.
        players: take the place of the method's own.
    """

    SAVED = Solver.SAVED | keyed(Saved("_total", -1e-6), Saved("_weight", 0), shares("_last"))
    SAVED |= keyed("_history", "_meters", engine="_players")

    def __init__(
        self,
        game: Game,
        method: str,
        options: dict[str, Any],
        *,
        form: str | None = None,
        joint: bool = True,
        players: Players | None = None,
    ) -> None:
        super().__init__(game, method)
        self._form = form
        joint = joint and form in (None, "joint")
        if joint:
            require_numbers(squares(game) + max(game.sequences) ** 2, "Measuring the joint play")
        with self.timed():
            self._players = players or make_players(game, method, options)
        shape = self._players.profile.shape
        self._total, self._last = np.zeros(shape), np.zeros(shape)
        self._weight = 0.0
        # Where rounds are dear and profiles are short, a longer record costs little.
        self._roomy = loss_cost(game) > 100 and self._total.size < 2000
        self._history = History(shape, 4 * CAPACITY if self._roomy else CAPACITY) if joint else None
        self.keeps_history = joint
        self._meters = tuple(map(RegretMeter, game.polytopes)) if joint else ()
        following = loss_cost(game) / 3 + 6e-5 * squares(game)
        self.round_cost = self._players.round_cost + joint * following
        self.read_cost = 40 + 2 * loss_cost(game) + joint * (100 + 4e-3 * squares(game))

    def advance(self, rounds: int) -> None:
        for done in range(0, rounds, _CHUNK):
            played = np.empty((min(_CHUNK, rounds - done), *self._total.shape))
            with self.timed():
                self._players.play(played)
            numbers = np.arange(self.rounds + 1.0, self.rounds + len(played) + 1)
            weights = numbers**self._players.weight_power
            self._total += (weights @ played.reshape(len(played), -1)).reshape(self._total.shape)
            self._weight += sum(weights.tolist())
            self._last = played[-1].copy()
            self.rounds += len(played)
            if self._history is not None:
                self._history.add(weights, played)
            for player, meter in enumerate(self._meters):
                add_profiles(meter, self.game, player, weights, played)

    def read(self) -> Reading | None:
        best = None
        for form, profile in (("average", self._total / self._weight), ("last", self._last)):
            if self._form in (None, form):
                best = lowest(best, self.reading(form, Mixture.of_profile(profile)))
        if self._history is not None:
            payoffs, gaps = read_meters(self._meters)
            self.joint_gap, self.joint_gaps = float(gaps.linear_swap.max()), gaps
            if self._history.complete and (best is None or self.joint_gap < best.gap):
                best = Reading(self.name, "joint", self._history.mixture(), payoffs, gaps)
            elif self._form is None and self._history.about_to_blur:
                best = lowest(best, self.reading("joint", self._history.mixture()))
        return best

    def smoothed(self) -> Reading | None:
        if self._history is None or not (self._roomy and self.rounds) or self._form is not None:
            return None
        return lowest(*(self.reading("joint", self._history.mixture(merged)) for merged in (2, 4)))

    def recover(self, target: float, goal: Goal) -> Reading | None:
        gap = self.joint_gap
        if self._history is None or self._history.complete or gap is None or gap > target:
            return None
        blocks = self.reading("joint", self._history.mixture())
        enough = max(1.01 * gap if gap > goal.tolerance else 0.0, goal.tolerance)
        return blocks if blocks.gap <= enough else lowest(blocks, polish(self, goal, enough))

    def profiles(self) -> Floats:
        stored = [] if self._history is None else [self._history.profiles()]
        return np.concatenate([*stored, [self._total / self._weight, self._last]])
