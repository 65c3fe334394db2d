"""The tree of a loaded game as OpenSpiel plays it: its decisions, and its nodes with labels."""

import itertools
from collections.abc import Iterable
from typing import Any

from swap_agents.adapters.open_spiel.playable import namer, open_spiel_game
from swap_agents.adapters.open_spiel.sequence_form import Visitor
from swap_agents.adapters.open_spiel.walk import CHANCE, IDLE, Menus, children, walk
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, Decision, GameTree, Node, Terminal


def visit_decisions(game: Game, source: Any, target: Any, visit: Visitor) -> None:
    """Show the visitor each decision: the target's state, the player, and its information state.

    The target is the source itself or its turn-based form.
    """
    name_of = namer(game, source)

    def step(state: Any, menus: Menus, twin: Any, depth: int) -> Iterable[Any]:
        twins = [twin]
        for player, actions in menus.items():
            if player != CHANCE and actions != IDLE:
                for each in twins if twin else [state]:
                    visit(each, player, name_of(state, player))
            if twin and actions != IDLE:
                twins = [child for each in twins for child in children(each, {player: actions})]
        return twins if twin else itertools.repeat(None)

    walk(source, step, None if target is source else target.new_initial_state())


def first_states(game: Game, source: Any, target: Any) -> list[dict[str, Any]]:
    """For each player, one of the target's states from each of its information states."""
    states: list[dict[str, Any]] = [{} for _ in game.trees]
    visit_decisions(
        game, source, target, lambda state, player, name: states[player].setdefault(name, state)
    )
    return states


def game_tree(game: Game) -> GameTree:
    """At a simultaneous node the players choose in turn, unseen by each other."""
    if game.nodes is not None:
        return game.nodes
    source, tree = open_spiel_game(game), GameTree(game.players)
    name_of = namer(game, source)

    def node_of(state: Any, player: int, actions: list[int]) -> Node:
        labels = tuple(state.action_to_string(player, action) for action in actions)
        if player == CHANCE:
            return Chance(tuple(share for _, share in state.chance_outcomes()), labels)
        own, name = game.trees[player], name_of(state, player)
        return Decision(player, name, own.labels[own.positions[name]] if own.labels else labels)

    def add(state: Any, menus: Menus, parent: int | None, depth: int) -> list[int | None]:
        parents = [parent]
        if not menus:
            tree.add(Terminal(tuple(map(float, state.returns()))), parent)
        for player, actions in menus.items():
            if actions != IDLE:
                node = node_of(state, player, actions)
                added = [tree.add(node, each) for each in parents]
                parents = [each for each in added for _ in actions]
        return parents

    walk(source, add, None)
    return tree
