"""Exact equilibrium gaps of a mixture of product profiles."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import PlayerTree, Policy, PolicyLike
from swap_agents.measures.regret import RegretMeter
from swap_agents.numerics import Floats


@dataclass(frozen=True, eq=False)
class Gaps:
    """What each player gains from its best deviation, in payoff units. No gap is below 0.

    Attributes:
        linear_swap: (players,) from any linear map of the recommended strategy. All are 0 at a
            linear correlated equilibrium.
        coarse: (players,) from one fixed strategy. All are 0 at a coarse correlated equilibrium.
    """

    linear_swap: Floats
    coarse: Floats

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
        """The policy to play in place of a recommended one."""
        return self._tree.to_policy(self.matrix @ self._tree.to_strategy(policy))


def as_lists(gaps: Gaps) -> dict[str, list[float]]:
    return {"linear_swap": gaps.linear_swap.tolist(), "coarse": gaps.coarse.tolist()}


def read_meters(meters: Iterable[RegretMeter]) -> tuple[Floats, Gaps]:
    """The expected payoffs and the gaps, from one meter per player."""
    readings = [
        (0.0 - meter.mean_loss(), meter.linear_swap_regret(), meter.coarse_regret())
        for meter in meters
    ]
    payoffs, linear_swap, coarse = (np.array(column) for column in zip(*readings, strict=True))
    return payoffs, Gaps(linear_swap, coarse)


def measure(game: Game, mixture: Mixture) -> tuple[Floats, Gaps]:
    """The expected payoffs and the gaps of a mixture."""
    return read_meters(_meter(game, mixture, player) for player in range(game.players))


def find_deviation(game: Game, mixture: Mixture, player: int) -> Deviation:
    meter = _meter(game, mixture, player)
    return Deviation(meter.linear_swap_regret(), meter.best_deviation(), game.trees[player])


def add_mixture(
    meter: RegretMeter, game: Game, player: int, weights: Floats, profiles: Iterable[Floats]
) -> None:
    for weight, profile in zip(weights.tolist(), profiles, strict=True):
        loss = game.profile_loss(player, profile)
        meter.add(loss, profile[player, : len(loss)], weight)


def _meter(game: Game, mixture: Mixture, player: int) -> RegretMeter:
    meter = RegretMeter(game.polytopes[player])
    add_mixture(meter, game, player, mixture.weights, mixture.profiles)
    return meter
