"""Sets of losses, each a linear image of a sequence-form polytope.

One shape for all of them lets one inner solver serve them all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from swap_agents.games.game import Game
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.triggers import children


@dataclass(frozen=True, eq=False)
class LossSet:
    """The losses y @ generators, for y in the adversary's polytope."""

    adversary: SequencePolytope
    generators: sparse.csr_array


def game_losses(game: Game, player: int, unit: float) -> LossSet:
    """Exactly the losses that one opponent, or none, can cause, in this unit."""
    adversary = game.polytopes[1 - player] if game.players == 2 else SequencePolytope([], [])
    return LossSet(adversary, game.loss_generators(player) * (1 / unit))


def polar_losses(polytope: SequencePolytope, radius: float) -> LossSet:
    """The paper's loss set: all losses with |loss @ x| <= radius on the polytope.

    Its adversary mirrors the player. It picks an information set where the player would observe
    one, observes the action where the player would pick it, and picks a sign at each leaf.
    """
    offsets, below = children(polytope)
    reached_by = np.zeros(polytope.sequences, dtype=np.int64)
    sizes, rows = [], []
    first = 1
    for nodes in np.split(below, offsets[1:-1]):
        for offset, node in enumerate(nodes):
            reached_by[polytope.starts[node] : polytope.starts[node + 1]] = first + offset
        if not len(nodes):
            rows += [first, first + 1]
        sizes.append(len(nodes) or 2)
        first += sizes[-1]
    signs = np.tile([radius, -radius], len(polytope.leaves))
    cells = rows, np.repeat(polytope.leaves, 2)
    generators = sparse.csr_array((signs, cells), shape=(first, polytope.sequences))
    return LossSet(SequencePolytope(reached_by, sizes), generators)
