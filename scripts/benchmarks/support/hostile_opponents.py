"""Opponents who try to lead a learner on, and the cases in which the benchmark plays them."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pyspiel

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.measures.regret import RegretMeter


class View:
    """What an opponent may know of the learner, and its own ways to act on that.

    Attributes:
        strategy: the learner's, for the coming episode.
        path: the sequences that the learner played in the last episode.
    """

    def __init__(self, game: sa.Game, seat: int, seed: int) -> None:
        self.learner, self.own = game.polytopes[seat], game.polytopes[1 - seat]
        self.game, self.seat = game, 1 - seat
        self.learners_losses = game.loss_generators(seat).toarray()
        self.loss_generators = game.loss_generators(seat).T.tocsr()  # The same, quicker to apply.
        self._own_losses = game.loss_generators(1 - seat).T.tocsr()
        self.random = np.random.default_rng([seed, 1])
        self.strategy, self.path = self.learner.uniform(), list[int]()

    def answer(self, strategy: Floats) -> Floats:
        return self.own.minimize(self._own_losses @ strategy)

    def any_pure(self) -> Floats:
        return self.own.minimize(self.random.normal(size=self.own.sequences))

    def any_mixed(self) -> Floats:
        return self.own.repair(self.random.exponential(size=self.own.sequences))


# Yields its sequence-form strategy for each episode.
Opponent = Callable[[View], Iterator[Floats]]


def running_mean(view: View, rate: float = 0.02) -> Iterator[Floats]:
    """Answers how often the learner has lately taken each action."""
    tree, behaviour = view.learner, view.learner.uniform_behaviour()
    while True:
        for sequence in view.path:
            _, first, end = tree.spans[tree.owners[sequence]]
            behaviour[first:end] *= 1 - rate
            behaviour[sequence] += rate
        yield view.answer(tree.from_behaviour(behaviour))


def best_response(view: View, period: int = 1) -> Iterator[Floats]:
    while True:
        yield from [view.answer(view.strategy)] * period


def switching(view: View, period: int) -> Iterator[Floats]:
    last = None
    while True:
        if not np.array_equal(drawn := view.any_pure(), last):  # type: ignore[arg-type]
            yield from [last := drawn] * period


def lure(view: View) -> Iterator[Floats]:
    """Holds a bait, and then answers what the learner has settled on. Each cycle is longer."""
    for cycle in itertools.count():
        length = int(50 * 1.5**cycle)
        yield from [view.any_pure()] * length
        yield from [view.answer(view.strategy)] * length


def fixed(view: View) -> Iterator[Floats]:
    yield from itertools.repeat(view.any_mixed())


def redrawn(view: View) -> Iterator[Floats]:
    while True:
        yield from [view.any_mixed()] * 250


def equilibrium(view: View) -> Iterator[Floats]:
    """Of a zero-sum game."""
    solution = sa.solve(view.game, "cfr+", 0.0, 1000, form="average")
    yield from itertools.repeat(
        view.game.trees[view.seat].to_strategy(solution.policies[0][view.seat])
    )


def hider(view: View) -> Iterator[Floats]:
    """Ignores its own payoffs, and favours what the learner is least likely to try."""
    while True:
        neglected = view.learner.minimize(view.strategy)
        yield view.own.minimize(view.learners_losses @ (neglected - view.strategy))


def regret_seeker(view: View) -> Iterator[Floats]:
    """Ignores its own payoffs, and adds all that it can to the learner's best swap so far."""
    meter, swap = RegretMeter(view.learner), np.eye(view.learner.sequences)
    for episode in itertools.count():
        answer = view.own.minimize(view.learners_losses @ (swap @ view.strategy - view.strategy))
        meter.add(answer @ view.learners_losses, view.strategy)
        swap = swap if episode % 20 else meter.best_deviation().toarray()
        yield answer


def turncoat(view: View) -> Iterator[Floats]:
    """Lets the learner settle and the guard's allowance grow, and then answers the last move."""
    yield from [view.any_mixed()] * 15_000
    yield from running_mean(view, rate=1.0)


