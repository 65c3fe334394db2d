"""Switches each of the agents' settings off in turn, and measures what it is there for.

Name settings to run only those. Each needs a process of its own, since some are compiled in.
"""

import contextlib
import ctypes
import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pyspiel
from hostile import self_play_gap
from joblib import Parallel, delayed
from large_games import self_taught
from open_spiel.python import rl_agent, rl_environment
from rules import small_regret
from support import solo_tasks
from support.hostile_opponents import Case, load
from support.stock_loops import FixedOpponent, play_open_spiel, timed_return
from support.true_regret import Outcome, play

import swap_agents as sa
from swap_agents._support.compile_cache import SourceCache
from swap_agents.agents import settings
from swap_agents.learners.approachability import regret_watch
from swap_agents.reports.terminal import print_table

SEEDS, NEVER = range(2), 10**9


def earned(game: str, seed: int, episodes: int = 3000) -> float:
    return timed_return(game, lambda *_: sa.OpenSpielAgent(game, 0, seed), episodes, seed)[0]


def hostile(game: str, opponent: str, seed: int, kind: str = "with the game") -> Outcome:
    return play(Case(game, opponent), (kind,), (4000,), seed)[0]


def regret(game: str, opponent: str, seed: int, guarded: bool = True) -> float:
    with (
        contextlib.nullcontext()
        if guarded
        else mock.patch.object(regret_watch, "_ALLOWANCE", NEVER)
    ):
        return float(hostile(game, opponent, seed).regret / load(game).payoff_ranges[0])


def leduc(opponent: str, seed: int) -> float:
    """The mean return with the rules, over the first episodes."""
    case = Case("leduc_poker", opponent, 1)
    return play(case, ("with the rules",), (1000,), seed)[0].mean_return


def mean_of(runs: int, measure: Callable[[int], float], seed: int) -> float:
    """For a measure that is quick and noisy."""
    return float(np.mean([measure(runs * seed + each) for each in range(runs)]))


def exploitable_at_first(seed: int) -> float:
    """What a best response earns against the policy after one episode of Leduc."""
    env, game = rl_environment.Environment("leduc_poker"), load("leduc_poker")
    env.seed(seed)
    play_open_spiel(env, [agent := sa.OpenSpielAgent(game, 0, seed), FixedOpponent(1, seed)], 1)
    profile = [game.trees[0].to_strategy(agent.policy()), game.polytopes[1].uniform()]
    return -game.polytopes[1].least_loss(game.loss(1, profile))


def self_taught_wins(seed: int) -> float:
    """Against random play in tic-tac-toe, after self-play alone."""
    agents = [self_taught(sa.OpenSpielAgent, seed)[0], FixedOpponent(1, seed)]
    returns = play_open_spiel(rl_environment.Environment("tic_tac_toe"), agents, 2000, True)
    return float(np.mean(returns[:, 0] > 0))


def estimate_over_truth(seed: int) -> float:
    outcome = hostile("sheriff", "fixed", seed)
    return (outcome.certificate.best_estimate or 0) / outcome.regret if outcome.certificate else 0


def tree(game: str, episodes: int, figure: str, seed: int) -> float:
    env, started = rl_environment.Environment(game), time.process_time()
    env.seed(seed)
    agent = sa.OpenSpielAgent(player_id=0, num_actions=env.game.num_distinct_actions(), seed=seed)
    play_open_spiel(env, [agent, FixedOpponent(1, seed)], episodes)
    return time.process_time() - started if figure == "seconds" else agent.certificate().coverage


class _Passive:
    def step(self, time_step: Any, is_evaluation: bool = False) -> Any:
        return None if time_step.last() else rl_agent.StepOutput(0, None)


def hosting(good: bool, seed: int) -> float:
    """The return in Kuhn poker with a live proposal that has learnt the game, or that passes."""
    env, guest = rl_environment.Environment("kuhn_poker"), sa.OpenSpielAgent("kuhn_poker", 0, seed)
    env.seed(seed)
    play_open_spiel(env, [guest, FixedOpponent(1, seed)], 2000 * good)
    agent = sa.OpenSpielAgent(env, 0, seed, proposal=guest if good else _Passive())
    return float(play_open_spiel(env, [agent, FixedOpponent(1, seed)], 3000)[:, 0].mean())


