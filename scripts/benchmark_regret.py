"""Measures true regret from rewards, the certificate's estimate of it, and guarded learners.

Name parts to run only those: regret, manipulation, estimates, guests.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from open_spiel.python import policy, rl_agent, rl_environment
from open_spiel.python.algorithms import best_response
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from stock_loops import FixedOpponent, play_open_spiel
from targets import Targets
from true_regret import Entrant, Outcome, play

import swap_agents as sa
from swap_agents._support.numerics import Floats

Case = tuple[str, str | float]
OPPONENTS = ("fixed", "switching", "best response")
SMALL: list[Case] = [
    *(
        (game, opponent)
        for game in ("biased_shapley", "random_game(actions=5)", "kuhn_poker", "bayesian_game")
        for opponent in OPPONENTS
    ),
    ("manipulation_game", 0.5),
]
DEFAULT: Entrant = ("guarded", None)
# Each baseline gets the one of its settings with the least mean regret, on a seed of its own.
GRIDS: dict[str, list[Entrant]] = {
    "default": [DEFAULT],
    "response": [("response", each) for each in (0.25, 0.5, 1.0)],
    "ggm": [("ggm", each) for each in (0.25, 0.5, 1.0)],
    "QLearner": [("qlearner", 0.1, 0.2, 0.2)],
    "tuned QLearner": [
        ("qlearner", size, *epsilons)
        for size in (0.02, 0.1, 0.3)
        for epsilons in ((0.05, 0.05), (0.2, 0.02))
    ],
}


def outcomes(cases: list[Case], entrant: Entrant, episodes: int, seeds: range) -> list[Outcome]:
    jobs = (delayed(play)(*case, entrant, episodes, seed) for case in cases for seed in seeds)
    return list(Parallel(2)(jobs))


def regrets(cases: list[Case], entrant: Entrant, seeds: range) -> Floats:
    """For each case, over the learner's payoff range."""
    ranges = [sa.load_game(game).payoff_ranges[int(not isinstance(by, str))] for game, by in cases]
    totals = [each.regret for each in outcomes(cases, entrant, 6000, seeds)]
    return np.asarray(np.reshape(totals, (len(cases), -1)).mean(axis=1) / ranges)


def regret(targets: Targets) -> None:
    means, large = {}, [("leduc_poker", opponent) for opponent in OPPONENTS]
    for name, grid in GRIDS.items():
        if len(grid) > 1:
            grid = sorted(grid, key=lambda each: regrets(SMALL, each, range(99, 100)).mean())
        small = regrets(SMALL, grid[0], range(3))
        means[name] = float(small.mean())
        figures = [*small, *regrets([*large], grid[0], range(1))]
        for (game, opponent), value in zip([*SMALL, *large], figures, strict=True):
            targets.add(f"{name}: {game}, {opponent}", value)
        targets.add(f"{name} {grid[0][1:]}: mean on the small games", means[name])
    for name, most in {"response": 0.5, "QLearner": 1.0, "tuned QLearner": 1.0}.items():
        targets.add(f"default over {name}", means["default"] / means[name], at_most=most)


def manipulation(targets: Targets) -> None:
    cases: list[Case] = [("manipulation_game", share / 10) for share in range(5, 10)]
    for episodes in (2000, 6000):
        earned = [each.opponents_return for each in outcomes(cases, DEFAULT, episodes, range(8))]
        most = np.reshape(earned, (len(cases), -1)).mean(axis=1).max()
        targets.add(f"the manipulator's best earnings in {episodes}", most, at_most=0)


def estimates(targets: Targets) -> None:
    for game in ("kuhn_poker", "leduc_poker"):
        for opponent in OPPONENTS:
            ratios = [
                (each.best_estimate or 0) / each.regret
                for episodes in (1000, 3000, 10_000)
                for each in outcomes([(game, opponent)], DEFAULT, episodes, range(4))
            ]
            label, fixed = f"{game}, {opponent}: estimate over truth,", opponent == "fixed"
            targets.add(f"{label} least", min(ratios), at_least=0.5 if fixed else None)
            targets.add(f"{label} most", max(ratios), at_most=2 if fixed else None)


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


def guests(targets: Targets) -> None:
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


def main(parts: list[str]) -> int:
    targets = Targets()
    for part in (regret, manipulation, estimates, guests):
        if not parts or part.__name__ in parts:
            part(targets)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
