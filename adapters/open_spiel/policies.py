"""Accepts OpenSpiel's policy objects wherever a mapping of states is wanted."""

from collections.abc import Mapping, Sequence
from typing import Any

from swap_agents._support.numerics import Floats
from swap_agents.adapters.arrays import is_payoff_table
from swap_agents.games.game import Game


def as_mapping(game: Game, player: int, policy: Any) -> Any:
    """The player's part of an OpenSpiel policy. Anything else is returned as it is."""
    if not hasattr(policy, "action_probabilities"):
        return policy
    if hasattr(policy, "game") and follows_history(policy) and is_payoff_table(game):
        raise ValueError(
            "This policy is for a repeated_game and may go by its history, but here each throw is "
            "a game of its own. Give a policy for the stage game, or an rl_agent."
        )
    from swap_agents.adapters.open_spiel.export import read_policy

    return read_policy(game, player, policy)


def follows_history(policy: Any) -> bool:
    """In a repeated_game: whether a policy is for the whole of it, rather than for one throw."""
    game = getattr(policy, "game", None)
    if game is None:
        return hasattr(policy, "action_probabilities")
    return bool(game.get_type().short_name == "repeated_game")


def opponent_strategies(game: Game, player: int, policies: Any) -> list[Floats]:
    """Every seat's strategy, from one policy for all or from policies under the players' numbers.

    The player's own seat is filled with uniform play.
    """
    strategies = [polytope.uniform() for polytope in game.polytopes]
    for other, tree in enumerate(game.trees):
        if other != player:
            strategies[other] = tree.to_strategy(as_mapping(game, other, _policy(other, policies)))
    return strategies


def _policy(player: int, policies: Any) -> Any:
    try:
        return policies[player] if isinstance(policies, Mapping | Sequence) else policies
    except LookupError:
        advice = f"Give the opponents' policies under their numbers, as in {{{player}: policy}}."
        raise ValueError(f"There is no policy for player {player}. {advice}") from None
