"""Builds a game from a walk of its tree, and checks it on the way."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats, Indices
from swap_agents.errors import GameError, check_count
from swap_agents.games.game import Game, Terminals
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.polytope import SequencePolytope

# Each player's last sequence on the way to a node, and the probability that chance gave it.
Path = tuple[tuple[int, ...], float]
# A player who moves at a node, its information state and its legal actions.
Move = tuple[int, str, tuple[int, ...]]


@dataclass(frozen=True)
class Limits:
    """The largest game to take. Each field is an argument of load_game."""

    max_sequences: int = 30_000
    max_nodes: int = 1_000_000
    max_depth: int = 10_000
    max_bytes: int = 200_000_000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_count(name, value)

    def check(self, game: str, limit: str, size: float, unit: str = "") -> None:
        if size > (most := getattr(self, limit)):
            unit = unit or limit.removeprefix("max_")
            raise GameError(
                f"{game} is too large: it has more than {most:,} {unit}. Choose a smaller one, or "
                f"raise {limit}: pass load_game(game, {limit}=...) in its place, or give a command "
                f"--{limit.replace('_', '-')}."
            )


class GameBuilder:
    """Collects information sets and terminals. A walk must visit parents before children.

    It is told of each node with the path to it, and gives the paths to the node's children.
    """

    def __init__(self, name: str, players: int, limits: Limits, names: Sequence[str] = ()) -> None:
        self.root: Path = (0,) * players, 1.0
        self._name, self._limits = name, limits
        # A file counts its players from 1.
        self._players = [f"{at} {text!r}" for at, text in enumerate(names, 1)] or range(players)
        self._nodes, self._sequences = 1, [1] * players
        # For each player and state: its first sequence, its parent sequence and its actions.
        self._sets: list[dict[str, tuple[int, int, tuple[int, ...]]]] = [{} for _ in range(players)]
        self._terminals: list[tuple[tuple[int, ...], float, Sequence[float]]] = []

    def decision(self, path: Path, moves: Iterable[Move], depth: int) -> Iterable[Path]:
        """If several players move at once, the last one's action varies fastest."""
        sequences, chance = path
        following: list[Sequence[int]] = [*zip(sequences)]
        for player, state, actions in moves:
            first = self._first_sequence(player, state, sequences[player], actions)
            following[player] = range(first, first + len(actions))
        self._announce(math.prod(map(len, following)), depth)
        return zip(itertools.product(*following), itertools.repeat(chance))

    def chance(self, path: Path, probabilities: Sequence[float], depth: int) -> Iterable[Path]:
        if not (abs(sum(probabilities) - 1) <= 1e-6 and min(probabilities) >= 0):
            rule = "chance probabilities must be >= 0 and sum to 1"
            raise GameError(f"In {self._name}, {rule}, but one node has {list(probabilities)}.")
        self._announce(len(probabilities), depth)
        return [(path[0], path[1] * probability) for probability in probabilities]

    def terminal(self, path: Path, payoffs: Sequence[float]) -> Iterable[Path]:
        finite = sum(map(abs, payoffs)) <= 1e100 or all(abs(each) <= 1e100 for each in payoffs)
        if len(payoffs) != len(self._sets) or not finite:
            raise GameError(
                f"{self._name} has a terminal with payoffs {list(payoffs)}. Each of its "
                f"{len(self._sets)} players needs a finite payoff up to 1e100, not NaN."
            )
        self._terminals.append((*path, payoffs))
        return ()

    def build(self, **origin: Any) -> Game:
        """Terminals that differ only in what chance did unseen add up to one entry."""
        sequences, chances, payoffs = zip(*self._terminals, strict=True)
        outcomes = Terminals(np.array(sequences), np.array(chances), np.array(payoffs, np.float64))
        distinct, groups = np.unique(outcomes.sequences, axis=0, return_inverse=True)

        def merged(payoffs: Floats) -> Floats:
            weighted = payoffs * outcomes.chances
            return np.array([np.bincount(groups.ravel(), weights=row) for row in weighted])

        trees = tuple(map(_tree, self._sets))
        game = make_game(self._name, trees, distinct, outcomes.payoffs.T, merged)
        return replace(game, outcomes=outcomes, **origin)

    def _announce(self, children: int, depth: int) -> None:
        """Count nodes before they are made, so that a vast branching is refused at once."""
        self._nodes += children
        self._limits.check(self._name, "max_nodes", self._nodes)
        self._limits.check(self._name, "max_depth", depth, "moves in one play")

    def _first_sequence(self, player: int, state: str, parent: int, legal: tuple[int, ...]) -> int:
        if (known := self._sets[player].get(state)) is None:
            if len(set(legal)) != len(legal):
                raise self._fault(player, state, f"lists one action twice: {list(legal)}")
            known = self._sets[player][state] = self._sequences[player], parent, legal
            count = self._sequences[player] = known[0] + len(legal)
            self._limits.check(self._name, "max_sequences", count, "sequences for one player")
        first, known_parent, earlier = known
        if known_parent != parent:
            raise GameError(
                f"{self._name} has imperfect recall: player {self._players[player]} reaches "
                f"information set {_excerpt(state)} after different histories of its own."
            )
        if earlier != legal:
            cause = f"has legal actions {list(earlier)} at one node and {list(legal)} at another"
            raise self._fault(player, state, cause)
        return first

    def _fault(self, player: int, state: str, cause: str) -> GameError:
        place = f"information state {_excerpt(state)} of player {player}"
        return GameError(f"In {self._name}, {place} {cause}.")


def make_game(
    name: str, trees: tuple[PlayerTree, ...], sequences: Indices, payoffs: Floats, merged: Any
) -> Game:
    """From each player's payoff at each terminal, and a function that turns those into entries.

    It is centred if most of any player's payoffs lie near a far offset. The offset is the payoff
    nearest to 0, so that none loses a digit, even beside huge penalties.
    """
    if np.abs(payoffs).max() > 1e100:
        raise GameError(f"{name} has payoffs beyond 1e100, whose sums could overflow. Rescale it.")
    offsets = payoffs[range(len(payoffs)), np.abs(payoffs).argmin(axis=1), np.newaxis]
    centred = payoffs - offsets
    far = (10 * np.abs(centred) < np.abs(offsets)).mean(axis=1) > 0.5
    entries = np.ascontiguousarray(sequences), merged(payoffs)
    game = Game(name, trees, payoffs.shape[1], *entries, np.ptp(payoffs, axis=1))
    centring = (offsets[:, 0], merged(centred)) if far.any() else None
    return replace(game, highest_payoffs=payoffs.max(axis=1), centring=centring)


def _tree(sets: dict[str, tuple[int, int, tuple[int, ...]]]) -> PlayerTree:
    actions = tuple(legal for _, _, legal in sets.values())
    polytope = SequencePolytope([parent for _, parent, _ in sets.values()], [*map(len, actions)])
    return PlayerTree(polytope, tuple(sets), actions)


def _excerpt(state: str) -> str:
    return repr(state if len(state) <= 120 else state[:117] + "...")
