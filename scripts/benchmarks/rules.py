"""Measures the agent that knows the rules, beside the one that does not, and beside its peers.

Name parts to run only those: leduc, dqn, small, tournaments, self_play, building.
"""

import contextlib
import itertools
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
from hostile import in_parallel
from matplotlib.figure import Figure
from open_spiel.python import rl_environment
from open_spiel.python.algorithms import exploitability
from support.hostile_opponents import OPPONENTS, Case, View, load
from support.stock_loops import play_open_spiel
from support.suite import SMALL_GAMES
from support.targets import Targets, run_parts
from support.true_regret import CLASSES, Entrant, Table, play

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.games.mixture import pad
from swap_agents.measures.regret import RegretMeter
from swap_agents.reports.terminal import print_table

EPISODES, SEEDS = 1000, range(4)
FIVE = "fixed", "redrawn every 250", "best response every 200", "best response", "equilibrium"


def leduc_figures(entrant: Entrant, seeds: range) -> Floats:
    """By opponent: the regret over the range, and the mean return."""
    jobs = [(Case("leduc_poker", each, 1), entrant, (EPISODES,), s) for each in FIVE for s in seeds]
    width = load("leduc_poker").payoff_ranges[1]
    runs = [(run[0].regret / width, run[0].mean_return) for run in in_parallel(play, jobs)]
    return np.asarray(np.reshape(runs, (len(FIVE), -1, 2)).mean(axis=1))


def dqn_return(opponent: str, rate: float, decay: int, seed: int) -> float:
    """Against an opponent who does not look at its strategy."""
    from open_spiel.python.pytorch.dqn import DQN

    game = load("leduc_poker")
    table, answers = Table(game, False, seed), OPPONENTS[opponent](View(game, 1, seed))
    early = {"min_buffer_size_to_learn": 64, "batch_size": 64, "learn_every": 4}
    epsilon = {"epsilon_start": 0.5, "epsilon_end": 0.02, "epsilon_decay_duration": decay}
    steps = {"optimizer_str": "adam", "learning_rate": rate, "update_target_network_every": 50}
    agent = DQN(1, 30, 3, (64,), seed=seed, **early, **epsilon, **steps)
    return float(np.mean([table.play([next(answers), agent])[1] for _ in range(EPISODES)]))


def leduc(targets: Targets) -> None:
    """A peer gets the setting with the best mean return on a seed of its own."""
    grid = [("qlearner", size, *ends) for size in (0.1, 0.5) for ends in ((0.3, 0.0), (0.02, 0.02))]
    best = max(grid, key=lambda entrant: leduc_figures(entrant, range(99, 100))[:, 1].mean())
    figures = {name: leduc_figures((name,), SEEDS) for name in CLASSES[:2]}
    figures["QLearner"] = leduc_figures(best, SEEDS)
    rows = [(name, *each[:, 1], each[:, 0].mean()) for name, each in figures.items()]
    print_table("Leduc: mean returns, and the regret over the range", ["", *FIVE, "regret"], rows)
    targets.add("Leduc: mean regret", figures[CLASSES[0]][:, 0].mean(), at_most=0.03)
    targets.add("Leduc: against the best responder", figures[CLASSES[0]][3, 1], at_least=-0.3)


def dqn(targets: Targets) -> None:
    if find_spec("torch") is None:
        print("DQN is left out, since it needs torch.", file=sys.stderr)
        return
    grid = [(rate, decay) for rate in (0.003, 0.02) for decay in (300, 1500)]
    best = max(grid, key=lambda setting: dqn_return("fixed", setting[0], setting[1], 99))
    for opponent in (*FIVE[:2], FIVE[4]):
        returns = [dqn_return(opponent, best[0], best[1], seed) for seed in SEEDS]
        targets.add(f"Leduc: DQN's return against {opponent}", np.mean(returns))


def small_regret(name: str, opponents: str, use_rules: bool, seed: int) -> float:
    """Over the range. Each other player draws a policy, or answers the rest, every so often."""
    game, random = load(name), np.random.default_rng(seed)
    table, meter = Table(game, False, seed), RegretMeter(game.polytopes[0])
    agent = sa.OpenSpielAgent(game, 0, seed, use_rules=use_rules)
    profile, read = (
        [each.uniform() for each in game.polytopes],
        agent.strategy_reader(game.trees[0]),
    )
    assert read is not None
    period = int(opponents.split()[-1]) if "every" in opponents else EPISODES
    for episode in range(EPISODES):
        profile[0] = read()
        for seat, tree in enumerate(game.polytopes if episode % period == 0 else ()):
            if seat and opponents.startswith("best"):
                profile[seat] = tree.minimize(game.profile_loss(seat, pad(profile)))
            elif seat:
                profile[seat] = tree.repair(random.exponential(size=tree.sequences))
        meter.add(game.profile_loss(0, pad(profile)), profile[0])
        table.play([agent, *profile[1:]])
    return float(meter.linear_swap_regret() / game.payoff_ranges[0])


