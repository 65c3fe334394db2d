"""Measures the guard with whole losses, on the suite."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from support.suite import SUITE
from support.targets import Targets

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.games.mixture import pad
from swap_agents.measures.regret import RegretMeter

ROUNDS = 2000


def regret(game: sa.Game, learner: sa.Learner, loss_of: Callable[[Floats], Floats]) -> float:
    """Measured apart from the learner's own certificate."""
    meter = RegretMeter(game.polytopes[0])
    for _ in range(ROUNDS):
        strategy = learner.next_strategy()
        loss = loss_of(strategy)
        learner.observe_loss(loss)
        meter.add(loss, strategy)
    return meter.linear_swap_regret()


def guard_figures(name: str) -> tuple[float, float, int]:
    game, random = sa.load_game(name), np.random.default_rng(0)
    polytope = game.polytopes[0]
    others = [each.repair(random.exponential(size=each.sequences)) for each in game.polytopes]
    fixed = game.loss(0, others)
    worst, best = polytope.best_response(-fixed), polytope.best_response(fixed)

    def guarded(strategy: Floats) -> Any:
        return sa.make_learner(game, 0, proposal=game.trees[0].to_policy(strategy))

    def answered(strategy: Floats) -> Floats:
        profile = [strategy, *others[1:]]
        for player in range(1, game.players):
            profile[player] = game.polytopes[player].best_response(game.loss(player, profile))
        return game.profile_loss(0, pad(profile))

    kept = regret(game, guarded(worst), lambda _: fixed) / float(fixed @ (worst - best))
    unguarded = regret(game, sa.make_learner(game, 0, "response"), answered)
    regret(game, learner := guarded(best), lambda _: fixed)
    return kept, regret(game, guarded(worst), answered) / unguarded, learner.overruled


def self_play(name: str, method: Any) -> tuple[float, float]:
    """The gap of simultaneous joint play, and the seconds."""
    game = sa.load_game(name)
    certify = None if method == "guarded" else False
    learners = [
        sa.make_learner(game, seat, method, certify=certify) for seat in range(game.players)
    ]
    profiles, started = [], time.perf_counter()
    for _ in range(ROUNDS):
        profiles.append([learner.next_strategy() for learner in learners])
        for player, learner in enumerate(learners):
            learner.observe_loss(game.loss(player, profiles[-1]))
    seconds, gaps = time.perf_counter() - started, []
    for player, polytope in enumerate(game.polytopes):
        meter = RegretMeter(polytope)
        for profile in profiles:
            meter.add(game.loss(player, profile), profile[player])
        gaps.append(meter.linear_swap_regret())
    return max(gaps), seconds


def main() -> int:
    targets = Targets()
    self_play("biased_shapley", "guarded")  # Compiles.
    # The first three are the gaps of release 0.1, which had no inner guard.
    for label, most in {
        "kuhn": 8.07e-4,
        "sheriff": 0.0168,
        "leduc": 0.0169,
        "shapley": 0.025,
    }.items():
        (gap, seconds), (bare, bare_seconds) = (
            self_play(SUITE[label][0], method) for method in ("guarded", "pcfr+")
        )
        targets.add(f"{label} self-play: guarded gap", gap, at_most=most)
        targets.add(f"{label} self-play: unguarded gap", bare)
        targets.add(f"{label} self-play: time over unguarded", seconds / bare_seconds)
    figures = Parallel(2)(delayed(guard_figures)(names[0]) for names in SUITE.values())
    for label, (kept, ratio, overruled) in zip(SUITE, figures, strict=True):
        targets.add(f"{label}: share of its regret that the worst keeps", kept, at_most=0.05)
        targets.add(f"{label}: against a best responder, over response's", ratio, at_most=2)
        targets.add(f"{label}: a best response is overruled", overruled, at_most=0)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
