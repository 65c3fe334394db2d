"""solve as the meta-solver of OpenSpiel's JPSRO, which itself needs `pip install cvxpy`."""

import pyspiel
from open_spiel.python.algorithms import jpsro

import swap_agents as sa


def most_gini(meta_game, per_player_repeats, ignore_repeats=False):
    """The meta-game has one payoff array per player. Each policy counts once."""
    return sa.solve(meta_game, objective="gini", concept="cce").to_array(), {}


def report(iteration, *state):
    *_, train_gaps, _, _, checkpoint = state
    print(f"iteration {iteration - 1}: CCE gap {sum(train_gaps[-1]):.6f}")
    return checkpoint


jpsro.FLAG_TO_FUNC["swap_agents"] = most_gini
jpsro.run_loop(
    pyspiel.load_game("kuhn_poker"),
    "kuhn_poker",
    iterations=10,
    train_meta_solver="swap_agents",
    eval_meta_solver="swap_agents",
    callback=report,
)
