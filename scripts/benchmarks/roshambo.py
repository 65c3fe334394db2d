"""Plays the default bot and two champions against the 43 RoShamBo bots, beside the targets."""

import sys
import time
from pathlib import Path

import pyspiel
from support.targets import Targets

import swap_agents as sa
from swap_agents.reports.tournament import print_tournament, write_tournament

GAME = "repeated_game(stage_game=matrix_rps(),num_repetitions=1000)"
# From the cross-table that OpenSpiel publishes with "Population-based Evaluation in Repeated
# Rock-Paper-Scissors as a Benchmark for Multiagent Reinforcement Learning".
PUBLISHED_RETURNS = {"greenberg": 288.153, "iocainebot": 255.003}


def pass_seconds(name: str) -> float:
    """Through OpenSpiel's own loop, so that no time of our harness pads either side."""
    game, started = pyspiel.load_game(GAME), time.perf_counter()
    for opponent in pyspiel.roshambo_bot_names():
        bot = sa.OpenSpielBot(game, 0) if name == "guarded" else pyspiel.make_roshambo_bot(0, name)
        pyspiel.evaluate_bots(
            game.new_initial_state(), [bot, pyspiel.make_roshambo_bot(1, opponent)], 0
        )
    return time.perf_counter() - started


def run_seconds(workers: int) -> float:
    sa.tournament(GAME, ["guarded"], matches=8, workers=workers)  # Starts the workers.
    started = time.perf_counter()
    sa.tournament(GAME, ["guarded"], "roshambo", matches=8, workers=workers)
    return time.perf_counter() - started


def main() -> int:
    targets, folder = Targets(), Path("results/roshambo")
    folder.mkdir(parents=True, exist_ok=True)
    result = sa.tournament(GAME, ["guarded", *PUBLISHED_RETURNS], "roshambo", matches=30, workers=2)
    print_tournament(result)
    write_tournament(folder, result)
    scores = {each.name: each for each in result.standings}
    targets.add("guarded: return", scores["guarded"].population_return or 0, at_least=305)
    targets.add("guarded: aggregate", scores["guarded"].aggregate or 0, at_least=200)
    for name, published in PUBLISHED_RETURNS.items():
        error = abs((scores[name].population_return or 0) - published)
        targets.add(
            f"{name}: distance from its published return", error, at_most=scores[name].interval
        )
    for name, returns in zip(result.entrants, result.returns, strict=True):
        targets.add(f"{name}: return on the tuning half", returns[::2].mean())
        targets.add(f"{name}: return on the other half", returns[1::2].mean())

    ours, theirs = (min(pass_seconds(name) for _ in range(2)) for name in ("guarded", "greenberg"))
    targets.add("time of a pass over greenberg's", ours / theirs, at_most=5)
    targets.add("speed of two workers over one", run_seconds(1) / run_seconds(2), at_least=1.6)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
