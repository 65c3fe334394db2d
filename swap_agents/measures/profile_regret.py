"""The exact profile swap regret of a history, on sets whose vertices can be listed."""

from typing import Any

import numpy as np
from scipy import sparse

from swap_agents._support.numerics import Floats
from swap_agents._support.programs import Program, ProgramError
from swap_agents.errors import GameError
from swap_agents.sets.positions import lifted, whitening

_MOST_ENTRIES = 5_000_000


def least_decomposed_regret(
    points: Floats, corners: Floats, losses: Floats, plays: Floats
) -> float:
    """The least mean instantaneous regret of any play with the same mean of loss outer strategy.

    That regret is linear in the strategy and convex in the loss. So it is enough to give each
    vertex of the strategies one loss, a weighted sum of the corners of the losses.
    """
    count, kinds = len(points), len(corners)
    if count * kinds * (count + points.shape[1] * corners.shape[1]) > _MOST_ENTRIES:
        raise GameError("There are too many pure strategies for the exact profile swap regret.")
    unit = float(np.abs(corners).max()) or 1.0
    sides = []
    for vertices, seen in ((lifted(points), lifted(plays)), (corners / unit, losses / unit)):
        basis = whitening(vertices)
        sides.append((vertices @ basis.T, seen @ basis.T))
        if not np.allclose(sides[-1][1] @ np.linalg.pinv(basis).T, seen, atol=1e-7):
            raise ValueError("The history has a strategy or a loss from outside its set.")
    (own, played), (theirs, met) = sides
    # The paper's moment holds the mean loss, but not the mean strategy.
    moment = np.append(played.T @ met / len(met), 1.0)
    sums = np.vstack([np.kron(own.T, theirs.T), np.ones(count * kinds)])
    values = points @ corners.T / unit
    gains = sparse.block_diag([row - values for row in values])
    worst = sparse.kron(sparse.eye_array(count), np.ones((count, 1)))
    blocks: list[list[Any]] = [[sparse.csr_array(sums), None], [gains, -worst]]
    rows = sparse.block_array(blocks)
    lowest, highest = (np.append(moment, np.full(count**2, each)) for each in (-np.inf, 0.0))
    costs = np.append(np.zeros(count * kinds), np.ones(count))
    program = Program(rows, lowest, highest, sizes=1.0, balanced=True)
    try:
        return unit * float(costs @ program.minimize(costs).point)
    except ProgramError as error:
        if error.status != "Infeasible":
            raise
        raise ValueError("The history has a strategy or a loss from outside its set.") from None
