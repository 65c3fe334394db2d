"""Builds a game from a walk of its tree, and checks it on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats, Indices
from swap_agents.errors import GameError, check_count
from swap_agents.games.game import Game, Terminals
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.polytope import SequencePolytope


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

    def refusal(self, game: str, limit: str, unit: str) -> GameError:
        return GameError(
            f"{game} is too large: it has more than {getattr(self, limit):,} {unit}. Choose "
            f"a smaller one, or raise {limit}: pass load_game(game, {limit}=...) in its place, or "
            f"give a command --{limit.replace('_', '-')}."
        )


class GameBuilder:
    """Collects information sets and terminals. A walk must visit parents before children."""

    def __init__(
        self, name: str, players: int, limits: Limits, player_names: Sequence[str] | None = None
    ) -> None:
        self._name = name
        self._players = [f"player {player}" for player in range(players)]
        if player_names:  # A file counts its players from 1.
            self._players = [
                f"player {number} {text!r}" for number, text in enumerate(player_names, 1)
            ]
        self._limits = limits
        self._nodes = 1
        self._sequences = [1] * players
        # For each player and state: its first sequence, its parent sequence and its actions.
        self._sets: list[dict[str, tuple[int, int, tuple[int, ...]]]] = [{} for _ in range(players)]
        self._terminal_sequences: list[Sequence[int]] = []
        self._terminal_payoffs: list[Sequence[float]] = []
        self._terminal_chances: list[float] = []

    def announce_children(self, children: int, depth: int) -> None:
        """Count nodes before they are made, so that a vast branching is refused at once."""
        self._nodes += children
        if self._nodes > self._limits.max_nodes:
            raise self._limits.refusal(self._name, "max_nodes", "nodes")
        if depth > self._limits.max_depth:
            raise self._limits.refusal(self._name, "max_depth", "moves in one play")

    def decision(self, player: int, state: str, parent: int, actions: tuple[int, ...]) -> int:
        """Register a visit to an information state, and return its first sequence."""
        known = self._sets[player].get(state)
        if known is None:
            return self._add_set(player, state, parent, actions)
        first, known_parent, known_actions = known
        if known_parent != parent:
            raise GameError(
                f"{self._name} has imperfect recall: {self._players[player]} reaches information "
                f"set {_excerpt(state)} after different histories of its own."
            )
        if known_actions != actions:
            raise GameError(
                f"In {self._name}, information state {_excerpt(state)} of player {player} has "
                f"legal actions {list(known_actions)} at one node and {list(actions)} at another."
            )
        return first

    def check_chance(self, probabilities: Sequence[float]) -> None:
        if not (abs(sum(probabilities) - 1) <= 1e-6 and min(probabilities) >= 0):
            raise GameError(
                f"In {self._name}, chance probabilities must be >= 0 and sum to 1, but one node "
                f"has {list(probabilities)}."
            )

    def terminal(self, sequences: Sequence[int], chance: float, payoffs: Sequence[float]) -> None:
        finite = sum(map(abs, payoffs)) <= 1e100 or all(abs(each) <= 1e100 for each in payoffs)
        if len(payoffs) != len(sequences) or not finite:
            raise GameError(
                f"{self._name} has a terminal with payoffs {list(payoffs)}. Each of its "
                f"{len(sequences)} players needs a finite payoff up to 1e100, not NaN."
            )
        self._terminal_sequences.append(sequences)
        self._terminal_payoffs.append(payoffs)
        self._terminal_chances.append(chance)

    def build(self, open_spiel_string: str | None = None, open_spiel_game: Any = None) -> Game:
        payoffs = np.array(self._terminal_payoffs, dtype=np.float64).T
        sequences = np.array(self._terminal_sequences, dtype=np.int64)
        entries = _merge(sequences, payoffs * self._terminal_chances)
        trees, ranges = tuple(map(_tree, self._sets)), payoff_ranges(self._name, payoffs)
        origin = open_spiel_string, open_spiel_game
        centring = centred_payoffs(payoffs)
        if centring is not None:
            centring = centring[0], _merge(sequences, centring[1] * self._terminal_chances)[1]
        extras: Any = {"highest_payoffs": payoffs.max(axis=1), "centring": centring}
        extras["outcomes"] = Terminals(sequences, np.array(self._terminal_chances), payoffs.T)
        return Game(self._name, trees, len(sequences), *entries, ranges, *origin, **extras)

    def _add_set(self, player: int, state: str, parent: int, actions: tuple[int, ...]) -> int:
        if len(set(actions)) != len(actions):
            raise GameError(
                f"In {self._name}, information state {_excerpt(state)} of player {player} lists "
                f"one action twice: {list(actions)}."
            )
        first = self._sequences[player]
        self._sequences[player] += len(actions)
        if self._sequences[player] > self._limits.max_sequences:
            raise self._limits.refusal(self._name, "max_sequences", "sequences for one player")
        self._sets[player][state] = (first, parent, actions)
        return first


def payoff_ranges(name: str, payoffs: Floats) -> Floats:
    """The range of each player's row of payoffs."""
    if np.abs(payoffs).max() > 1e100:
        raise GameError(f"{name} has payoffs beyond 1e100, whose sums could overflow. Rescale it.")
    ranges: Floats = np.ptp(payoffs, axis=1)
    return ranges


def centred_payoffs(payoffs: Floats) -> tuple[Floats, Floats] | None:
    """Each player's offset and its row less that, if most of any row lies near a far offset.

    The offset is the payoff nearest to 0, so that none loses a digit, even beside huge penalties.
    """
    offsets = payoffs[range(len(payoffs)), np.abs(payoffs).argmin(axis=1), np.newaxis]
    centred = payoffs - offsets
    offset = (10 * np.abs(centred) < np.abs(offsets)).mean(axis=1) > 0.5
    return (offsets[:, 0], centred) if offset.any() else None


def _tree(sets: dict[str, tuple[int, int, tuple[int, ...]]]) -> PlayerTree:
    actions = tuple(legal for _, _, legal in sets.values())
    polytope = SequencePolytope([parent for _, parent, _ in sets.values()], [*map(len, actions)])
    return PlayerTree(polytope, tuple(sets), actions)


def _merge(sequences: Indices, payoffs: Floats) -> tuple[Indices, Floats]:
    """Add up the terminals that differ only in what chance did unseen."""
    distinct, groups = np.unique(sequences, axis=0, return_inverse=True)
    sums = [np.bincount(groups.ravel(), weights=row) for row in payoffs]
    return np.ascontiguousarray(distinct), np.array(sums, dtype=np.float64)


def _excerpt(state: str) -> str:
    return repr(state if len(state) <= 120 else state[:117] + "...")
