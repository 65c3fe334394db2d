"""Large matrix games against GGM, and the Gini objective against OpenSpiel's jpsro.

Name some of race, large and gini to run only those. The last needs cvxpy and cvxopt.
"""

import math
import sys
from functools import partial

import numpy as np
from solving import GGM_VARIANTS, timed
from support.targets import Targets, run_parts
from threadpoolctl import threadpool_limits

import swap_agents as sa
from swap_agents.games.normal_form import payoff_tables
from swap_agents.solving.methods.descent import Descent


def race(targets: Targets) -> None:
    """GGM gets the fastest of its variants."""
    for correlation in (-0.7, -0.9, -0.99):
        game = sa.load_game(f"random_game(actions=300,correlation={correlation})")
        scale, theirs = game.payoff_ranges.max(), 20.0
        ours, solution = timed(partial(sa.solve, game, tolerance=1e-8 * scale))
        for variant in GGM_VARIANTS:
            run = partial(sa.solve, game, "ggm", 1e-4 * scale, time_limit=theirs, **variant)
            seconds, found = timed(run)
            theirs = min(theirs, seconds if found.converged else math.inf)
        name = f"300 x 300, correlation {correlation}"
        targets.add(f"{name}: auto's gap", solution.gaps.linear_swap.max() / scale, at_most=1e-8)
        targets.add(f"{name}: auto's seconds to 1e-8", ours)
        targets.add(f"{name}: GGM's seconds to 1e-4, or 20", theirs)
        targets.add(f"{name}: auto over GGM", ours / theirs, at_most=1)


def large(targets: Targets) -> None:
    for name in ("random_game(actions=1000)", "random_game(actions=100,players=3)"):
        game = sa.load_game(name)
        scale = game.payoff_ranges.max()
        ours, theirs = (
            sa.solve(game, each, 1e-8 * scale, time_limit=30) for each in ("auto", "ggm")
        )
        gaps = [float(each.gaps.linear_swap.max() / scale) for each in (ours, theirs)]
        targets.add(f"{name}: GGM's gap ({theirs.seconds:.1f} s)", gaps[1])
        most = max(1e-8, gaps[1] / 10)
        targets.add(f"{name}: auto's gap ({ours.seconds:.2f} s)", gaps[0], at_most=most)
    descent = Descent(sa.load_game("random_game(actions=1000,correlation=-0.999)"))
    descent.advance(1)
    matrix = np.ones((1000, 1000), np.float32)
    products = 4 * timed(lambda: matrix @ matrix)[0]
    rounds = timed(lambda: descent.advance(20), repeats=1)[0] / 20
    targets.add("1,000 x 1,000: a round of descent over its four products", rounds / products)


def gini(targets: Targets) -> None:
    from open_spiel.python.algorithms import jpsro

    for correlation, concept in ((-0.7, "ce"), (-0.7, "cce"), (-1, "ce")):
        tables = payoff_tables(sa.load_game(f"random_game(correlation={correlation})"))
        ours, found = timed(partial(sa.solve, tables, objective="gini", concept=concept))  # type: ignore[arg-type]
        meta_solver = partial(jpsro.FLAG_TO_FUNC[f"mg{concept}"], ignore_repeats=True)
        theirs, (joint, _) = timed(partial(meta_solver, tables, [np.ones(30)] * 2))
        name = f"30 x 30, correlation {correlation}, {concept}"
        targets.add(f"{name}: our seconds", ours)
        targets.add(f"{name}: jpsro's seconds", theirs)
        targets.add(f"{name}: speed-up", theirs / ours, at_least=10 if correlation > -1 else None)
        targets.add(f"{name}: largest difference", np.abs(found.to_array() - joint).max())


if __name__ == "__main__":
    with threadpool_limits(1):
        for method in ("auto", "ggm"):  # Compiles.
            sa.solve("random_game(actions=100,players=2)", method, time_limit=0.5)
        sys.exit(run_parts(race, large, gini))
