"""Measures and learners for any source of a game."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.adapters.policies import as_mapping
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import PolicyLike
from swap_agents.learners.interface import Learner
from swap_agents.learners.methods import build_learner, plug_in
from swap_agents.learners.setting import Setting
from swap_agents.measures.gaps import Deviation, Gaps, find_deviation, measure


def equilibrium_gaps(
    game: GameSource, weights: ArrayLike, policies: Sequence[Sequence[PolicyLike]]
) -> Gaps:
    """The exact linear swap and coarse gaps of a mixture of product profiles.

    Args:
        weights: (components,) the probability of each component.
        policies: policies[k][player] maps an information state to {action: probability}.
    """
    loaded = load_game(game)
    return measure(loaded, Mixture.from_policies(loaded, weights, policies))[1]


def best_deviation(
    game: GameSource, weights: ArrayLike, policies: Sequence[Sequence[PolicyLike]], player: int
) -> Deviation:
    """The linear deviation that attains a player's gap in equilibrium_gaps."""
    loaded = load_game(game)
    loaded.check_player(player)
    return find_deviation(loaded, Mixture.from_policies(loaded, weights, policies), player)


def make_learner(game: GameSource, player: int, method: str = "guarded", **options: Any) -> Learner:
    """A full-information learner for one player.

    Args:
        method: "guarded", "response", or one of the baselines "ggm", "cfr", "cfr+" and "pcfr+".
        options: the method's own; see docs/learners.md.
    """
    loaded = load_game(game)
    setting = Setting.of_player(loaded, player)
    if "proposal" in options:
        proposal = as_mapping(loaded, player, options["proposal"])
        options["proposal"] = plug_in(loaded.trees[player], proposal)
    return build_learner(setting, method, **options)
