"""Games that load by name, as OpenSpiel's do: load_game("random_game(actions=30,seed=1)")."""

import inspect
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.arrays import MOST_PLAYERS, from_payoff_arrays
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.errors import GameError, check_choice, check_count
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, Decision, GameTree, Terminal


def _biased_shapley(limits: Limits, bias: float = 2.0) -> Game:
    """Shapley's game with one win of each player scaled, so uniform play is no equilibrium."""
    rows = [[1, 0, 0], [0, 1, 0], [0, 0, bias]]
    columns = [[0, 1, 0], [0, 0, 1], [bias, 0, 0]]
    return from_payoff_arrays([rows, columns], limits)


def _manipulation_game(limits: Limits) -> Game:
    """From Deng, Schneider and Sivan, "Strategizing against No-regret Learners".

    Player 0 earns 0 by committing to a strategy, and more by leading on a mean-based player 1.
    """
    return from_payoff_arrays([[[0, -2, -2], [0, -2, 2]], [[0.01, -1, 0], [-1, 1, 0]]], limits)


def _random_game(
    limits: Limits, actions: int = 30, players: int = 2, correlation: float = -0.7, seed: int = 0
) -> Game:
    """Standard normal payoffs. Each other player's has this correlation with player 0's."""
    tables = _payoffs(limits, players, actions, 1, correlation, seed)
    return from_payoff_arrays(tables[:, 0], limits)


def _bayesian_game(
    limits: Limits, types: int = 3, actions: int = 4, correlation: float = -0.7, seed: int = 0
) -> Game:
    """Two players learn their own uniform types, and then play a random_game for that pair."""
    check_count("types", types)
    payoffs = _payoffs(limits, 2, actions, types * types, correlation, seed)
    pairs = list(itertools.product(range(types), repeat=2))
    labels = tuple(f"action {action}" for action in range(actions))
    tree = GameTree(players=2)
    deals = tuple(f"types {pair}" for pair in pairs)
    root = tree.add(Chance((1 / len(pairs),) * len(pairs), deals))
    for table, (first, second) in enumerate(pairs):
        top = tree.add(Decision(0, f"player 0, type {first}", labels), root)
        for row in range(actions):
            below = tree.add(Decision(1, f"player 1, type {second}", labels), top)
            for column in range(actions):
                tree.add(Terminal(tuple(payoffs[:, table, row, column].tolist())), below)
    return from_game_tree("bayesian_game", tree, limits)


def _pricing_game(limits: Limits, prices: int = 15) -> Game:
    """Two sellers with logit demand, from Calvano, Calzolari, Denicolo and Pastorello.

    The prices run from a tenth of the way below the Nash price to as far above the monopoly price.
    """
    from scipy.optimize import brentq

    check_count("prices", prices, least=2)
    limits.check("It", "max_nodes", prices * prices)
    quality, spread, cost = 2.0, 0.25, 1.0

    def sales(own: Any, other: Any) -> Any:
        draws = np.exp((quality - own) / spread), np.exp((quality - other) / spread)
        return draws[0] / (draws[0] + draws[1] + 1)

    def settled(sellers: int) -> float:
        """The common price at which this many sellers, acting as one, gain nothing by a change."""
        return float(brentq(lambda p: (p - cost) * (1 - sellers * sales(p, p)) - spread, cost, 4))

    margin = (settled(2) - settled(1)) / 10
    grid = np.linspace(settled(1) - margin, settled(2) + margin, prices)
    profits = (grid[:, np.newaxis] - cost) * sales(grid[:, np.newaxis], grid)
    labels = tuple(f"{price:.4f}" for price in grid)
    return from_payoff_arrays([profits, profits.T], limits, labels=(labels, labels))


BENCHMARK_GAMES: dict[str, Callable[..., Game]] = {
    "bayesian_game": _bayesian_game,
    "biased_shapley": _biased_shapley,
    "manipulation_game": _manipulation_game,
    "pricing_game": _pricing_game,
    "random_game": _random_game,
}


def named_game(text: str, limits: Limits) -> Game:
    name, opening, inside = text.partition("(")
    build = BENCHMARK_GAMES[name]
    known = dict(list(inspect.signature(build).parameters.items())[1:])
    arguments = {}
    try:
        if opening and not inside.endswith(")"):
            raise ValueError("The closing parenthesis is missing.")
        for argument in filter(str.strip, inside[:-1].split(",")):
            key, _, value = (part.strip() for part in argument.partition("="))
            check_choice("parameter", key, known)
            arguments[key] = type(known[key].default)(value)
        return replace(build(limits, **arguments), name=text)
    except ValueError as error:
        raise GameError(f"Cannot load {text!r}: {error}") from None


def _payoffs(
    limits: Limits, players: int, actions: int, tables: int, correlation: float, seed: int
) -> Floats:
    """An array of shape (players, tables, actions, ..., actions)."""
    check_count("players", players)
    check_count("actions", actions)
    check_count("seed", seed, least=0)
    if not -1 <= correlation <= 1:
        raise ValueError(f"correlation must be from -1 to 1, not {correlation}.")
    cells = math.inf if players > MOST_PLAYERS else tables * actions**players
    limits.check("It", "max_nodes", cells)
    # RandomState promises the same numbers in every NumPy release, and Generator does not.
    payoffs = np.random.RandomState(seed).standard_normal((players, tables, *[actions] * players))
    payoffs[1:] = correlation * payoffs[0] + math.sqrt(1 - correlation**2) * payoffs[1:]
    return payoffs
