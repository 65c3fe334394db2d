"""Plays every default game of OpenSpiel that QLearner plays, and the usual PettingZoo envs.

It needs the packages of the dev extra. It exits with 1 if a game fails or is slow to set up.
"""

import importlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pettingzoo
import pyspiel
from open_spiel.python import rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from support.stock_loops import play_open_spiel, play_petting_zoo
from support.targets import Targets

import swap_agents as sa
from swap_agents.adapters.open_spiel.loader import silenced


def qlearner_games() -> Iterator[str]:
    importlib.import_module("open_spiel.python.games")
    for kind in pyspiel.registered_games():
        try:
            with silenced():
                env = rl_environment.Environment(kind.short_name)
                count = env.game.num_distinct_actions()
                play_open_spiel(env, [QLearner(seat, count) for seat in range(env.num_players)], 1)
        except Exception:  # Such as a game that needs parameters, or has no tensor.
            continue
        yield kind.short_name


def petting_zoo_envs() -> Iterator[tuple[str, Callable[[], Any]]]:
    for name in pettingzoo.aec_registry:
        if name.startswith("classic/"):
            yield name, partial(pettingzoo.make, "aec", name)
    particles = importlib.import_module("mpe2.all_modules").mpe_environments
    yield from ((name, module.env) for name, module in particles.items())


def try_open_spiel(name: str) -> float:
    """The seconds that the slowest seat took to make."""
    env, agents, seconds = rl_environment.Environment(name, enable_legality_check=True), [], []
    for seat in range(env.num_players):
        started = time.perf_counter()
        agents.append(sa.OpenSpielAgent(env, seat))
        seconds.append(time.perf_counter() - started)
    play_open_spiel(env, agents, 3)
    play_open_spiel(env, agents, 1, is_evaluation=True)
    return max(seconds)


def try_petting_zoo(make: Callable[[], Any]) -> float:
    env, started = make(), time.perf_counter()
    agents = {name: sa.PettingZooAgent(env, name) for name in env.possible_agents}
    seconds = (time.perf_counter() - started) / len(agents)
    play_petting_zoo(env, agents, range(20))
    return seconds


def main() -> int:
    warnings.filterwarnings("ignore", "This game can pay")  # The stock loop hides such rewards.
    for name in ("kuhn_poker", "tic_tac_toe"):  # Loads the compiled code.
        try_open_spiel(name)
    targets = Targets()
    trials = {
        "OpenSpiel games": [(name, partial(try_open_spiel, name)) for name in qlearner_games()],
        "PettingZoo envs": [
            (name, partial(try_petting_zoo, make)) for name, make in petting_zoo_envs()
        ],
    }
    for family, games in trials.items():
        seconds = {}
        for name, trial in games:
            try:
                seconds[name] = trial()
            except Exception as error:
                print(f"{name} failed: {error!r}", file=sys.stderr)
        slowest = max(seconds, key=seconds.__getitem__)
        targets.add(f"{family} played", len(seconds), at_least=len(games))
        targets.add(f"seconds to make an agent for {slowest}", seconds[slowest], at_most=2)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
