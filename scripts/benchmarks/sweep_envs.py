"""Checks and times the envs of every default game of OpenSpiel that our agents play.

Each game's three envs go through PettingZoo's and Gymnasium's own checks. Then each is timed in
random play beside rl_environment. Name games to sweep only those. It exits with 1 on a miss.
"""

import contextlib
import io
import random
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import check_env
from open_spiel.python import rl_environment
from pettingzoo.test import api_test, parallel_api_test
from support.targets import Targets
from sweep_games import qlearner_games

from swap_agents.adapters.open_spiel.loader import open_game
from swap_agents.envs import aec_env, parallel_env, seat_env

# Each plays without end, and gives the seconds of each step and how many steps it stands for.
Play = Iterator[tuple[float, int]]
_SECONDS, _LEAST_STEPS, _TURNS = 0.02, 10, 5
draw, clock = random.Random(0), time.perf_counter


def check(aec: Any, parallel: Any, seat: Any, cycles: int = 30) -> None:
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        api_test(aec, cycles)
        parallel_api_test(parallel, cycles)
        check_env(seat, skip_render_check=True)


def check_tensors(game: Any) -> None:
    """Along one game, each player's observation is that of rl_environment."""
    env, stock = (
        parallel_env(game, observation="tensor"),
        rl_environment.Environment(game),
    )
    seen = env.reset(seed=0)[0]
    for _ in range(100):
        stock._state = env.simulator.state
        for own, given in zip(
            seen.values(), stock.get_time_step().observations["info_state"], strict=True
        ):
            np.testing.assert_array_equal(own["observation"], np.float32(given))
        if not env.agents:
            return
        seen = env.step({name: legal_choice(each) for name, each in seen.items()})[0]


def legal_choice(observation: Any) -> int:
    return int(draw.choice(np.flatnonzero(observation["action_mask"])))


def play_stock(env: Any) -> Play:
    while True:
        time_step = env.reset()
        while not time_step.last():
            menus = time_step.observations["legal_actions"]
            menus = [menus[time_step.current_player()]] if env.is_turn_based else menus
            actions, started = [draw.choice(menu or [-1]) for menu in menus], clock()
            time_step = env.step(actions)
            yield clock() - started, 1


def play_aec(env: Any) -> Play:
    """A step is timed with the call of last that follows it."""
    while True:
        env.reset()
        last = env.last()
        while not last[2]:
            action, started = legal_choice(last[0]), clock()
            env.step(action)
            last = env.last()
            yield clock() - started, 1


def play_parallel(env: Any) -> Play:
    while True:
        seen = env.reset()[0]
        while env.agents:
            actions, started = {name: legal_choice(each) for name, each in seen.items()}, clock()
            seen = env.step(actions)[0]
            yield clock() - started, 1


def play_seat(env: Any) -> Play:
    """Its step also plays the others' moves, for each of which rl_environment takes a step."""
    moves = [0]
    play = env.simulator.play

    def counted(chosen: Any) -> Any:
        moves[0] += 1
        return play(chosen)

    env.simulator.play = counted
    while True:
        seen, over = env.reset()[0], False
        while not over:
            moves[0], action, started = 0, legal_choice(seen), clock()
            seen, _, over, _, _ = env.step(action)
            yield clock() - started, moves[0]


def seconds_a_step(play: Play) -> float:
    """A step that solves a deal of bridge is left out, as its time varies too much to compare."""
    total, count, until = 0.0, 0, clock() + _SECONDS
    while clock() < until or count < _LEAST_STEPS:
        seconds, steps = next(play)
        if seconds < _SECONDS:
            total, count = total + seconds, count + steps
    return total / count


def measure(name: str) -> dict[str, float]:
    makers: list[Callable[[str], Any]] = [aec_env, parallel_env, seat_env]
    envs, builds = [], []
    for make in makers:
        started = clock()
        envs.append(make(name))
        envs[-1].reset(seed=0)
        builds.append(clock() - started)
    check(*envs)
    check_tensors(open_game(name))
    stock = play_stock(rl_environment.Environment(open_game(name)))
    plays = [stock, play_aec(envs[0]), play_parallel(envs[1]), play_seat(envs[2])]
    until = clock() + 3
    turns = np.array(
        [[seconds_a_step(play) for play in plays] for _ in range(_TURNS) if clock() < until]
    )
    ratios = np.median(turns[:, 1:] / turns[:, :1], axis=0)
    steps = {
        f"{make.__name__}'s step over rl_environment's": float(ratio)
        for make, ratio in zip(makers, ratios, strict=True)
    }
    return {"seconds to build": max(builds), **steps}


def main() -> int:
    names, figures, targets = sys.argv[1:] or list(qlearner_games()), {}, Targets()
    for name in names:
        try:
            figures[name] = measure(name)
            print(name, *(f"{each:.2f}" for each in figures[name].values()), file=sys.stderr)
        except Exception as error:
            print(f"{name} failed: {error!r}", file=sys.stderr)
    targets.add("games whose envs pass the checks", len(figures), at_least=len(names))
    for label in next(iter(figures.values()), ()):
        column = {name: row[label] for name, row in figures.items()}
        worst = max(column, key=column.__getitem__)
        targets.add(f"{label}, median", statistics.median(column.values()))
        targets.add(f"{label}, {worst}", column[worst], at_most=2 if "build" in label else 1.5)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
