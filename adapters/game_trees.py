"""Explicit game trees to sequence form."""

from dataclasses import replace
from typing import Any

from swap_agents.adapters.builder import GameBuilder, Limits
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, GameTree, Terminal


def from_game_tree(
    name: str, tree: GameTree, limits: Limits, names: Any = None, locate: Any = None
) -> Game:
    """The game of a tree. Its actions keep their labels.

    Args:
        names: the players'.
        locate: a function that says where a node came from, for error messages.
    """
    builder = GameBuilder("the game" if locate else name, tree.players, limits, names or ())
    labels: list[dict[str, tuple[str, ...]]] = [{} for _ in range(tree.players)]
    stack = [(0, builder.root, 1)]
    try:
        while stack:
            number, path, depth = stack.pop()
            node, children = tree.nodes[number], tree.children[number]
            if isinstance(node, Terminal):
                paths = builder.terminal(path, node.payoffs)
            elif isinstance(node, Chance):
                paths = builder.chance(path, node.probabilities, depth)
            else:
                labels[node.player].setdefault(node.state, node.labels)
                move = node.player, node.state, tuple(range(len(children)))
                paths = builder.decision(path, [move], depth)
            stack += reversed([(*each, depth + 1) for each in zip(children, paths, strict=True)])
    except GameError as error:
        raise GameError(f"{locate(number)}: {error}") if locate else error from None
    game = builder.build(nodes=tree, player_names=names)
    pairs = zip(game.trees, labels, strict=True)
    trees = tuple(replace(each, labels=tuple(own.values())) for each, own in pairs)
    return replace(game, name=name, trees=trees)
