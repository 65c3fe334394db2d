"""The ways in which a game can end, as far as one player's own moves and return tell them apart."""

from bisect import bisect_left
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats, Indices
from swap_agents.games.game import Game, Terminals

# For each of its endings: the player's last sequence, its return, and the ending's weight.
Signal = tuple[Indices, Floats, Floats]


class Endings:
    """An ending is the terminals that share the player's last sequence and its return.

    Its probability is that of the sequence, times a linear function of the others' play. Endings
    whose functions are proportional ask the same question about the others, and form one signal.

    Attributes:
        terminals: those that chance allows, by ending, with the player's own payoffs.
        exact: whether each signal shows all that matters of the others' play, whatever is played.
    """

    def __init__(self, game: Game, player: int, terminals: Terminals) -> None:
        """Of each terminal's payoffs, only the player's own is given."""
        kept = np.flatnonzero(terminals.chances > 0)
        order = kept[np.lexsort((terminals.payoffs[kept], terminals.sequences[kept, player]))]
        columns: list[Any] = [column[order] for column in terminals]
        sequences, chances, payoffs = self.terminals = Terminals(*columns)
        own, rounding = sequences[:, player], 1e-13 * float(np.abs(payoffs).max())
        self._slack = rounding + 1e-6 * float(np.ptp(payoffs))  # Lets single precision pass.
        firsts = np.flatnonzero(np.append(True, (np.diff(own) > 0) | (np.diff(payoffs) > rounding)))
        self._firsts, self._payoffs = np.append(firsts, len(own)), payoffs[firsts]
        self._by_sequence = np.searchsorted(own[firsts], np.arange(game.sequences[player] + 1))
        # Proportional functions agree at random points, and others almost surely do not.
        random, weights = np.random.default_rng(0), np.add.reduceat(chances, firsts)
        points = random.uniform(0.5, 1.5, (2, game.players, max(game.sequences)))
        points[:, player] = points[:, :, 0] = 1.0
        values = points[:, np.arange(game.players), sequences].prod(axis=2)
        marks = np.add.reduceat(values * chances, firsts, axis=1) / weights
        members = np.argsort(marks[0], kind="stable")
        starts = np.append(True, np.abs(np.diff(marks[:, members])).max(axis=0, initial=0) > 1e-12)
        self._signals = (np.cumsum(starts) - 1)[np.argsort(members)]
        self._bounds = np.append(np.flatnonzero(starts), len(members))
        self._table = own[firsts][members], self._payoffs[members], weights[members]
        # Then the signal's chance is the others' reach of one terminal, for any own strategy.
        tree = game.polytopes[player]
        strategy = tree.repair(random.uniform(1, 2, tree.sequences))
        asked = np.bincount(self._signals, weights * strategy[own[firsts]])
        single = np.abs(values[0] - np.repeat(marks[0], np.diff(self._firsts))).max() <= 1e-12
        self.exact = bool(single and np.abs(asked - 1).max() <= 1e-12)

    def find(self, last: int, total: float) -> int | None:
        """The ending with this last sequence and return, or None if the rules have none."""
        low, high = self._by_sequence[last : last + 2].tolist()
        above = bisect_left(self._payoffs, total, low, high)
        near = range(max(low, above - 1), min(high, above + 1))
        errors = ((abs(self._payoffs.item(each) - total), each) for each in near)
        error, ending = min(errors, default=(np.inf, 0))
        return ending if error <= self._slack else None

    def span(self, ending: int) -> tuple[int, int]:
        """The first of its terminals, and their end."""
        return self._firsts.item(ending), self._firsts.item(ending + 1)

    def signal(self, ending: int) -> Signal:
        first, end = self._bounds[self._signals[ending] :][:2].tolist()
        sequences, payoffs, weights = self._table
        return sequences[first:end], payoffs[first:end], weights[first:end]
