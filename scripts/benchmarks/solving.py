"""Measures the solvers against their targets on one thread, and exits with 1 if one is missed."""

import math
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import pyspiel
from support.suite import SUITE
from support.targets import Targets
from threadpoolctl import threadpool_limits

import swap_agents as sa
from swap_agents.games.mixture import Mixture
from swap_agents.measures.gaps import add_profiles, read_meters
from swap_agents.measures.regret import RegretMeter
from swap_agents.reports.terminal import print_table
from swap_agents.solving.comparison import trace
from swap_agents.solving.methods.self_play import SelfPlay

# Naming a form spares GGM the cost of following the joint play.
GGM_VARIANTS: list[dict[str, Any]] = [
    {},
    {"form": "average"},
    {"form": "last"},
    {"alternating": False},
]


def timed(work: Callable[[], Any], repeats: int = 15) -> tuple[float, Any]:
    """The least of several times, or of as many as fit in a second."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 1:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def race(game: sa.Game) -> tuple[float, float, float, str]:
    """Seconds to the target for auto, for GGM's fastest variant, and for GGM's rounds alone."""
    tolerance = 1e-4 * game.payoff_ranges.max()
    ours, solution = timed(partial(sa.solve, game, tolerance=tolerance))
    theirs = 60.0
    for variant in GGM_VARIANTS:
        limit = 1.5 * theirs
        seconds, found = timed(
            partial(sa.solve, game, "ggm", tolerance, time_limit=limit, **variant)
        )
        theirs = min(theirs, seconds if found.converged else math.inf)
    run = SelfPlay(game, "ggm", {})
    while run.learning_seconds < theirs:
        run.advance(1 + run.rounds // 10)
        reading = run.read()
        if min(math.inf if reading is None else reading.gap, run.joint_gap or 0) <= tolerance:
            break
    bare, _ = timed(lambda: SelfPlay(game, "ggm", {}, joint=False).advance(run.rounds))
    return (ours if solution.converged else math.inf), theirs, min(bare, theirs), solution.stage


def auto_against_ggm(targets: Targets) -> None:
    rows = []
    for family, names in SUITE.items():
        games = [sa.load_game(name) for name in names]
        *times, stages = zip(*map(race, games), strict=True)
        ours, theirs, bare = map(geometric_mean, times)
        worst = min(other / own for own, other in zip(times[0], times[1], strict=True))
        stage = ", ".join(sorted(set(stages)))
        rows.append((family, stage, 1e3 * ours, 1e3 * theirs, theirs / ours, bare / ours, worst))
        tight = 1e-6 if family == "random_30" else 1e-8
        if family.startswith(("kuhn", "sheriff", "battleship", "random")):
            gap = max(sa.solve(game, tolerance=tight).gaps.linear_swap.max() for game in games)
            targets.add(f"auto's gap on {family}", gap, at_most=tight)
    headers = ["game", "stage", "auto ms", "GGM ms", "ratio", "rounds alone", "least ratio"]
    print_table("Time to 1e-4 of the payoff range", headers, rows)
    targets.add(
        "speed-up over GGM, geometric mean", geometric_mean(row[4] for row in rows), at_least=10
    )
    targets.add("speed-up over GGM's rounds alone", geometric_mean(row[5] for row in rows))
    targets.add("least speed-up", min(row[6] for row in rows), at_least=0.5)


def corrective_against_ggm(targets: Targets) -> None:
    for family, most in [("kuhn", 2e-4), ("kuhn_3", 2e-4), ("goofspiel", 3e-3), ("sheriff", 5e-2)]:
        game = sa.load_game(SUITE[family][0])
        gap = sa.solve(game, "corrective", 0, 1000).gaps.linear_swap.max()
        targets.add(f"{family}, 1,000 rounds: corrective", gap, at_most=most)
        for alternating in (False, True):
            last = list(trace(game, "ggm", 1000, alternating=alternating))[-1]
            name = "alternating" if alternating else "simultaneous"
            targets.add(
                f"{family}, 1,000 rounds: {name} GGM's joint play", last.joint_linear_swap_gap or 0
            )


def response_round(game: sa.Game, rounds: int) -> tuple[float, float]:
    """Seconds a round, and the most bytes held."""
    tracemalloc.start()
    run = SelfPlay(game, "response", {}, joint=False)
    run.advance(2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return timed(lambda: run.advance(rounds), repeats=1)[0] / rounds, peak


def exact_gap_seconds(game: sa.Game) -> float:
    """For a mixture, since a single profile needs only best responses."""
    profiles = Mixture.uniform(game).profiles.repeat(2, axis=0)
    meters = [RegretMeter(polytope) for polytope in game.polytopes]
    for player, meter in enumerate(meters):
        add_profiles(meter, game, player, profiles[:, 0, 0], profiles)
    return timed(lambda: read_meters(meters))[0]


def large_games(targets: Targets) -> None:
    source = pyspiel.load_game("leduc_poker")
    leduc, sheriff = sa.load_game(source), sa.load_game("sheriff")
    solver = pyspiel.CFRPlusSolver(source)
    iteration, _ = timed(solver.evaluate_and_update_policy)
    run = SelfPlay(leduc, "cfr+", {}, joint=False)
    ours = timed(lambda: run.advance(200))[0] / 200
    targets.add("Leduc: OpenSpiel's CFR+ iteration over ours", iteration / ours, at_least=30)
    targets.add(
        "Leduc: a response round over that iteration",
        response_round(leduc, 500)[0] / iteration,
        at_most=2,
    )
    nash_conv, _ = timed(partial(pyspiel.nash_conv, source, solver.average_policy()))
    targets.add(
        "Leduc: the exact gap over nash_conv", exact_gap_seconds(leduc) / nash_conv, at_most=0.25
    )

    size = sheriff.payoff_ranges.max()
    gap = sa.solve(sheriff, tolerance=1e-3 * size).gaps.linear_swap.max()
    targets.add("default Sheriff: auto's gap over the range", gap / size, at_most=1e-3)
    sa.solve(sheriff, "response", max_rounds=3)
    growth = sum(count**2 for count in sheriff.sequences) / sum(
        count**2 for count in leduc.sequences
    )
    small, large = response_round(leduc, 10), response_round(sheriff, 10)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    targets.add("default Sheriff: peak GB", gigabytes, at_most=6)
    autos = [
        timed(partial(sa.solve, each, tolerance=1e-3 * each.payoff_ranges.max()))[0]
        for each in (leduc, sheriff)
    ]
    for name, ratio in [
        ("auto's time", autos[1] / autos[0]),
        ("a response round's time", large[0] / small[0]),
        ("the response learners' memory", large[1] / small[1]),
        ("the exact gap's time", exact_gap_seconds(sheriff) / exact_gap_seconds(leduc)),
    ]:
        targets.add(
            f"growth from Leduc to Sheriff over that of d^2: {name}", ratio / growth, at_most=1
        )


def start_up(targets: Targets) -> None:
    def python(*arguments: str) -> str:
        return subprocess.check_output([sys.executable, *arguments], text=True)

    ratio = (
        timed(lambda: python("-m", "swap_agents", "--help"))[0]
        / timed(lambda: python("-c", "import numpy"))[0]
    )
    targets.add("--help over importing numpy", ratio, at_most=2)
    program = (
        "import swap_agents as sa; from numba.core import event\n"
        "with event.install_recorder('numba:run_pass') as passes:\n"
        "    sa.solve('kuhn_poker(players=3)')\n"
        "print(len(passes.buffer))"
    )
    targets.add("compiler passes in a second process", int(python("-c", program)), at_most=0)


def main() -> int:
    targets = Targets()
    for method in ("auto", "ggm", "response"):  # Loads the compiled code.
        for name in ("kuhn_poker", "kuhn_poker(players=3)"):
            sa.solve(name, method, max_rounds=50)
    for part in (auto_against_ggm, corrective_against_ggm, large_games, start_up):
        part(targets)
    return targets.report()


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
