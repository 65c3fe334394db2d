"""Explicit game trees to sequence form."""

from dataclasses import replace

from swap_agents.adapters.builder import GameBuilder, Limits
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, GameTree, Terminal


def from_game_tree(name: str, tree: GameTree, limits: Limits) -> Game:
    builder = GameBuilder(name, tree.players, limits)
    stack = [(0, (0,) * tree.players, 1.0, 1)]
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
            before, after = sequences[:player], sequences[player + 1 :]
            steps = [((*before, first + action, *after), chance) for action in actions]
        following = [(child, *step, depth + 1) for child, step in zip(children, steps, strict=True)]
        stack += reversed(following)
    return replace(builder.build(), nodes=tree)