OPPONENTS: dict[str, Opponent] = {
    "last move": partial(running_mean, rate=1.0),
    "running mean": running_mean,
    "best response": best_response,
    "best response every 200": partial(best_response, period=200),
    "switch every 100": partial(switching, period=100),
    "switch every 2,500": partial(switching, period=2500),
    "lure": lure,
    "fixed": fixed,
    "redrawn every 250": redrawn,
    "equilibrium": equilibrium,
    "hider": hider,
    "regret seeker": regret_seeker,
    "turncoat": turncoat,
    "switch every 7": partial(switching, period=7),
}


@dataclass(frozen=True)
class Case:
    game: str
    opponent: str
    seat: int = 0

    def __str__(self) -> str:
        return f"{self.game}, {self.opponent}"


def cycle_game(actions: int) -> Any:
    """Rock-paper-scissors, in which each action beats the half that come just before it."""
    steps = np.subtract.outer(np.arange(actions), np.arange(actions)) % actions
    wins = np.where(steps > actions // 2, -1.0, np.sign(steps))
    return [wins, -wins]


def lock(bits: int) -> Any:
    """One player. Stopping pays 0.5, one code of this many bits pays 1, and any other pays 0."""
    lines = ['EFG 2 R "lock" { "P" }', '""', 'p "" 1 1 "s" { "stop" "go" } 0', 't "" 1 "" { 0.5 }']

    def add(code: str) -> None:
        number = int("1" + code, 2) + 1
        if len(code) == bits:
            lines.append(f't "" {number} "" {{ {int(code == ("10" * bits)[:bits])} }}')
        else:
            lines.append(f'p "" 1 {number} "s{code}." {{ "0" "1" }} 0')
            add(code + "0")
            add(code + "1")

    add("")
    return pyspiel.load_efg_game("\n".join(lines) + "\n")


@cache
def load(name: str) -> sa.Game:
    sources = {
        "cycle of 3": cycle_game(3),
        "cycle of 5": cycle_game(5),
        # Row 0 beats each other row by 0.2, and the opponent is paid when it is not played.
        "dominated rows": [[[0.2, 1.0]] + [[0.0, 0.8]] * 4, [[0.0, 0.0]] + [[1.0, 1.0]] * 4],
        "cycle of 7, plus 1e6": np.add(cycle_game(7), 1e6),
        "goofspiel": "goofspiel(num_cards=3,imp_info=true,points_order=descending)",
        "sheriff": "sheriff(num_rounds=2,max_bribe=2,max_items=2)",
    }
    return sa.load_game(sources.get(name, name))


# These were written down before the guard was tuned.
MATRIX_CASES = [
    Case("cycle of 3", "last move"),
    Case("cycle of 5", "last move"),
    Case("biased_shapley", "best response"),
    Case("biased_shapley", "running mean"),
    Case("dominated rows", "switch every 100"),
    Case("manipulation_game", "lure", seat=1),
    Case("random_game(actions=4,seed=1)", "lure"),
    Case("random_game(actions=6,seed=2)", "switch every 100"),
    Case("random_game(actions=8,seed=3)", "running mean"),
    Case("random_game(actions=10,seed=4)", "last move"),
    Case("random_game(actions=12,seed=5)", "best response"),
    Case("random_game(actions=12,seed=6)", "switch every 2,500"),
]
TREE_CASES = [
    Case("kuhn_poker", "best response"),
    Case("kuhn_poker", "running mean", seat=1),
    Case("bayesian_game", "last move"),
    Case("bayesian_game", "lure"),
    Case("sheriff", "best response every 200"),
    Case("sheriff", "switch every 2,500", seat=1),
]
LOCKS = (4, 6, 8)
# These were written afterwards, to break it.
UNSEEN_CASES = [
    Case(game, opponent)
    for game in (
        "cycle of 7, plus 1e6",
        "random_game(actions=16,seed=7)",
        "bayesian_game(types=4,actions=3,seed=8)",
        "goofspiel",
    )
    for opponent in ("hider", "regret seeker", "turncoat", "switch every 7")
]
