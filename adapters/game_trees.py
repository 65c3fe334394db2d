"""Explicit game trees to sequence form."""

from collections.abc import Callable
from dataclasses import replace

from swap_agents.adapters.builder import GameBuilder, Limits
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, GameTree, Terminal


def from_game_tree(
    name: str,
    tree: GameTree,
    limits: Limits,
    player_names: tuple[str, ...] | None = None,
    locate: Callable[[int], str] | None = None,
) -> Game:
    """The game of a tree. Its actions keep their labels.

    Args:
    locate: says where a node came from, for error messages.
    """
    called = name if locate is None else "the game"
    builder = GameBuilder(called, tree.players, limits, player_names)
    labels: list[dict[str, tuple[str, ...]]] = [{} for _ in range(tree.players)]
    stack, number = [(0, (0,) * tree.players, 1.0, 1)], 0
    try:
        while stack:
            number, sequences, chance, depth = stack.pop()
            node, children = tree.nodes[number], tree.children[number]
            if isinstance(node, Terminal):
                builder.terminal(sequences, chance, node.payoffs)
                continue
            builder.announce_children(len(children), depth)
            if isinstance(node, Chance):
                builder.check_chance(node.probabilities)
                steps = [(sequences, chance * probability) for probability in node.probabilities]
            else:
                player, actions = node.player, tuple(range(len(children)))
                first = builder.decision(player, node.state, sequences[player], actions)
                labels[player].setdefault(node.state, node.labels)
                before, after = sequences[:player], sequences[player + 1 :]
                steps = [((*before, first + action, *after), chance) for action in actions]
            pairs = zip(children, steps, strict=True)
            stack += reversed([(child, *step, depth + 1) for child, step in pairs])
        game = builder.build()
    except GameError as error:
        raise error if locate is None else GameError(f"{locate(number)}: {error}") from None
    trees = (
        replace(each, labels=tuple(own.values()))
        for each, own in zip(game.trees, labels, strict=True)
    )
    return replace(game, name=name, trees=tuple(trees), nodes=tree, player_names=player_names)
