"""Plays each class of agent against hostile opponents in stock loops, and measures true regret.

Name parts to run only those: regret, unseen, sizes, certificates, self_play, manipulation, cost.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from support.hostile_opponents import (
    LOCKS,
    MATRIX_CASES,
    TREE_CASES,
    UNSEEN_CASES,
    Case,
    load,
    lock,
)
from support.stock_loops import timed_return
from support.targets import Targets, run_parts
from support.true_regret import CLASSES, Entrant, Outcome, Table, play, seated

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.learners.approachability import regret_watch
from swap_agents.reports.terminal import print_table

CASES, SEEDS, LENGTHS, LONG = MATRIX_CASES + TREE_CASES, range(2), (5000, 20_000), 50_000
KINDS = {"matrix": slice(len(MATRIX_CASES)), "tree": slice(len(MATRIX_CASES), None)}
# For each kind of case, a baseline gets the setting with the least mean regret on its own seed.
GRIDS: dict[str, list[Entrant]] = {
    "ggm": [("ggm", each) for each in (0.5, 1.0, 2.0)],
    "response": [("response", each) for each in (0.5, 1.0, 2.0)],
    "ggm with the rules": [("ggm", each, True) for each in (0.1, 0.5)],
    "QLearner": [
        ("qlearner", size, *epsilons)
        for size in (0.02, 0.3)
        for epsilons in ((0.05, 0.05), (0.2, 0.02), (0.5, 0.1))
    ],
}


def in_parallel(function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]) -> list[Any]:
    return list(Parallel(2)(delayed(function)(*job) for job in jobs))


def outcomes(
    cases: Sequence[Case], entrant: Entrant, lengths: Sequence[int], seeds: range
) -> list[list[Outcome]]:
    return in_parallel(play, ((case, entrant, lengths, seed) for case in cases for seed in seeds))


@cache
def class_outcomes(name: str) -> list[list[Outcome]]:
    """In a matrix game, PettingZooAgent plays as the agent without its game does."""
    if name == "PettingZoo":
        alike = class_outcomes("without the game")[: len(MATRIX_CASES) * len(SEEDS)]
        return alike + outcomes(TREE_CASES, (name,), LENGTHS, SEEDS)
    return outcomes(CASES, (name,), LENGTHS, SEEDS)


def regrets(cases: Sequence[Case], runs: list[list[Outcome]]) -> Floats:
    """By case and length: the mean over the seeds, as a share of the payoff range."""
    ranges = [[load(case.game).payoff_ranges[case.seat]] for case in cases]
    totals = np.array([[each.regret for each in run] for run in runs])
    return np.asarray(totals.reshape(len(cases), -1, totals.shape[1]).mean(axis=1) / ranges)


def baseline(name: str, cases: Sequence[Case]) -> Floats:
    def measured(entrant: Entrant, episodes: int, seeds: range) -> Floats:
        return regrets(cases, outcomes(cases, entrant, (episodes,), seeds))[:, 0]

    best = min(GRIDS[name], key=lambda entrant: measured(entrant, 10_000, range(99, 100)).mean())
    print(f"The best setting from {cases[0]} on: {best}", file=sys.stderr)
    return measured(best, LENGTHS[1], SEEDS)


def show(cases: Sequence[Case], columns: dict[str, Floats]) -> None:
    rows = [(str(case), *figures) for case, *figures in zip(cases, *columns.values(), strict=True)]
    print_table("Regret over the range, at 20,000 episodes", ["case", *columns], rows)


def regret(targets: Targets) -> None:
    ours = {name: regrets(CASES, class_outcomes(name)) for name in CLASSES}
    columns = {name: figures[:, 1] for name, figures in ours.items()}
    for name in GRIDS:
        columns[name] = np.concatenate([baseline(name, CASES[kind]) for kind in KINDS.values()])
        for label, kind in KINDS.items():
            targets.add(f"{name}: {label} mean", columns[name][kind].mean())
    show(CASES, columns)
    for name, figures in ours.items():
        targets.add(f"{name}: worst matrix case", figures[KINDS["matrix"], 1].max(), at_most=0.06)
        for label, kind in KINDS.items():
            peer = columns["ggm with the rules" if name == CLASSES[0] else "ggm"]
            most = min(peer[kind].mean(), 0.03 if label == "matrix" else 1.0)
            targets.add(f"{name}: {label} mean", figures[kind, 1].mean(), at_most=most)
        high = np.flatnonzero(figures[:, 0] > 0.02)
        cases = [CASES[each] for each in high]
        late = regrets(cases, outcomes(cases, (name,), (LONG,), SEEDS))[:, 0]
        for case, ratio in zip(cases, late / figures[high, 0], strict=True):
            targets.add(f"{name}: {case}: 50,000 over 5,000", ratio, at_most=0.5)


def unseen(targets: Targets) -> None:
    """One seed, since these are to find a failure and not to rank."""
    columns = {
        str(entrant[0]): regrets(
            UNSEEN_CASES, outcomes(UNSEEN_CASES, entrant, LENGTHS[1:2], range(1))
        )[:, 0]
        for entrant in (*((name,) for name in CLASSES), ("ggm", 1.0))
    }
    show(UNSEEN_CASES, columns)
    for name, figures in columns.items():
        targets.add(f"{name}: mean against unseen opponents", figures.mean())
        targets.add(f"{name}: worst against unseen opponents", figures.max())


def sizes(targets: Targets) -> None:
    """Where the guard is late, and where it acts on noise. A bare agent has no inner guard."""
    games = "sheriff", "blotto(coins=8,fields=3)", "liars_dice(dice_sides=3)", "leduc_poker"
    cases = [Case(game, opponent) for game in games for opponent in ("last move", "fixed")]
    columns = {
        label: regrets(
            cases,
            in_parallel(
                run,
                ((case, CLASSES[1:2], LENGTHS[1:2], seed) for case in cases for seed in range(2)),
            ),
        )[:, 0]
        for label, run in (("guarded", play), ("bare", play_bare))
    }
    show(cases, columns)
    for game in games:
        targets.add(f"{game}: leaves", len(load(game).polytopes[0].leaves))


def play_bare(*arguments: Any) -> list[Outcome]:
    with mock.patch.object(regret_watch, "_ALLOWANCE", 1e9):
        return play(*arguments)


def play_lock(bits: int, name: str, seed: int) -> list[Outcome]:
    """With nobody else in the game, every round has the same loss."""
    game = sa.load_game(lock(bits))
    table, tree = Table(game, name == "PettingZoo", seed), game.polytopes[0]
    learner, loss = seated(table, 0, (name,), LENGTHS[-1], seed), game.loss(0, [tree.uniform()])
    regret, total, results = 0.0, 0.0, []
    for episode in range(1, LENGTHS[-1] + 1):
        # Reading a strategy by observations costs a query for each code, and sampling does not.
        expected = -loss @ learner.strategy() if name in CLASSES[:2] else None
        total += (paid := table.play([learner.agent])[0])
        regret += 1 - (paid if expected is None else expected)
        if episode in LENGTHS:
            said = learner.agent.certificate()
            results.append(Outcome(regret / episode, total / episode, 0.0, said))
    return results


def certificates(targets: Targets) -> None:
    highest = [load(case.game).highest_payoffs[case.seat] for case in CASES for _ in SEEDS]  # type: ignore[index]
    highest += [1.0] * len(LOCKS) * len(SEEDS)
    for name in CLASSES:
        locks = in_parallel(play_lock, ((bits, name, seed) for bits in LOCKS for seed in SEEDS))
        truth, cautious, likeliest, coverage, most = np.transpose(
            [
                (
                    each.regret,
                    float(said),
                    said.best_estimate,
                    said.coverage,
                    top - each.mean_return,
                )
                for run, top in zip(class_outcomes(name) + locks, highest, strict=True)
                for each in run
                if (said := each.certificate)
            ]
        )
        low, clear = cautious < truth - 1e-9, truth > 1e-9
        targets.add(f"{name}: cautious at or above the truth", 1 - low.mean(), at_least=0.95)
        targets.add(f"{name}: too low with full coverage", np.mean(low & (coverage == 1)))
        targets.add(f"{name}: above what can be gained", np.sum(cautious > most + 1e-9), at_most=0)
        for label, figures in (("cautious", cautious), ("best estimate", likeliest)):
            for share in (10, 50, 90):
                ratio = np.percentile(figures[clear] / truth[clear], share)
                targets.add(f"{name}: {label} over the truth, percentile {share}", ratio)


def self_play_gap(source: str, name: str, episodes: int, seed: int) -> float:
    """In a matrix game, of the actions that were played. In a tree, the averages' NashConv."""
    game = sa.load_game(source)
    table = Table(game, name == "PettingZoo", seed)
    learners = [seated(table, seat, (name,), episodes, seed) for seat in range(2)]
    counts = np.zeros(game.sequences)
    for _ in range(episodes):
        table.play([each.agent for each in learners])
        counts[table.paths[0][-1], table.paths[1][-1]] += 1
    if len(game.trees[0].states) > 1:
        averages = [
            game.trees[seat].to_policy(learners[seat].strategy("average")) for seat in (0, 1)
        ]
        return float(sa.equilibrium_gaps(game, [1.0], [averages]).coarse.sum())
    cells = np.argwhere(counts)
    profiles = [[{"start": {int(each) - 1: 1.0}} for each in cell] for cell in cells]
    return float(
        sa.equilibrium_gaps(game, counts[counts > 0] / episodes, profiles).linear_swap.max()
    )


