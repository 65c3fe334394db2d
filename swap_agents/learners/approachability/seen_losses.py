"""An inner game over the losses seen so far."""

import numpy as np
from scipy import sparse

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.inner_game import InnerGame
from swap_agents.learners.loss_sets import LossSet
from swap_agents.storage.state import Saved, Stateful, keyed, tally

_CAPACITY = 32


class SeenLosses(Stateful):
    """The hull of the mean loss and a bounded number of others.

    A new loss replaces the one that the inner game's adversary has had least use for.
    """

    SAVED = keyed("game", "_rows", Saved("_uses", 0), tally("_count"))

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
        self._count += 1
        _add(self._rows, self._uses, self._count, loss)

    def record_use(self, adversary: Floats) -> None:
        self._uses += adversary[2:]


@in_place
def _add(rows: Floats, uses: Floats, count: int, loss: Floats) -> None:
    slot = 0
    for other in range(len(uses)):
        uses[other] *= 0.9
        slot = other if uses[other] < uses[slot] else slot
    uses[slot] = 1.0
    for sequence in range(len(loss)):
        for row in range(1, len(rows) if count == 1 else 0):
            rows[row, sequence] = loss[sequence]
        rows[1, sequence] += (loss[sequence] - rows[1, sequence]) / count
        rows[2 + slot, sequence] = loss[sequence]
