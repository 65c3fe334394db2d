import numpy as np
import pytest
from references import loaded

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.games.nodes import GameTree, Terminal
from swap_agents.games.normal_form import payoff_tables
from swap_agents.solving.solver import SOLVING_METHODS

# The CFR family need not converge in a general-sum game.
ZERO_SUM = "random_game(actions=3,correlation=-1,seed=4)"
every_method = pytest.mark.parametrize("method", SOLVING_METHODS)


def rescaled(game, scale, shift):
    if game.nodes is None:
        return sa.load_game(payoff_tables(game) * scale + shift)
    nodes = [
        Terminal(tuple(np.multiply(node.payoffs, scale) + shift))
        if isinstance(node, Terminal)
        else node
        for node in game.nodes.nodes
    ]
    return from_game_tree("rescaled", GameTree(game.players, nodes, game.nodes.children), Limits())


@every_method
@pytest.mark.parametrize("name", [ZERO_SUM, "bayesian_game(types=2,actions=3)"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_scales_and_shifts(method, name, scale, shift):
    game, tolerance = loaded(name), 1e-6 if method == "auto" else 0.1
    solution = sa.solve(rescaled(game, scale, shift), method, tolerance * scale, max_rounds=3000)
    gaps = sa.equilibrium_gaps(game, solution.weights, solution.policies)
    assert solution.converged
    assert solution.gaps.linear_swap / scale == pytest.approx(gaps.linear_swap, abs=1e-7)


@every_method
def test_duplicated_actions(method):
    payoffs = payoff_tables(loaded(ZERO_SUM))[:, [0, 0, 1, 2, 2]][:, :, [0, 1, 1, 2]]
    assert sa.solve(payoffs, method, 1e-9 if method == "auto" else 0.1).converged


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_polishing_and_the_program_in_any_range(scale, shift):
    game = loaded("biased_shapley")
    other = rescaled(game, scale, shift)
    best = sa.solve(game, objective="welfare").payoffs.sum()
    found = sa.solve(other, objective="welfare").payoffs
    assert (found - shift).sum() / scale == pytest.approx(best, abs=1e-6)
    assert sa.solve(other, "cfr", 1e-6 * scale, 300, polish=True).converged
