"""Measures the default agent in games too large for a whole tree, beside OpenSpiel's QLearner.

Name parts to run only those: memory, named, familiar, held_out, alone, petting_zoo, examples,
search.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pettingzoo
import pyspiel
from joblib import Parallel, delayed
from open_spiel.python import rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from support.solo_tasks import frozen_lake, tit_for_tat
from support.stock_loops import (
    FixedOpponent,
    Maker,
    play_open_spiel,
    play_petting_zoo,
    qlearner_grid,
    timed_return,
)
from support.suite import FAMILIAR_GAMES, HELD_OUT_GAMES
from support.targets import Targets, run_parts

import swap_agents as sa

EPISODES, SEEDS = 3000, range(3)
NAMED = {"tic_tac_toe": 0.85, "connect_four": 0.58, "liars_dice": 0.62, "phantom_ttt": 0.80}


def ours(game: str, seat: int, actions: int, seed: int) -> Any:
    return sa.OpenSpielAgent(game, seat, seed)


def stock(seat: int, actions: int, seed: int) -> Any:
    return QLearner(seat, actions)


def tuned_returns(game: str) -> dict[str, float]:
    """The QLearner's settings are chosen on a seed of their own."""
    env = rl_environment.Environment(game)
    play_open_spiel(env, [FixedOpponent(seat, 0) for seat in range(env.num_players)], 1)
    grid = qlearner_grid(EPISODES * (1 + env.get_state.move_number() // (1 + env.num_players)))
    best = max(grid, key=lambda name: timed_return(game, grid[name], EPISODES, 99)[0])
    makers: dict[str, Maker] = {"ours": partial(ours, game), "stock": stock, "tuned": grid[best]}
    return {
        name: float(np.mean([timed_return(game, make, EPISODES, seed)[0] for seed in SEEDS]))
        for name, make in makers.items()
    }


def named(targets: Targets) -> None:
    timed_return("connect_four", partial(ours, "connect_four"), 600, 0)  # Loads compiled code.
    for game, least in NAMED.items():
        makers = partial(ours, game), stock
        runs = np.array(
            [[timed_return(game, make, EPISODES, seed) for make in makers] for seed in range(5)]
        )
        (mean, seconds), (their_mean, their_seconds) = runs.mean(axis=0)
        targets.add(f"{game}: our return", mean, at_least=least)
        targets.add(f"{game}: QLearner's", their_mean)
        targets.add(f"{game}: time ratio", seconds / their_seconds, at_most=3)


def beside_qlearners(targets: Targets, games: tuple[str, ...], least: int | None) -> None:
    results = Parallel(2)(delayed(tuned_returns)(game) for game in games)
    for game, returns in zip(games, results, strict=True):
        for name, value in returns.items():
            targets.add(f"{game}: {name}", value)
    wins = sum(returns["ours"] == max(returns.values()) for returns in results)
    targets.add("of these games, those in which we earn most", wins, at_least=least)


def familiar(targets: Targets) -> None:
    beside_qlearners(targets, FAMILIAR_GAMES, None)


def held_out(targets: Targets) -> None:
    beside_qlearners(targets, HELD_OUT_GAMES, 9)


def alone(targets: Targets) -> None:
    for task, least in ((frozen_lake, 0.6), (tit_for_tat, 2.5)):
        figures = Parallel(2)(delayed(task)(seed) for seed in SEEDS)
        targets.add(task.__name__, np.mean(figures), at_least=least)


def late_return(name: str, seed: int) -> float:
    env = pettingzoo.make("aec", f"classic/{name}")
    agents = {env.possible_agents[0]: sa.PettingZooAgent(env, env.possible_agents[0], seed)}
    return float(play_petting_zoo(env, agents, range(5000 * seed, 5000 * (seed + 1)))[4000:].mean())


def petting_zoo(targets: Targets) -> None:
    for name, least in {"tictactoe-v3": 0.92, "connect_four-v3": 0.65}.items():
        returns = Parallel(2)(delayed(late_return)(name, seed) for seed in range(4))
        targets.add(f"classic/{name}: return", np.mean(returns), at_least=least)


def self_taught(make: Callable[..., Any], seed: int) -> list[Any]:
    env = rl_environment.Environment("tic_tac_toe")
    np.random.seed(seed)  # noqa: NPY002
    options = {} if make is QLearner else {"seed": seed}
    agents = [make(player_id=seat, num_actions=9, **options) for seat in range(2)]
    play_open_spiel(env, agents, 50_000)
    return agents


def examples(targets: Targets) -> None:
    """Self-play as in OpenSpiel's two tic-tac-toe examples, and then their evaluations."""
    env, rows = rl_environment.Environment("tic_tac_toe"), []
    for seed in SEEDS:
        kinds = sa.OpenSpielAgent, QLearner
        us, them = Parallel(2)(delayed(self_taught)(kind, seed) for kind in kinds)
        row = []
        for seat in range(2):
            randoms = [FixedOpponent(each, seed) for each in range(2)]
            for pair, others in ((us, randoms), (them, randoms), (us, them)):
                agents = [pair[each] if each == seat else others[each] for each in range(2)]
                returns = play_open_spiel(env, agents, 5000, is_evaluation=True)[:, seat]
                row.append(returns.mean() if others is them else np.mean(returns > 0))
        rows.append(row)
    means = np.mean(rows, axis=0).reshape(2, 3)
    for seat, (wins, their_wins, duel) in enumerate(means):
        targets.add(f"self-taught, seat {seat}: our wins against random play", wins)
        targets.add(f"self-taught, seat {seat}: QLearner's", their_wins)
        targets.add(f"self-taught, seat {seat}: our return against that QLearner", duel)
    targets.add(
        "self-taught: our wins, both seats", means[:, 0].mean(), at_least=means[:, 1].mean()
    )


def against_search(seed: int) -> tuple[float, float, float]:
    """The episodes in 90 s of self-play, and then the shares of games won and lost against MCTS."""
    game, episodes = pyspiel.load_game("connect_four"), 0
    ours = [sa.OpenSpielBot(game, seat, seed) for seat in range(2)]
    end = time.process_time() + 90
    while time.process_time() < end:
        result = pyspiel.evaluate_bots(game.new_initial_state(), ours, episodes := episodes + 1)
        for bot in ours:
            bot.inform_result(result)
    rollouts, returns = pyspiel.RandomRolloutEvaluator(1, seed), []
    searcher = pyspiel.MCTSBot(game, rollouts, 2.0, 20, 100, True, seed, False)
    for seat, bot in enumerate(ours):
        bot.is_evaluation, bots = True, [searcher, bot] if seat else [bot, searcher]
        for _ in range(250):
            returns.append(pyspiel.evaluate_bots(game.new_initial_state(), bots, seed)[seat])
    return episodes, returns.count(1) / 500, returns.count(-1) / 500


def search(targets: Targets) -> None:
    figures = np.mean(Parallel(2)(delayed(against_search)(seed) for seed in range(2)), axis=0)
    for name, figure in zip(("episodes", "won", "lost"), figures, strict=True):
        targets.add(f"connect_four against MCTS with 20 simulations: {name}", figure)


def memory(targets: Targets) -> None:
    command = [sys.executable, __file__, "--peak"]
    subprocess.check_output([*command, "3000"])  # The compiler's own memory is not counted.
    peak = subprocess.check_output([*command, "50000"], text=True)
    targets.add("MB over 50,000 episodes of connect_four", float(peak), at_most=400)


def peak_megabytes(episodes: int) -> float:
    env = rl_environment.Environment("connect_four")
    agent = sa.OpenSpielAgent(env, 0)
    play_open_spiel(env, [agent, FixedOpponent(1, 0)], episodes)
    print(agent.certificate(), file=sys.stderr)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peak"]:
        print(peak_megabytes(int(sys.argv[2])))
        sys.exit(0)
    # Memory comes first, since a child's peak starts from its parent's.
    sys.exit(run_parts(memory, named, familiar, held_out, alone, petting_zoo, examples, search))
