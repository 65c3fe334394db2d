"""A finite game in sequence form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swap_agents._support.compiling import in_place, vectorized
from swap_agents._support.numerics import Floats, Indices, copy_into
from swap_agents.errors import printable
from swap_agents.games.nodes import GameTree
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.growth import padded
from swap_agents.geometry.polytope import SequencePolytope

_BLOCK = 16

# Every player's parents and starts, as padded rows, and its number of information sets.
Forest = tuple[Indices, Indices, Indices]


class Terminals(NamedTuple):
    """One row for each terminal history: each player's last sequence, chance, and the payoffs."""

    sequences: Indices
    chances: Floats
    payoffs: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """A finite game in sequence form: a polytope per player, and sparse payoffs. Made by load_game.

    Attributes:
        name: what reports call the game.
        players: their number.
        trees: each player's information states and actions.
        polytopes: each player's strategies.
        sequences: each player's number of sequences, the empty one included.
        terminals: the number of terminal histories.
        payoff_ranges: each player's highest payoff minus its lowest.
        player_names: those that a file gives.
    """

    name: str
    trees: tuple[PlayerTree, ...]
    terminals: int
    entry_sequences: Indices  # (entries, players) the combinations of sequences that end the game.
    entry_payoffs: Floats  # (players, entries) their payoffs, weighted by chance.
    payoff_ranges: Floats
    open_spiel_string: str | None = None  # If one loads this very game.
    open_spiel_game: Any = None  # The pyspiel.Game behind this one. It is not saved or pickled.
    nodes: GameTree | None = None  # The whole tree, if the game does not come from OpenSpiel.
    player_names: tuple[str, ...] | None = None
    highest_payoffs: Floats | None = None  # Each player's. A saved game does not hold them.
    outcomes: Terminals | None = None  # Nor these, which a payoff table's entries are anyway.
    # Where payoffs share a large offset: each player's, and entry_payoffs without it.
    centring: tuple[Floats, Floats] | None = None

    def __post_init__(self) -> None:
        # It may come from a file, and goes into every kind of message.
        object.__setattr__(self, "name", printable(self.name))

    def __repr__(self) -> str:
        return f"Game({self.name!r}, sequences={self.sequences}, terminals={self.terminals})"

    def __getstate__(self) -> dict[str, Any]:
        # OpenSpiel cannot unpickle games that were made from text or matrices.
        return {**self.__dict__, "open_spiel_game": None}

    def centred(self) -> "Game":
        """The game without its offsets. It has the same equilibria, and far less rounding."""
        if self.centring is None:
            return self
        bare = replace(self, centring=None, highest_payoffs=None, outcomes=None)
        return replace(bare, entry_payoffs=self.centring[1])

    @property
    def players(self) -> int:
        return len(self.trees)

    @cached_property
    def polytopes(self) -> tuple[SequencePolytope, ...]:
        return tuple(tree.polytope for tree in self.trees)

    @cached_property
    def sequences(self) -> tuple[int, ...]:
        """Each player's number of sequences, the empty one included."""
        return tuple(tree.polytope.sequences for tree in self.trees)

    @cached_property
    def forest(self) -> Forest:
        """The polytopes in the form that compiled passes over all players take."""
        sets = np.array([len(tree.states) for tree in self.trees], dtype=np.int64)
        parents, starts = np.zeros((2, self.players, sets.max() + 1), dtype=np.int64)
        for player, polytope in enumerate(self.polytopes):
            parents[player, : sets[player]] = polytope.parents
            starts[player, : sets[player] + 1] = polytope.starts
        return parents, starts, sets

    @property
    def arrays(self) -> tuple[Forest, Indices, Floats]:
        """The leading arguments of compiled passes over the whole game."""
        return self.forest, self.entry_sequences, self.entry_payoffs

    @cached_property
    def uniform_play(self) -> tuple[Floats, Floats]:
        """The uniform profile and its behaviour vectors, as padded rows. Do not write to them."""
        width = max(self.sequences)
        profile = [padded(each.uniform(), width) for each in self.polytopes]
        behaviours = [padded(each.uniform_behaviour(), width) for each in self.polytopes]
        return np.array(profile), np.array(behaviours)

    def player_label(self, player: int) -> str:
        return (self.player_names[player] if self.player_names else "") or str(player)

    def check_player(self, player: object) -> None:
        if not isinstance(player, Integral) or not 0 <= int(player) < self.players:
            raise ValueError(f"{self.name} has players 0 to {self.players - 1}, not {player!r}.")

    def loss(self, player: int, strategies: Sequence[ArrayLike]) -> Floats:
        """Compute a player's loss vector against the others' strategies.

        Args:
            strategies: one sequence-form strategy per player. The player's own is not read.

        Returns:
            The vector whose product with the player's strategy is minus its expected payoff.

        Example:
            >>> import swap_agents as sa
            >>> sa.load_game("matrix_rps").loss(0, [None, [1, 1, 0, 0]])  # Against rock.
            array([ 0.,  0., -1.,  1.])
        """
        self.check_player(player)
        if len(strategies) != self.players:
            raise ValueError(f"Expected {self.players} strategies, not {len(strategies)}.")
        profile = np.zeros((self.players, max(self.sequences)))
        for other, polytope in enumerate(self.polytopes):
            if other != player:
                strategy = polytope.vector(strategies[other], f"strategy of player {other}")
                profile[other, : len(strategy)] = strategy
        return self.profile_loss(player, profile)

    def profile_loss(self, player: int, profile: Floats) -> Floats:
        """The loss, unchecked, for strategies given as rows padded to the longest."""
        loss = np.zeros(self.trees[player].polytope.sequences)
        add_loss(self.entry_sequences, self.entry_payoffs[player], player, profile, loss)
        return loss

    def profile_losses(self, player: int, profiles: Floats) -> Floats:
        """profile_loss for each of several profiles."""
        losses = np.zeros((len(profiles), self.sequences[player]))
        entries = self.entry_sequences, self.entry_payoffs[player]
        lanes = np.empty((self.players + 1, max(self.sequences) + 1, _BLOCK))
        _add_losses(entries, player, np.ascontiguousarray(profiles), losses, lanes)
        return losses

    def loss_generators(self, player: int) -> sparse.csr_array:
        """With one opponent or none, the matrix G whose losses are (opponent's strategy) @ G."""
        own = self.entry_sequences[:, player]
        others = self.entry_sequences[:, 1 - player] if self.players == 2 else np.zeros_like(own)
        rows = self.sequences[1 - player] if self.players == 2 else 1
        shape = rows, self.sequences[player]
        return sparse.csr_array((-self.entry_payoffs[player], (others, own)), shape=shape)


