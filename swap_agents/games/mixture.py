"""Mixtures of product profiles."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.player import PROBABILITY_TOLERANCE, Policy, PolicyLike


@dataclass(frozen=True, eq=False)
class Mixture:
    """Component k is drawn with weights[k], and then the players act independently.

    Attributes:
        weights: (components,)
        profiles: (components, players, most sequences) strategies, padded with zeros.
    """

    weights: Floats
    profiles: Floats

    @classmethod
    def of_profile(cls, profile: Floats) -> "Mixture":
        return cls(np.ones(1), profile[np.newaxis].copy())

    @classmethod
    def uniform(cls, game: Game) -> "Mixture":
        return cls.of_profile(game.uniform_play[0])

    @classmethod
    def from_policies(
        cls, game: Game, weights: ArrayLike, policies: Sequence[Sequence[PolicyLike]]
    ) -> "Mixture":
        checked = checked_weights(weights)
        if len(policies) != len(checked):
            raise ValueError(f"There are {len(checked)} weights for {len(policies)} components.")
        profiles = [_profile(game, each, f"policies[{at}]") for at, each in enumerate(policies)]
        return cls(checked / checked.sum(), np.array(profiles))

    def strategies(self, game: Game, player: int) -> Floats:
        """One player's strategies, of shape (components, sequences)."""
        return self.profiles[:, player, : game.sequences[player]]

    def fits(self, game: Game) -> bool:
        """Whether every strategy is one of the game's."""
        pairs = enumerate(game.polytopes)
        return all(each.contains(self.strategies(game, player), 1e-7) for player, each in pairs)

    def checked(self, game: Game) -> "Mixture":
        if not self.fits(game):
            raise ValueError("its strategies are not valid probabilities")
        return self

    def marginals(self) -> "Mixture":
        """The product of the players' average strategies."""
        return Mixture.of_profile(np.tensordot(self.weights, self.profiles, axes=1))

    def determinized(self, game: Game, limit: int = 100_000) -> "Mixture":
        """The same distribution of play, as a mixture of distinct pure profiles."""
        weights: dict[bytes, float] = defaultdict(float)
        for weight, profile in zip(self.weights, self.profiles, strict=True):
            strategies = zip(game.polytopes, profile, game.sequences, strict=True)
            parts = [polytope.decompose(each[:count]) for polytope, each, count in strategies]
            for key, share in pure_profiles(parts):
                weights[key] += weight * share
                if len(weights) > limit or len(weights) * profile.size > 200 * limit:
                    size = f"it has at least {len(weights):,} pure profiles"
                    raise ValueError(f"The solution is too large to determinize: {size}.")
        return Mixture(np.array(list(weights.values())), as_profiles(game, weights))

    def policies(self, game: Game) -> list[list[Policy]]:
        own = [map(tree.to_policy, self.strategies(game, at)) for at, tree in enumerate(game.trees)]
        return list(map(list, zip(*own, strict=True)))


def _profile(game: Game, policies: Sequence[PolicyLike], name: str) -> Floats:
    try:
        listed = [policies[player] for player in range(len(policies))]
    except (LookupError, TypeError):
        listed = []
    if len(listed) != game.players:
        raise ValueError(f"{name} must list one policy for each of {game.players} players.")
    strategies: list[Floats] = []
    try:
        for tree, policy in zip(game.trees, listed, strict=True):
            strategies.append(tree.to_strategy(policy))
    except ValueError as error:
        raise ValueError(f"{name}[{len(strategies)}]: {error}") from None
    return pad(strategies)


def pad(strategies: Sequence[Floats]) -> Floats:
    """The strategies as the rows of one array."""
    profile = np.zeros((len(strategies), max(map(len, strategies))))
    for row, strategy in zip(profile, strategies, strict=True):
        row[: len(strategy)] = strategy
    return profile


def pure_profiles(mixtures: Sequence[tuple[Floats, Floats]]) -> Iterator[tuple[bytes, float]]:
    """Each profile's key and chance, if each player draws from weights over pure strategies."""
    width, parts = max(points.shape[1] for _, points in mixtures), []
    for weights, points in mixtures:
        shares: dict[bytes, float] = defaultdict(float)  # One point may be there several times.
        for weight, point in zip(weights.tolist(), points.astype(np.bool_), strict=True):
            shares[point.tobytes().ljust(width, b"\0")] += weight
        parts.append(shares.items())
    for choice in itertools.product(*parts):
        yield b"".join(key for key, _ in choice), math.prod(share for _, share in choice)


def as_profiles(game: Game, keys: Iterable[bytes]) -> Floats:
    pure = np.frombuffer(b"".join(keys), dtype=np.bool_).astype(np.float64)
    return pure.reshape(-1, game.players, max(game.sequences))


def checked_weights(weights: ArrayLike) -> Floats:
    try:
        vector = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The weights must be numbers: {error}") from None
    if vector.ndim != 1 or len(vector) == 0:
        raise ValueError(f"Expected one weight per component, not shape {vector.shape}.")
    if not (vector.min() >= 0 and abs(vector.sum() - 1) <= PROBABILITY_TOLERANCE):
        found = f"the least is {vector.min():g} and the sum is {vector.sum():g}"
        raise ValueError(f"The weights must be >= 0 and sum to 1; {found}.")
    return vector