def small(targets: Targets) -> None:
    kinds = *FIVE[:3], "best response every 1"
    jobs = itertools.product(SMALL_GAMES, kinds, (True, False), SEEDS)
    regrets = np.reshape(in_parallel(small_regret, jobs), (-1, 2, len(SEEDS))).mean(axis=2)
    cases = itertools.product(SMALL_GAMES, kinds)
    rows = [(*case, *each) for case, each in zip(cases, regrets, strict=True)]
    print_table("Regret over the range", ["game", "opponents", "rules", "rewards alone"], rows)
    targets.add(
        "small games: with the rules over without", np.divide(*regrets.mean(0)), at_most=0.4
    )
    targets.add("small games: cases in which it is worse", np.sum(regrets[:, 0] > regrets[:, 1]))


def without_rules(game: Any, seat: int, seed: int) -> Any:
    return sa.OpenSpielBot(game, seat, seed, use_rules=False)


def tournaments(targets: Targets) -> None:
    peers = {name: name for name in ("qlearner", "cfr_policy", "random")}
    for game in ("leduc_poker", "kuhn_poker"):
        for label, ours in (("with the rules", "guarded"), ("without", without_rules)):
            entrants: Any = {"ours": ours, **peers}
            result, judged = sa.tournament(game, entrants, workers=2), ours == "guarded"
            place = 1 + [each.name for each in result.standings].index("ours")
            targets.add(f"{game}, {label}: place", place, at_most=1 if judged else None)
            for peer, earned in zip(peers, result.returns[0, 1:], strict=True):
                least = -0.3 if judged and peer == "cfr_policy" else None
                targets.add(f"{game}, {label}: against {peer}", earned, at_least=least)


def nash_convs(name: str, learner: str, marks: list[int], seed: int) -> list[float]:
    """Of the average policy. An iteration of MCCFR plays an episode for each player."""
    env, figures = rl_environment.Environment(name), []
    env.seed(seed)
    ours = learner in CLASSES
    agents = [
        sa.OpenSpielAgent(env, seat, seed, use_rules=learner == CLASSES[0])
        for seat in range(2 * ours)
    ]
    solver = pyspiel.OutcomeSamplingMCCFRSolver(env.game, 0.6 if ours else float(learner), seed)
    for episodes in np.diff([0, *marks]).tolist():
        if ours:
            play_open_spiel(env, agents, episodes)
            view = sa.policy_view(agents, "average")
            figures.append(exploitability.nash_conv(env.game, view, use_cpp_br=True))
        else:
            for _ in range(episodes // 2):
                solver.run_iteration()
            figures.append(pyspiel.nash_conv(env.game, solver.average_policy(), True))
    return figures


def self_play(targets: Targets) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    goals = ("kuhn_poker", 100_000, 0.04), ("leduc_poker", 20_000, 0.7)
    for axes, (name, episodes, most) in zip(figure.subplots(1, 2), goals, strict=True):
        marks = [episodes // each for each in (100, 50, 20, 10, 5, 2, 1)]
        best = min(("0.3", "0.6", "0.9"), key=lambda each: nash_convs(name, each, marks, 99)[-1])
        labels = "ours, with the rules", "ours, from rewards alone", "outcome-sampling MCCFR"
        for label, learner in zip(labels, (*CLASSES[:2], best), strict=True):
            jobs = ((name, learner, marks, seed) for seed in range(2))
            curve = np.mean(in_parallel(nash_convs, jobs), axis=0)
            axes.loglog(marks, curve, marker="o", label=label)
            targets.add(
                f"{name}: {label}", curve[-1], at_most=most if learner == CLASSES[0] else None
            )
        axes.set(title=name, xlabel="episodes", ylabel="NashConv of the average policy")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/self_play.png", dpi=110)


def building(targets: Targets) -> None:
    """Every game that OpenSpiel loads by default, and the largest trees that are kept whole."""
    names = [each.short_name for each in pyspiel.registered_games() if each.default_loadable]
    seconds = {}
    for name in (*names, "kuhn_poker(players=4)", "blotto(coins=14)", "random_game(actions=240)"):
        started = time.perf_counter()
        with contextlib.suppress(ValueError):  # Some have no action or no player to seat.
            sa.OpenSpielAgent(name, 0)
            seconds[name] = time.perf_counter() - started
    slowest = max(seconds, key=lambda name: seconds[name])
    targets.add(
        f"seconds to build, at most, of {len(seconds)}: {slowest}", seconds[slowest], at_most=2
    )


if __name__ == "__main__":
    sys.exit(run_parts(leduc, dqn, small, tournaments, self_play, building))