def self_play(targets: Targets) -> None:
    goals = ("biased_shapley", 20_000, range(6), 0.05), ("kuhn_poker", 100_000, range(2), 0.06)
    for source, episodes, seeds, most in goals:
        for name in CLASSES:
            gaps = in_parallel(self_play_gap, ((source, name, episodes, seed) for seed in seeds))
            targets.add(f"{name}: {source} in self-play", np.mean(gaps), at_most=most)
            targets.add(f"{name}: {source} in self-play, worst seed", max(gaps))


def manipulator_earns(name: str, episodes: int, switch: int, seed: int) -> float:
    table = Table(load("manipulation_game"), name == "PettingZoo", seed)
    agent, rows = (
        seated(table, 1, (name,), episodes, seed).agent,
        np.array([[1, 1, 0], [1, 0, 1.0]]),
    )
    return (
        sum(table.play([rows[int(each >= switch)], agent])[0] for each in range(episodes))
        / episodes
    )


def manipulation(targets: Targets) -> None:
    """The optimiser changes rows once, at the best of five moments."""
    for name in CLASSES:
        jobs = ((name, 6000, 600 * tenths, seed) for tenths in range(5, 10) for seed in range(4))
        most = np.reshape(in_parallel(manipulator_earns, jobs), (5, -1)).mean(axis=1).max()
        targets.add(f"{name}: the manipulator's best earnings", most, at_most=0)


def cost(targets: Targets) -> None:
    """With no allowance, the remedy has a share in nearly every round."""
    for game, episodes in (
        ("matrix_rps", 5000),
        ("kuhn_poker", 5000),
        ("liars_dice(dice_sides=3)", 2000),
        ("leduc_poker", 500),
    ):

        def ours(seat: int, actions: int, seed: int, game: str = game) -> Any:
            return sa.OpenSpielAgent(game, seat, seed, use_rules=False)

        with mock.patch.multiple(regret_watch, _ALLOWANCE=0.01, _ERRORS=0.0):
            seconds = min(timed_return(game, ours, episodes, seed)[1] for seed in range(2))
        stock = timed_return(game, lambda seat, actions, _: QLearner(seat, actions), episodes, 0)[1]
        targets.add(f"{game}: time with the remedy, over QLearner's", seconds / stock)


if __name__ == "__main__":
    sys.exit(run_parts(regret, unseen, sizes, certificates, self_play, manipulation, cost))
