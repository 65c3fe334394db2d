"""Do pricing algorithms learn to collude? Plots where two sellers' prices settle.

The game and the Q-learners follow Calvano, Calzolari, Denicolo and Pastorello, "Artificial
Intelligence, Algorithmic Pricing, and Collusion".
"""

import argparse
import math
import random

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from open_spiel.python import rl_agent, rl_environment

import swap_agents as sa
from swap_agents.envs import parallel_env

NASH, MONOPOLY = 1.473, 1.925
STAGE = sa.load_game("pricing_game")
PRICES = np.array(STAGE.trees[0].labels[0], dtype=float)
PROFITS = STAGE.entry_payoffs[0].reshape(len(PRICES), -1)
PAIRS = {
    "two Q-learners": ("q", "q"),
    "a Q-learner and our agent": ("q", "ours"),
    "two of our agents": ("ours", "ours"),
}


class QSeller:
    """Remembers both sellers' last prices. It starts from the values of facing a random rival."""

    def __init__(self, seat, seed, periods):
        self.seat, self.random = seat, random.Random(f"{seed} {seat}")
        self.decay, self.period = 12 / periods, 0
        self.values, self.last = {}, None

    def step(self, time_step):
        state = tuple(time_step.observations["info_state"][self.seat])
        values = self.values.get(state) or (PROFITS.mean(axis=1) / 0.05).tolist()
        self.values[state] = values
        if not time_step.first():
            (earlier, price), profit = self.last, time_step.rewards[self.seat]
            earlier[price] += 0.15 * (profit + 0.95 * max(values) - earlier[price])
        self.period += 1
        exploring = self.random.random() < math.exp(-self.decay * self.period)
        price = self.random.randrange(len(values)) if exploring else values.index(max(values))
        self.last = values, price
        return rl_agent.StepOutput(price, None)


def settled_prices(pair, seed, periods):
    """Each seller's mean price over the last fiftieth of a run."""
    periods //= 1 if "q" in pair else 20  # Our agents settle far sooner.
    # In stretches, since OpenSpiel's steps slow down as a repeated game's history grows.
    game = f"repeated_game(stage_game=pricing_game(),num_repetitions={min(periods, 2000)})"
    env = rl_environment.Environment(parallel_env(game).open_spiel_game)
    sellers = [
        QSeller(seat, seed, periods) if kind == "q" else sa.OpenSpielAgent(env, seat, seed)
        for seat, kind in enumerate(pair)
    ]
    played = []
    while len(played) < periods:
        time_step = env.reset()
        while not time_step.last():
            played.append([seller.step(time_step).action for seller in sellers])
            time_step = env.step(played[-1])
        for seller in sellers:
            seller.step(time_step)
    return PRICES[played[-periods // 50 :]].mean(axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    figure = Figure(figsize=(7.5, 3), layout="constrained")
    panel = figure.subplots()
    for row, (label, pair) in enumerate(PAIRS.items()):
        jobs = (
            delayed(settled_prices)(pair, seed, options.periods) for seed in range(options.runs)
        )
        prices = np.array(Parallel(-1)(jobs))
        print(f"{label}: {prices.mean(axis=0).round(3)}, {prices.min():.3f}-{prices.max():.3f}")
        heights = row + np.linspace(-0.25, 0.25, options.runs)
        panel.hlines(heights, *prices.T, color="lightgrey", zorder=0)
        for seller, kind in zip(prices.T, pair, strict=True):
            panel.scatter(seller, heights, s=18, color="C0" if kind == "ours" else "C1")
    for price, name in ((NASH, "Nash"), (MONOPOLY, "monopoly")):
        panel.axvline(price, color="black", linestyle=":", zorder=0)
        panel.annotate(name, (price, 1.02), xycoords=("data", "axes fraction"), ha="center")
    panel.set_yticks(range(len(PAIRS)), list(PAIRS))
    panel.set(
        xlabel="settled price of each seller (blue: ours; orange: Q-learner)", ylim=(2.5, -0.5)
    )
    figure.savefig("pricing.png", dpi=110)