@in_place
def tree_of(forest: Forest, player: int) -> tuple[Indices, Indices]:
    """One player's parents and starts, as views that only an in_place caller may take."""
    parents, starts, sets = forest
    return parents[player, : sets[player]], starts[player, : sets[player] + 1]


@vectorized
def add_loss(
    sequences: Indices, payoffs: Floats, player: int, profile: Floats, loss: Floats
) -> None:
    """Unsigned indices spare the test for negative ones, which would take a fifth of the time."""
    if len(profile) == 2:  # The common case runs twice as fast without the inner loop.
        opponent = profile[1 - player]
        for entry in range(len(payoffs)):
            mass = opponent[np.uint64(sequences[entry, 1 - player])]
            loss[np.uint64(sequences[entry, player])] -= payoffs[entry] * mass
        return
    for entry in range(len(payoffs)):
        value = payoffs[entry]
        for other in range(len(profile)):
            if other != player:
                value *= profile[other, np.uint64(sequences[entry, other])]
        loss[np.uint64(sequences[entry, player])] -= value


@vectorized
def _add_losses(
    entries: tuple[Indices, Floats], player: int, profiles: Floats, losses: Floats, lanes: Floats
) -> None:
    """Many profiles lie side by side in lanes, so that one pass over the entries serves them."""
    (sequences, payoffs), (count, players, _) = entries, profiles.shape
    blocked, sums, terms = count - count % _BLOCK, lanes[players], lanes[players, -1]
    for index in range(blocked, count):
        add_loss(sequences, payoffs, player, profiles[index], losses[index])
    for first in range(0, blocked, _BLOCK):
        for lane in range(_BLOCK):
            for other in range(players):
                copy_into(lanes[other, :, lane], profiles[first + lane, other])
            copy_into(sums[:, lane], losses[first + lane])
        for entry in range(len(payoffs)):
            value, own = payoffs[entry], sums[sequences[entry, player]]
            for lane in range(_BLOCK):
                terms[lane] = value
            for other in range(players):
                if other != player:
                    masses = lanes[other, sequences[entry, other]]
                    for lane in range(_BLOCK):
                        terms[lane] *= masses[lane]
            for lane in range(_BLOCK):
                own[lane] -= terms[lane]
        for lane in range(_BLOCK):
            copy_into(losses[first + lane], sums[: losses.shape[1], lane])
