"""Checks that reading a file ten times Leduc's size takes about ten times the time and memory."""

import sys
import tempfile
import timeit
import tracemalloc
from dataclasses import replace
from pathlib import Path

from support.targets import Targets

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.games.nodes import Chance, Decision, GameTree


def side_by_side(tree: GameTree, copies: int) -> sa.Game:
    """Chance picks one of several copies, and both players see which."""
    whole = GameTree(tree.players)
    whole.add(Chance((1 / copies,) * copies, ("",) * copies))
    for copy in range(copies):
        offset = len(whole.nodes)
        whole.children[0].append(offset)
        for node, children in zip(tree.nodes, tree.children, strict=True):
            whole.nodes.append(
                replace(node, state=f"{copy} {node.state}") if isinstance(node, Decision) else node
            )
            whole.children.append([offset + child for child in children])
    return from_game_tree("copies", whole, Limits())


def cost(path: Path) -> tuple[float, int]:
    seconds = min(
        timeit.repeat(lambda: sa.load_game(path), "import gc; gc.enable()", number=1, repeat=5)
    )
    tracemalloc.start()
    sa.load_game(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> int:
    targets, costs = Targets(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "game.efg")
        sa.save_game("leduc_poker", path)
        tree = sa.load_game(path).nodes
        assert tree is not None
        for copies in (1, 10):
            sa.save_game(side_by_side(tree, copies), path)
            costs.append(cost(path))
    # Quadratic growth would give 100. The margin over 10 is for caches and noise.
    targets.add("time at 10 times Leduc over time at Leduc", costs[1][0] / costs[0][0], at_most=13)
    targets.add(
        "memory at 10 times Leduc over memory at Leduc", costs[1][1] / costs[0][1], at_most=13
    )
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
