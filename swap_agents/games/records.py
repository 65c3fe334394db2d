"""Games as JSON values, and the test that two games are one."""

from dataclasses import replace
from typing import Any

import numpy as np

from swap_agents._support.numerics import Indices, finite_array
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.polytope import SequencePolytope


def game_record(game: Game) -> dict[str, Any]:
    plain = "name", "open_spiel_string", "player_names", "terminals"
    record = {name: getattr(game, name) for name in plain}
    for name in ("payoff_ranges", "entry_sequences", "entry_payoffs"):
        record[name] = getattr(game, name).tolist()
    return record | {"players": list(map(_tree_record, game.trees))}


def game_from_record(record: dict[str, Any]) -> Game:
    """The inverse of game_record. It checks every index, since compiled passes do not."""
    trees = tuple(map(_tree, record["players"]))
    sequences = np.array(record["entry_sequences"], dtype=np.int64)
    counts = [tree.polytope.sequences for tree in trees]
    if sequences.shape[1:] != (len(trees),) or np.any((sequences < 0) | (sequences >= counts)):
        raise ValueError("its payoffs name sequences that do not exist")
    ranges = finite_array(record["payoff_ranges"], (len(trees),))
    payoffs = finite_array(record["entry_payoffs"], (len(trees), len(sequences)))
    if not (ranges.min() >= 0 and max(ranges.max() / 2, np.abs(payoffs).max()) <= 1.001e100):
        raise ValueError("its payoffs are out of range")
    text, names = record["open_spiel_string"], record["player_names"]
    if names is not None and len(names) != len(trees):
        raise ValueError("its players and their names do not pair up")
    game = Game(str(record["name"]), trees, int(record["terminals"]), sequences, payoffs, ranges)
    text, names = None if text is None else str(text), names and tuple(map(str, names))
    return replace(game, open_spiel_string=text, player_names=names)


def matched(saved: Game, given: Game, file: str) -> Game:
    """The saved game, with the means of playing it that only the given one has."""
    if not same_game(saved, given):
        raise GameError(f"{file} is for another game: its {saved.name} differs from {given.name}.")
    return replace(saved, open_spiel_game=given.open_spiel_game, nodes=given.nodes)


def same_game(first: Game, second: Game) -> bool:
    """Whether two games have the same states, actions and payoffs, in whatever order."""
    if len({(each.sequences, len(each.entry_sequences)) for each in (first, second)}) > 1:
        return False
    renamed = np.empty_like(first.entry_sequences)
    for player, trees in enumerate(zip(first.trees, second.trees, strict=True)):
        if (numbers := _renumbering(*trees)) is None:
            return False
        renamed[:, player] = numbers[first.entry_sequences[:, player]]
    order, other = np.lexsort(renamed.T), np.lexsort(second.entry_sequences.T)
    ours, theirs = first.entry_payoffs[:, order], second.entry_payoffs[:, other]
    # By entry, so that one huge payoff cannot hide a change in the rest.
    room = 1e-12 * (np.abs(ours) + np.median(np.abs(ours))) + 1e-16 * np.abs(ours).max()
    same_cells = np.array_equal(renamed[order], second.entry_sequences[other])
    return same_cells and bool((np.abs(ours - theirs) <= room).all())


def _renumbering(first: PlayerTree, second: PlayerTree) -> Indices | None:
    """Each of the first tree's sequences as the second numbers it, if the trees are alike."""
    numbers = [0]
    for state, actions, span in zip(first.states, first.actions, first.polytope.spans, strict=True):
        node = second.positions.get(state)
        if node is None or second.actions[node] != actions:
            return None
        if second.polytope.parents[node] != numbers[span[0]]:
            return None
        numbers += range(second.polytope.starts[node], second.polytope.starts[node + 1])
    return np.array(numbers, dtype=np.int64)


def _tree_record(tree: PlayerTree) -> dict[str, Any]:
    names = {"states": tree.states, "actions": tree.actions, "labels": tree.labels}
    return {**names, "parents": tree.polytope.parents.tolist()}


def _tree(record: dict[str, Any]) -> PlayerTree:
    states = tuple(map(str, record["states"]))
    actions = tuple(tuple(map(int, legal)) for legal in record["actions"])
    if len(set(states)) != len(states) or len(states) != len(actions):
        raise ValueError("its information states and their actions do not pair up")
    if any(len(set(legal)) < len(legal) for legal in actions):
        raise ValueError("one of its information states lists an action twice")
    labels = record["labels"] and tuple(tuple(map(str, names)) for names in record["labels"])
    if labels and list(map(len, labels)) != list(map(len, actions)):
        raise ValueError("its actions and their labels do not pair up")
    polytope = SequencePolytope(record["parents"], list(map(len, actions)))
    return PlayerTree(polytope, states, actions, labels or None)