def roshambo(seed: int, afresh: bool = True) -> float:
    """Against the 43 bots, with a new bot of ours for each, or with one that meets all in turn."""
    game = pyspiel.load_game("repeated_game(stage_game=matrix_rps(),num_repetitions=1000)")
    ctypes.CDLL(None).srandom(seed + 1)
    ours, returns = sa.OpenSpielBot(game, 0, seed), []
    for number, name in enumerate(sorted(pyspiel.roshambo_bot_names())):
        ours = sa.OpenSpielBot(game, 0, 50 * seed + number) if afresh else ours
        bots = [ours, pyspiel.make_roshambo_bot(1, name)]
        ours.inform_result(result := pyspiel.evaluate_bots(game.new_initial_state(), bots, 0))
        returns.append(result[0])
    return float(np.mean(returns))


_BOARDS = ["tic_tac_toe", "connect_four"]
_EARNED = *_BOARDS, "liars_dice", "catch", "einstein_wurfelt_nicht", "pig"
MEASURES: dict[str, Callable[[int], float]] = {
    **{game: partial(earned, game) for game in _EARNED},
    "led on, unguarded": partial(regret, "cycle of 3", "last move", guarded=False),
    "switching, unguarded": partial(regret, "dominated rows", "switch every 100", guarded=False),
    "Kuhn, best response": partial(regret, "kuhn_poker", "best response"),
    "Shapley, self-play": partial(self_play_gap, "biased_shapley", "with the game", 10_000),
    "self-taught": self_taught_wins,
    "switching": partial(regret, "dominated rows", "switch every 100"),
    "best estimate over the truth": estimate_over_truth,
    "early coverage": partial(tree, "kuhn_poker", 30, "coverage"),
    "coverage": partial(tree, "connect_four", 3000, "coverage"),
    "seconds": partial(tree, "connect_four", 3000, "seconds"),
    "frozen lake": solo_tasks.frozen_lake,
    "tit-for-tat": solo_tasks.tit_for_tat,
    "corridor": partial(mean_of, 20, lambda seed: solo_tasks.corridor(seed) > 3.5),
    "maze as episodes": solo_tasks.maze_as_episodes,
    "dilemma": solo_tasks.unannounced_dilemma,
    "pennies as steps": solo_tasks.pennies_as_steps,
    "floats": solo_tasks.floats,
    "good guest": partial(hosting, True),
    "bad guest": partial(hosting, False),
    "roshambo": roshambo,
    "roshambo in turn": partial(roshambo, afresh=False),
    "late change": solo_tasks.late_change,
    "Leduc, exploitable at first": exploitable_at_first,
    **{f"Leduc, {each}": partial(leduc, each) for each in ("redrawn every 250", "best response")},
    "Kuhn, fixed": partial(mean_of, 8, partial(small_regret, "kuhn_poker", "fixed", True)),
}
_LEDUC = ["Leduc, redrawn every 250", "Leduc, best response"]
# The value that switches a setting off, and the measures that should show it. Limits on size, such
# as MAX_SEQUENCES, are left out.
OFF: dict[str, tuple[Any, list[str]]] = {
    "EXPLORATION": (1e-6, ["corridor", "late change"]),
    "STANDOFF_EXPLORATION": (0.0, ["self-taught"]),
    "WARY_EXPLORATION": (0.0, ["Shapley, self-play", "Kuhn, best response"]),
    "BASELINE_RATE": (0.0, ["switching", "tit-for-tat"]),
    "NOISE_SHARE": (0.0, ["best estimate over the truth"]),
    "FIRST_SHARE": (0.0, ["early coverage"]),
    "MOST_VISITS": (1, ["coverage", "seconds"]),
    "GROWTH_ENTRIES": (NEVER, ["coverage", "seconds"]),
    "MODEL_VISITS": (0.0, [*_BOARDS, "liars_dice"]),
    "OBSERVATION_VISITS": (0.0, [*_BOARDS, "catch"]),
    "TRACE_MOVES": (NEVER, ["einstein_wurfelt_nicht", "pig"]),
    "TEMPERATURE": (1e-6, [*_BOARDS, "liars_dice", "floats"]),
    "OPTIMISM": (0.0, ["einstein_wurfelt_nicht", "liars_dice"]),
    "NOISE_TEMPERATURE": (0.0, ["led on, unguarded", "liars_dice"]),
    "NOISE_OPTIMISM": (0.0, ["frozen lake"]),
    "NOISE_VISITS": (1e-9, ["liars_dice", "tic_tac_toe"]),
    "STALENESS": (0.0, ["frozen lake", "switching, unguarded"]),
    "DISCOVERY": (NEVER, ["corridor"]),
    "COST_OPTIMISM": (0.0, ["corridor"]),
    "LEAST_RATE": (0.0, ["late change"]),
    "DISCOUNT": (1.0, ["corridor", "tit-for-tat", "floats"]),
    "STRETCH": (10**4, ["floats", "tit-for-tat"]),
    "LINEAR_RATE": (0.0, _BOARDS),
    "BIAS_RATE": (0.0, [*_BOARDS, "liars_dice"]),
    "LEVELS": (1, ["floats"]),
    "MOST_TO_PAIR": (0, [*_BOARDS, "catch"]),
    "PAIR_SIZE": (1.0, _BOARDS),
    "TRIAL_EPISODES": (0, ["pennies as steps"]),
    "TRIAL_MOVES": (0, ["pennies as steps"]),
    "STAGE_REPEATS": (0, ["maze as episodes"]),
    "HORIZON": (0, ["dilemma"]),
    "EFFECT_ERRORS": (0.0, ["pennies as steps"]),
    "USERS_SHARE": (0.01, ["good guest", "bad guest"]),
    "DEFAULTS_SHARE": (0.01, ["good guest", "bad guest"]),
    "TRUST_STEP": (0.0, ["good guest", "bad guest"]),
    "TRUST_CAUTION": (0.0, ["good guest", "bad guest"]),
    "WINDOW": (64, ["roshambo"]),
    "ORDERS": (1, ["roshambo"]),
    "FADE": (1.0, ["roshambo"]),
    "SECOND_GUESSES": (1, ["roshambo"]),
    "FORECAST_RATES": ((0.016,), ["roshambo"]),
    "JUDGE_MEMORY": (1.0, ["roshambo in turn"]),
    "JUDGE_SHARPNESS": (0.0, ["roshambo"]),
    "RULES_EXPLORATION": (0.25, ["Kuhn, fixed"]),
    "PATIENT_ROUNDS": (0, ["Kuhn, fixed"]),
    "MEMORIES": ((), _LEDUC),
    "SCORE_RATE": (0.0, _LEDUC),
    "PRIOR_COUNT": (1e-6, _LEDUC),
    "WARM_STEPS": (0, ["Leduc, exploitable at first"]),
    "HEDGE_PACE": (NEVER, _LEDUC),
    "BOLD_RATE": (1.0, _LEDUC),
    "BLEND_STEP": (0.0, _LEDUC),
}


