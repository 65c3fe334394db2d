"""The loops that users of each framework write, and the baselines that are played in them."""

import random
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from open_spiel.python import rl_agent, rl_environment, rl_tools
from open_spiel.python.algorithms.tabular_qlearner import QLearner

from swap_agents._support.numerics import Floats

# Makes an agent from its seat, the number of actions and a seed.
Maker = Callable[[int, int, int], Any]


class FixedOpponent:
    """Plays uniformly, or by a policy that is drawn once for each state."""

    def __init__(self, seat: int, seed: int, uniform: bool = True) -> None:
        self._seat, self._seed, self._uniform = seat, seed, uniform
        self._random = random.Random(seed + 1000 * (seat - 1))
        self._policy: dict[tuple[float, ...], list[float]] = {}

    def step(self, time_step: Any, is_evaluation: bool = False) -> Any:
        if time_step.last():
            return None
        legal = time_step.observations["legal_actions"][self._seat]
        if self._uniform:
            return rl_agent.StepOutput(self._random.choice(legal), None)
        state = tuple(time_step.observations["info_state"][self._seat])
        if state not in self._policy:
            draw = random.Random(f"{self._seed} {state}")
            self._policy[state] = [draw.expovariate(1) for _ in legal]
        return rl_agent.StepOutput(self._random.choices(legal, self._policy[state])[0], None)


def qlearner_grid(steps: int) -> dict[str, Maker]:
    """The settings among which a QLearner is tuned, for a run of this many moves."""
    schedules: dict[str, Callable[[], Any]] = {
        "0": lambda: rl_tools.ConstantSchedule(0.0),
        "0.05": lambda: rl_tools.ConstantSchedule(0.05),
        "0.3 to 0": lambda: rl_tools.LinearSchedule(0.3, 0.0, max(1, steps // 2)),
    }

    def maker(size: float, schedule: Callable[[], Any]) -> Maker:
        return lambda seat, actions, seed: QLearner(seat, actions, size, schedule())

    return {
        f"step {size}, epsilon {name}": maker(size, schedule)
        for size in (0.02, 0.1, 0.5)
        for name, schedule in schedules.items()
    }


def play_open_spiel(
    env: Any, agents: list[Any], episodes: int, is_evaluation: bool = False
) -> Floats:
    """Each player's return in each episode. Only those who are to move are called."""
    returns = []
    for _ in range(episodes):
        time_step, moved = env.reset(), set()
        while not env.get_state.is_terminal():  # Chance alone can end a game, as in blackjack.
            together = time_step.is_simultaneous_move()
            movers = agents if together else [agents[time_step.current_player()]]
            moved.update(movers)
            time_step = env.step([each.step(time_step, is_evaluation).action for each in movers])
        for agent in agents:
            if agent in moved:  # QLearner breaks if told the end of a game that it sat out.
                agent.step(time_step, is_evaluation)
        returns.append(env.get_state.returns())
    return np.array(returns)


def timed_return(
    game: str, make: Maker, episodes: int, seed: int, uniform: bool = True
) -> tuple[float, float]:
    """The first seat's mean return against fixed opponents, and the seconds with construction."""
    env = rl_environment.Environment(game)
    env.seed(seed)
    # QLearner draws from this stream. With the env's own seed its moves would copy chance's.
    np.random.seed(seed + 10**6)  # noqa: NPY002
    others = [FixedOpponent(seat, seed, uniform) for seat in range(1, env.num_players)]
    started = time.perf_counter()
    agents = [make(0, env.game.num_distinct_actions(), seed), *others]
    return play_open_spiel(env, agents, episodes)[:, 0].mean(), time.perf_counter() - started


def play_petting_zoo(env: Any, agents: Mapping[str, Any], seeds: Iterable[int]) -> Floats:
    """The first listed agent's return in each episode. Other seats play random legal moves."""
    first, returns = next(iter(agents)), []
    for seed in seeds:
        env.reset(seed=seed)
        draw = random.Random(seed)
        returns.append(0.0)
        for name in env.agent_iter():
            last = env.last()
            returns[-1] += last[1] * (name == first)
            if name in agents:
                env.step(agents[name].step(*last))
            elif last[2] or last[3]:
                env.step(None)
            else:
                env.step(draw.choice(np.flatnonzero(last[0]["action_mask"]).tolist()))
    return np.array(returns)
