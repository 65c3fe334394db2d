"""Finds out quickly whether a game's whole tree is within reach."""

import itertools
import math
import random
from collections.abc import Iterable
from typing import Any

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS
from swap_agents.adapters.open_spiel.sampled import is_sampled
from swap_agents.adapters.open_spiel.sequence_form import Visitor, from_open_spiel, state_namer
from swap_agents.adapters.open_spiel.walk import CHANCE, IDLE, Menus, apply, menus_at, walk
from swap_agents.games.game import Game


def tree_if_within(source: Any, limits: Limits, visit: Visitor | None = None) -> Game | None:
    """The loaded game, or None if it is too large or has no sequence form."""
    try:
        return None if _out_of_reach(source, limits) else from_open_spiel(source, limits, visit)
    except OPEN_SPIEL_ERRORS:  # GameError is among them.
        return None


def state_numbers(source: Any, limits: Limits) -> list[dict[str, int]] | None:
    """Each player's information states, numbered as by load_game at a fraction of its cost.

    None past the limits.
    """
    numbers: list[dict[str, int]] = [{} for _ in range(source.num_players())]
    name_of, sequences, nodes = state_namer(source), [1] * len(numbers), itertools.count(1)

    def visit(state: Any, menus: Menus, note: None, depth: int) -> Iterable[None]:
        for player, actions in menus.items():
            if player != CHANCE and actions != IDLE:
                own, name = numbers[player], name_of(state, player)
                if name not in own:
                    own[name], sequences[player] = len(own), sequences[player] + len(actions)
        if next(nodes) > limits.max_nodes or max(sequences) > limits.max_sequences:
            raise OverflowError
        return itertools.repeat(None)

    try:
        if _out_of_reach(source, limits):
            return None
        walk(source, visit, None)
    except OPEN_SPIEL_ERRORS:
        return None
    return numbers


def _out_of_reach(source: Any, limits: Limits) -> bool:
    """Whether it has no tree, or random plays show one past the limits by three standard errors."""
    if is_sampled(source) or source.get_type().dynamics.name == "MEAN_FIELD":
        return True  # Before any move, which would use up the game's own random draws.
    draw, total, squares = random.Random(0), 0.0, 0.0
    for count in range(1, max(8, limits.max_nodes // 100) + 1):
        share = _share_of_limits(source, limits, draw)
        total, squares = total + share, squares + share**2
        mean = total / count
        error = math.sqrt(max(0.0, squares / count - mean**2) / count)
        # A few plays give no standard error, but a mean is tenfold at most once in ten times.
        if (mean - 3 * error > 1) if count > 64 else (total > 10 * max(8, count)):
            return True
        if count >= 8 and mean * (1 + 200 / count) < 1:  # Wide, since the mean is mostly too low.
            break
    return False


def _share_of_limits(source: Any, limits: Limits, draw: random.Random) -> float:
    """Knuth's estimate: on a random path, the product of the branchings is unbiased for a level."""
    state, level, nodes, sequences = source.new_initial_state(), 1, 1, 0
    named = source.get_type().provides_information_state_string
    for _ in range(limits.max_depth + 1):
        if not (menus := menus_at(state)):
            room = limits.max_sequences * source.num_players()
            return float(max(nodes / limits.max_nodes, sequences / room))
        level *= math.prod(map(len, menus.values()))
        if (nodes := nodes + level) > 1000 * limits.max_nodes:
            break
        mover, *others = menus
        alone = named and mover != CHANCE and not others
        if alone and state.information_state_string(mover) == state.history_str():
            sequences += level  # No other node shares this information state.
        apply(state, [draw.choice(menu) for menu in menus.values()])
    return 1000.0
