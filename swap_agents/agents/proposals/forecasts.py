"""Compiled steps of the proposal for repeated matrix games.

The others' joint action is one symbol. A throw is the pair (own action, their symbol).
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents import settings

# Contexts compare the others' symbols, the own actions, or both.
VIEWS = 3


@compiled
def record_throw(throws: Indices, matches: Indices, count: int, own: int, theirs: int) -> None:
    """Shift the newest throw in, and update how far back each age's context matches the present."""
    for age in range(min(count, len(throws))):
        same_theirs, same_own = throws[age, 1] == theirs, throws[age, 0] == own
        matches[age, 0] = (matches[age, 0] + 1) * same_theirs
        matches[age, 1] = (matches[age, 1] + 1) * same_own
        matches[age, 2] = (matches[age, 2] + 1) * (same_theirs and same_own)
    for age in range(min(count, len(throws) - 1), 0, -1):
        throws[age, 0], throws[age, 1] = throws[age - 1, 0], throws[age - 1, 1]
    throws[0, 0], throws[0, 1] = own, theirs


@compiled
def forecast(
    throws: Indices, matches: Indices, count: int, fades: Floats, side: int, width: int
) -> Floats:
    """Rows of odds for one side's next move: by context, by fading rate, and by longest match."""
    rates = fades.shape[1]
    counts = np.zeros((VIEWS, settings.ORDERS + 1, width, rates))
    longest = np.zeros(VIEWS, np.int64)
    ages = np.full(VIEWS, -1)
    for age in range(min(count, len(throws))):
        symbol = throws[age, side]
        for view in range(VIEWS):
            length = matches[age, view]
            if length > longest[view]:
                longest[view], ages[view] = length, age
            if length or not view:
                for rate in range(rates):
                    counts[view, min(length, settings.ORDERS), symbol, rate] += fades[age, rate]
    odds = np.zeros(((VIEWS * settings.ORDERS + 1) * rates + VIEWS + 2, width))
    row = 0
    for view in range(VIEWS):
        for order in range(settings.ORDERS, 0 if view else -1, -1):
            for rate in range(rates):
                total = 1e-200
                for symbol in range(width):
                    if order < settings.ORDERS:
                        counts[view, order, symbol, rate] += counts[view, order + 1, symbol, rate]
                    total += counts[view, order, symbol, rate]
                for symbol in range(width):
                    odds[row, symbol] = counts[view, order, symbol, rate] / total
                row += 1
    for view in range(VIEWS):
        if ages[view] >= 0:
            odds[row + view, throws[ages[view], side]] = 1.0
    for age in range(min(count, 2)):
        odds[row + VIEWS + age, throws[age, side]] = 1.0
    return odds


@compiled
def _best(payoffs: Floats, odds: Floats) -> int:
    """The best row against these odds of the columns, or -1 if the odds favour none."""
    best, most, least = -1, -np.inf, np.inf
    for row in range(len(payoffs)):
        value = 0.0
        for column in range(len(odds)):
            value += payoffs[row, column] * odds[column]
        least = min(least, value)
        if value > most:
            best, most = row, value
    return best if most - least > 1e-9 else -1


@compiled
def advise(their_odds: Floats, own_odds: Floats, mine: Floats, theirs: Floats) -> Indices:
    """One action, or -1, for each forecast at each level of second-guessing.

    Level 0 answers a forecast of them, or their answer to a forecast of us. Each further level
    answers their answer to the level before.

    Args:
        mine: (own actions, their symbols) our payoffs.
        theirs: (their symbols, own actions) theirs.
    """
    answers = np.array([np.argmax(mine[:, symbol]) for symbol in range(len(theirs))])
    outguesses = np.array([answers[np.argmax(theirs[:, action])] for action in range(len(mine))])
    advice = np.empty((2 * len(their_odds), settings.SECOND_GUESSES), np.int64)
    for row in range(len(their_odds)):
        advice[2 * row, 0] = _best(mine, their_odds[row])
        symbol = _best(theirs, own_odds[row])
        advice[2 * row + 1, 0] = answers[symbol] if symbol >= 0 else -1
    for row in range(len(advice)):
        for level in range(1, settings.SECOND_GUESSES):
            before = advice[row, level - 1]
            advice[row, level] = outguesses[before] if before >= 0 else -1
    return advice.ravel()
