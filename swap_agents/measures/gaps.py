"""Exact equilibrium gaps of a mixture of product profiles."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from swap_agents._support.compiling import in_place
from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, Indices
from swap_agents.games import normal_form
from swap_agents.games.game import Forest, Game, add_loss, tree_of
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import PlayerTree, Policy, PolicyLike
from swap_agents.geometry.tree_passes import least_loss
from swap_agents.measures.regret import RegretMeter

# As Game.arrays: the players' trees, and each entry's sequences and payoffs.
GameArrays = tuple[Forest, Indices, Floats]


@dataclass(frozen=True, eq=False)
class Gaps:
    """What each player gains from its best deviation, in payoff units. No gap is below 0.

    Attributes:
        linear_swap: (players,) from any linear map of the recommended strategy. All are 0 at a
            linear correlated equilibrium.
        coarse: (players,) from one fixed strategy. All are 0 at a coarse correlated equilibrium.
        efce: (players,) from obeying until it first acts otherwise, and hearing no more after that.
            It lies between the other two. All are 0 at an extensive-form correlated equilibrium.
    """

    linear_swap: Floats
    coarse: Floats
    efce: Floats = field(default_factory=lambda: np.zeros(0))

    def of(self, concept: str) -> Floats:
        return {"linear": self.linear_swap, "efce": self.efce, "coarse": self.coarse}[concept]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gaps) and as_lists(self) == as_lists(other)


@dataclass(frozen=True, eq=False)
class Deviation:
    """A player's best linear deviation.

    Attributes:
        gain: its expected gain, which is the player's linear swap gap.
        matrix: (sequences, sequences) plays matrix @ x when the strategy x is recommended.
    """

    gain: float
    matrix: sparse.csr_array
    _tree: PlayerTree = field(repr=False)

    def apply(self, policy: PolicyLike) -> Policy:
        """Deviate from a recommended policy.

        Returns:
            The policy to play in its place.

        Example:
            >>> import swap_agents as sa
            >>> chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
            >>> yielding = {"start": {0: 1}}
            >>> sa.best_deviation(chicken, [1], [[yielding, yielding]], 0).apply(yielding)
            {'start': {0: 0.0, 1: 1.0}}
        """
        return self._tree.to_policy(self.matrix @ self._tree.to_strategy(policy))


def as_lists(gaps: Gaps) -> dict[str, list[float]]:
    return {name: gap.tolist() for name, gap in vars(gaps).items()}


def read_meters(meters: Iterable[RegretMeter]) -> tuple[Floats, Gaps]:
    """The expected payoffs and the gaps, from one meter per player."""
    readings = [(0.0 - meter.mean_loss(), *meter.regrets()) for meter in meters]
    payoffs, *gaps = (np.array(column) for column in zip(*readings, strict=True))
    return payoffs, Gaps(*gaps)


def measure(game: Game, mixture: Mixture) -> tuple[Floats, Gaps]:
    """The expected payoffs and the gaps of a mixture."""
    if len(mixture.weights) > 1:
        entries = len(game.entry_sequences)
        large = len(mixture.weights) * entries > 5e6 and normal_form.is_normal_form(game)
        if large and math.prod(normal_form.action_counts(game)) <= entries:
            tables, joint = normal_form.payoff_tables(game), normal_form.joint_of(game, mixture)
            return measure_joint(tables, joint)
        return read_meters(_meter(game, mixture, player) for player in range(game.players))
    # One strategy has one image, so the best deviation is a best response.
    profile = np.ascontiguousarray(mixture.profiles[0])
    payoffs, gains = figures = np.zeros((2, game.players))
    _best_response_gains(game.arrays, profile, np.zeros(profile.shape), figures)
    return payoffs, Gaps(gains, gains.copy(), gains.copy())


def find_deviation(game: Game, mixture: Mixture, player: int) -> Deviation:
    meter = _meter(game, mixture, player)
    return Deviation(meter.linear_swap_regret(), meter.best_deviation(), game.trees[player])


def add_profiles(
    meter: RegretMeter, game: Game, player: int, weights: Floats, profiles: Floats
) -> None:
    for first in range(0, len(weights), 1024):
        part = slice(first, first + 1024)
        losses = game.profile_losses(player, profiles[part])
        meter.add_many(losses, profiles[part, player, : losses.shape[1]], weights[part])


def measure_joint(tables: Floats, joint: Floats) -> tuple[Floats, Gaps]:
    """As measure, for a normal-form game's joint distribution: one matrix product a player."""
    require_matrices(2, max(joint.shape), "The exact linear swap gap")
    figures = []
    for player, table in enumerate(tables):
        values = normal_form.by_action(table, player) @ normal_form.by_action(joint, player).T
        gains = values - values.diagonal()
        figures.append((values.trace(), gains.max(axis=0).sum(), gains.sum(axis=1).max(initial=0)))
    payoffs, swap, coarse = np.transpose(figures)
    return payoffs, Gaps(swap, coarse, swap.copy())


def _meter(game: Game, mixture: Mixture, player: int) -> RegretMeter:
    meter = RegretMeter(game.polytopes[player])
    add_profiles(meter, game, player, mixture.weights, mixture.profiles)
    return meter


@in_place
def _best_response_gains(game: GameArrays, profile: Floats, losses: Floats, out: Floats) -> None:
    """Write each player's payoff and gain. The losses are scratch space, and start at 0."""
    forest, sequences, payoffs = game
    for player in range(len(profile)):
        parents, starts = tree_of(forest, player)
        loss, value = losses[player], 0.0
        add_loss(sequences, payoffs[player], player, profile, loss)
        for sequence in range(starts[-1]):
            value -= loss[sequence] * profile[player, sequence]
        out[0, player], out[1, player] = value, max(0.0, -value - least_loss(parents, starts, loss))
