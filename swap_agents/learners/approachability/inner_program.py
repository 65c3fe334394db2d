"""The inner game, solved exactly as a linear program."""

import numpy as np
from scipy import sparse

from swap_agents._support.numerics import Floats
from swap_agents._support.programs import Program, ProgramError
from swap_agents.learners.approachability.inner_game import InnerGame, Response


def solve_exactly(game: InnerGame, residual: Floats) -> Response | None:
    """An equilibrium of the inner game, or None if the LP solver finds none.

    Minimises the dual of the adversary's best response, over x and one value per information set
    of the adversary. The multipliers of the inequalities are the adversary's strategy.
    """
    own, other = game.coordinates.polytope, game.losses.adversary
    values = len(other.parents) + 1
    payoffs = game.matrix(residual)
    payoffs /= np.abs(payoffs).max() or 1.0
    rows = sparse.block_array(
        [[sparse.csr_array(-payoffs), other.constraints.T], [own.constraints, None]], format="csr"
    )
    masses = np.eye(1, len(own.parents) + 1)[0]

    least = np.concatenate([np.zeros(own.sequences), np.full(values, -np.inf)])
    lowest = np.concatenate([np.zeros(other.sequences), masses])
    highest = np.concatenate([np.full(other.sequences, np.inf), masses])
    try:
        program = Program(rows, lowest, highest, least, sizes=1.0)
        optimum = program.minimize(np.eye(1, len(least), own.sequences)[0])
    except ProgramError:
        return None
    strategy = own.repair(optimum.point[: own.sequences])
    adversary = other.repair(optimum.prices[: other.sequences])
    return game.evaluate(residual, strategy, adversary)
