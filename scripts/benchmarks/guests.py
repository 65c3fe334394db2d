"""Measures what the guard does to the returns of a user's policy or live learner."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from open_spiel.python import policy, rl_agent, rl_environment
from open_spiel.python.algorithms import best_response
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from support.stock_loops import FixedOpponent, play_open_spiel
from support.targets import Targets

import swap_agents as sa


class _Scripted:
    def __init__(self, choose: Callable[[Any], int]) -> None:
        self._choose = choose

    def step(self, time_step: Any, is_evaluation: bool = False) -> Any:
        return None if time_step.last() else rl_agent.StepOutput(self._choose(time_step), None)


def guest_returns(seed: int) -> dict[str, float]:
    """In Leduc over 10,000 episodes, against uniform play."""
    env = rl_environment.Environment("leduc_poker")
    np.random.seed(seed + 10**6)  # noqa: NPY002

    def earned(agent: Any, is_evaluation: bool = False) -> float:
        env.seed(seed)
        agents = [agent, FixedOpponent(1, seed)]
        return float(play_open_spiel(env, agents, 10_000, is_evaluation)[:, 0].mean())

    best = best_response.BestResponsePolicy(env.game, 0, policy.UniformRandomPolicy(env.game))
    learner = QLearner(0, 3)
    live = {
        "first": _Scripted(lambda step: step.observations["legal_actions"][0][0]),
        "best": _Scripted(
            lambda _: best.best_response_action(env.get_state.information_state_string())
        ),
    }
    proposals = {
        "default": None,
        "live first": live["first"],
        "live best": live["best"],
        "policy first": policy.FirstActionPolicy(env.game),
        "policy best": best,
        "QLearner": learner,
    }
    returns = {name: earned(agent) for name, agent in live.items()}
    returns["untrained"] = earned(learner, is_evaluation=True)
    for name, proposal in proposals.items():
        returns[name] = earned(sa.OpenSpielAgent(env, 0, seed, proposal=proposal))
    return returns | {"trained": earned(learner, is_evaluation=True)}


def main() -> int:
    targets = Targets()
    runs = Parallel(2)(delayed(guest_returns)(seed) for seed in range(4))
    mean = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
    for kind in ("live", "policy"):
        made_up = (mean[f"{kind} first"] - mean["first"]) / (mean["default"] - mean["first"])
        targets.add(f"{kind} first action: distance made up", made_up, at_least=0.8)
        targets.add(
            f"{kind} best response: kept", mean[f"{kind} best"] / mean["best"], at_least=0.9
        )
    targets.add("QLearner alone, before", mean["untrained"])
    targets.add("QLearner alone, after", mean["trained"], at_least=mean["untrained"] + 0.3)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
