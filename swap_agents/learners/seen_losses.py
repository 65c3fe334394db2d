"""An inner game over the losses seen so far."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.inner_game import InnerGame
from swap_agents.learners.loss_sets import LossSet
from swap_agents.numerics import Floats
from swap_agents.storage.state import Keys, Saved, Stateful, tally

_CAPACITY = 32


class SeenLosses(Stateful):
    """The hull of the mean loss and a bounded number of others.

    A new loss replaces the one that the inner game's adversary has had least use for.
    """

    SAVED: ClassVar[Keys] = {
        "game": Saved("game"),
        "rows": Saved("_rows"),
        "uses": Saved("_uses", 0),
        "count": tally("_count"),
    }

    def __init__(self, coordinates: Coordinates) -> None:
        # Row 0 is the adversary's empty sequence, and row 1 the mean. Every entry is stored.
        generators = sparse.csr_array(np.ones((_CAPACITY + 2, coordinates.polytope.sequences)))
        generators.data[:] = 0.0
        adversary = SequencePolytope.simplex(_CAPACITY + 1)
        self.game = InnerGame(coordinates, LossSet(adversary, generators))
        self._uses = np.zeros(_CAPACITY)
        self._count = 0

    @property
    def _rows(self) -> Floats:
        generators = self.game.losses.generators
        return generators.data.reshape(generators.shape)

    @_rows.setter
    def _rows(self, rows: Floats) -> None:
        self._rows[:] = rows

    def add(self, loss: Floats) -> None:
        rows = self._rows
        self._count += 1
        if self._count == 1:
            rows[1:] = loss
        rows[1] += (loss - rows[1]) / self._count
        self._uses *= 0.9
        slot = int(np.argmin(self._uses))
        rows[2 + slot] = loss
        self._uses[slot] = 1.0

    def record_use(self, adversary: Floats) -> None:
        self._uses += adversary[2:]
