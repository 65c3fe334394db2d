"""Gives auto and each single method the same time on games that need seconds."""

import sys
from typing import Any

import numpy as np
from support.suite import LARGE_SUITE
from support.targets import Targets
from threadpoolctl import threadpool_limits

import swap_agents as sa

METHODS: dict[str, dict[str, Any]] = {
    "auto": {},
    "ggm": {"method": "ggm"},
    "simultaneous ggm": {"method": "ggm", "alternating": False},
    "pcfr+": {"method": "pcfr+"},
    "cfr+": {"method": "cfr+"},
}


def main(seconds: float) -> int:
    """A gap is over the payoff range, and counts as 1e-12 if it is less."""
    targets, ratios = Targets(), []
    for options in METHODS.values():  # Compiles.
        sa.solve("random_game(actions=8,players=3)", tolerance=0, time_limit=1, **options)
    for label, name in LARGE_SUITE.items():
        game, gaps = sa.load_game(name), {}
        scale = float(game.payoff_ranges.max())
        for method, options in METHODS.items():
            found = sa.solve(game, tolerance=1e-12 * scale, time_limit=seconds, **options)
            gaps[method] = max(1e-12, float(found.gaps.linear_swap.max()) / scale)
            targets.add(f"{label}: {method} ({found.seconds:.1f} s, {found.stage})", gaps[method])
        auto = gaps.pop("auto")
        targets.add(f"{label}: auto over the best", auto / min(gaps.values()), at_most=1.5)
        ratios.append(auto / min(gaps["ggm"], gaps["simultaneous ggm"]))
    targets.add("auto over GGM, geometric mean", np.exp(np.log(ratios).mean()), at_most=0.1)
    return targets.report()


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 15.0))
