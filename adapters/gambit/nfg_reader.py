"""Gambit's format for normal-form games, with a list of payoffs or of outcomes."""

import math
from dataclasses import replace

import numpy as np

from swap_agents.adapters.arrays import MOST_PLAYERS, from_payoff_arrays
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.gambit.tokens import Tokens
from swap_agents.errors import GameError
from swap_agents.games.game import Game


def read_nfg(tokens: Tokens, name: str, limits: Limits) -> Game:
    names = tokens.header()
    line, players = tokens.line, len(names)
    tokens.expect("{", "to open the list of strategies")
    labels, shape = [], []
    while not tokens.accept("}"):
        named = tokens.strings("a player's strategies") if tokens.next == "{" else None
        labels.append(named)
        shape.append(tokens.whole_number("a number of strategies") if named is None else len(named))
    if len(shape) != players:
        raise tokens.error(f"there are {players} players, but strategies for {len(shape)}.", line)
    if players > MOST_PLAYERS:
        raise tokens.error(f"the game is too large: it has more than {MOST_PLAYERS} players.", line)
    if 0 in shape:
        raise tokens.error("each player needs at least one strategy.", line)
    cells = math.prod(shape)
    limits.check(f"{tokens.place(line)}: the game", "max_nodes", cells, "strategy profiles")
    tokens.optional_string()

    if tokens.accept("{"):
        outcomes = [(0.0,) * players]
        while not tokens.accept("}"):
            tokens.expect("{", "to open an outcome")
            tokens.optional_string()
            outcomes.append(tokens.payoffs(players))
        numbers = [_outcome_number(tokens, len(outcomes) - 1, cells) for _ in range(cells)]
        values = np.array(outcomes)[numbers]
    else:
        wanted = f"one of the {cells * players:,} payoffs"
        values = np.array([tokens.number(wanted) for _ in range(cells * players)])
    if tokens.next:
        raise tokens.unexpected(f"the end of the file after all {cells:,} strategy profiles")
    try:
        # Players vary fastest, then the first player's strategy, and so on.
        game = from_payoff_arrays(values.reshape(*shape[::-1], players).T, limits, labels=labels)
    except GameError as error:
        raise tokens.error(str(error), line) from None
    return replace(game, name=name, player_names=names)


def _outcome_number(tokens: Tokens, outcomes: int, cells: int) -> int:
    line, number = tokens.line, tokens.whole_number(f"one of the {cells:,} outcome numbers")
    if number > outcomes:
        raise tokens.error(f"there is no outcome {number}; the file has {outcomes}.", line)
    return number