def measured(names: list[str]) -> dict[str, float]:
    return {name: float(np.mean([MEASURES[name](seed) for seed in SEEDS])) for name in names}


def in_a_process(setting: str, names: list[str]) -> dict[str, float]:
    command = [sys.executable, __file__, "--without", setting, *names]
    return dict(json.loads(subprocess.check_output(command)))


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--without"]:
        setting, *names = arguments[1:]
        if setting:
            setattr(settings, setting, OFF[setting][0])
            # The cache holds code for the real settings, and must not get any for these.
            mock.patch.object(SourceCache, "load_overload", return_value=None).start()
            mock.patch.object(SourceCache, "save_overload").start()
            earned("connect_four", 0, 300)  # Compiles, which the seconds must not count.
        print(json.dumps(measured(names)))
        return 0
    chosen = {setting: OFF[setting][1] for setting in arguments or OFF}
    jobs = {"": sorted({name for names in chosen.values() for name in names}), **chosen}
    usual, *results = Parallel(2, "threading")(delayed(in_a_process)(*job) for job in jobs.items())
    rows = [
        (setting, name, usual[name], figure)
        for setting, figures in zip(chosen, results, strict=True)
        for name, figure in figures.items()
    ]
    print_table("Each setting switched off", ["setting", "measure", "with it", "without"], rows)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
