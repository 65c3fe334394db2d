"""The inner game, solved exactly as a linear program."""

import numpy as np
from scipy import sparse

from swap_agents.learners.inner_game import InnerGame, Response
from swap_agents.numerics import Floats
from swap_agents.programs import add_rows, make_solver


def solve_exactly(game: InnerGame, debt: Floats) -> Response | None:
    """An equilibrium of the inner game, or None if the LP solver finds none.

    Minimises the dual of the adversary's best response, over x and one value per information set
    of the adversary. The multipliers of the inequalities are the adversary's strategy.
    """
    own, other = game.coordinates.polytope, game.losses.adversary
    values = len(other.parents) + 1
    payoffs = game.matrix(debt)
    payoffs /= np.abs(payoffs).max() or 1.0
    rows = sparse.block_array(
        [[sparse.csr_array(-payoffs), other.constraints.T], [own.constraints, None]], format="csr"
    )
    masses = np.eye(1, len(own.parents) + 1)[0]

    solver = make_solver()
    lowest = np.concatenate([np.zeros(own.sequences), np.full(values, -np.inf)])
    solver.addVars(len(lowest), lowest, np.full(len(lowest), np.inf))
    solver.changeColCost(own.sequences, 1.0)
    add_rows(
        solver,
        rows,
        np.concatenate([np.zeros(other.sequences), masses]),
        np.concatenate([np.full(other.sequences, np.inf), masses]),
    )
    solver.run()
    solution = solver.getSolution()
    if not (solution.value_valid and solution.dual_valid):
        return None
    strategy = own.repair(np.array(solution.col_value[: own.sequences]))
    adversary = other.repair(np.array(solution.row_dual[: other.sequences]))
    return game.evaluate(debt, strategy, adversary)
