"""Accepts OpenSpiel's policy objects wherever a mapping of states is wanted."""

from collections.abc import Mapping, Sequence
from typing import Any

from swap_agents.games.game import Game
from swap_agents.numerics import Floats


def as_mapping(game: Game, player: int, policy: Any) -> Any:
    """The player's part of an OpenSpiel policy. Anything else is returned as it is."""
    if not hasattr(policy, "action_probabilities"):
        return policy
    from swap_agents.adapters.open_spiel_export import read_policy

    return read_policy(game, player, policy)


def opponent_strategies(game: Game, player: int, policies: Any) -> list[Floats]:
    """Every seat's strategy, from one policy for all or from policies under the players' numbers.

    The player's own seat is filled with uniform play.
    """
    strategies = [polytope.uniform() for polytope in game.polytopes]
    for other, tree in enumerate(game.trees):
        if other != player:
            try:
                policy = policies[other] if isinstance(policies, Mapping | Sequence) else policies
            except LookupError:
                raise ValueError(
                    f"There is no policy for player {other}. Give the opponents' policies under "
                    f"their numbers, as in {{{other}: policy}}."
                ) from None
            strategies[other] = tree.to_strategy(as_mapping(game, other, policy))
    return strategies
