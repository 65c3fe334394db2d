"""Measures and learners for any source of a game."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import FeatureMap, Floats, checked_vector
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.adapters.open_spiel.policies import as_mapping
from swap_agents.errors import check_choice, checking_keywords
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import PolicyLike
from swap_agents.learners.approachability.budget import InnerSolver, Tolerance
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.interface import Learner
from swap_agents.learners.methods import (
    LearnerName,
    build_learner,
    chosen_options,
    plug_in,
)
from swap_agents.learners.setting import Setting
from swap_agents.measures.gaps import Deviation, Gaps, find_deviation, measure
from swap_agents.sets.convex_set import ConvexSet


def equilibrium_gaps(
    game: GameSource,
    weights: ArrayLike,
    policies: Sequence[Sequence[PolicyLike]],
    *,
    zero_sum: bool = False,
) -> Gaps:
    """The exact linear swap, EFCE and coarse gaps of a mixture of product profiles.

    Args:
        weights: (components,) the probability of each component.
        policies: policies[k][player] maps an information state to {action: probability}.
    """
    loaded = load_game(game, zero_sum=zero_sum)
    return measure(loaded, Mixture.from_policies(loaded, weights, policies))[1]


def best_deviation(
    game: GameSource,
    weights: ArrayLike,
    policies: Sequence[Sequence[PolicyLike]],
    player: int,
    *,
    zero_sum: bool = False,
) -> Deviation:
    """The linear deviation that attains a player's gap in equilibrium_gaps."""
    loaded = load_game(game, zero_sum=zero_sum)
    loaded.check_player(player)
    return find_deviation(loaded, Mixture.from_policies(loaded, weights, policies), player)


@checking_keywords
def make_learner(
    game: GameSource | ConvexSet,
    player: int | None = None,
    method: LearnerName | None = None,
    *,
    zero_sum: bool = False,
    proposal: object = None,
    losses: ConvexSet | None = None,
    loss_bound: float | None = None,
    loss_set: LossSetName | None = None,
    preconditioned: bool | None = None,
    inner_solver: InnerSolver | None = None,
    inner_tolerance: Tolerance | None = None,
    degree: int | None = None,
    features: FeatureMap | None = None,
    predictive: bool | None = None,
    certify: bool | None = None,
) -> Learner:
    """A full-information learner for one player of a game, or for a set from swap_agents.sets.

    Args:
        method: "guarded" (the default in a game), "response" (the default on a set),
            "polynomial", or one of the baselines "ggm", "cfr", "cfr+" and "pcfr+".
        options: the method's own; see docs/learners.md and docs/convex-sets.md.
    """
    options = chosen_options(locals())
    if isinstance(game, ConvexSet):
        from swap_agents.learners.convex.ggm import ConvexGGMLearner
        from swap_agents.learners.convex.response import OPTIONS, ConvexResponseLearner

        check_choice("method for a set", method or "response", ("response", "polynomial", "ggm"))
        allowed = ("losses", "predictive") if method == "ggm" else OPTIONS
        for option in [*options, *["player"] * (player is not None)]:
            check_choice("option for a set", option, allowed)
        if method == "ggm":
            return ConvexGGMLearner(game, **options)
        if method == "polynomial" and "features" not in options:
            options.setdefault("degree", 2)
        return ConvexResponseLearner(game, **options)
    if player is None:
        raise ValueError("Say which player of the game the learner is.")
    loaded = load_game(game, zero_sum=zero_sum)
    setting = Setting.of_player(loaded, player)
    if "proposal" in options:
        options["proposal"] = plug_in(loaded.trees[player], as_mapping(loaded, player, proposal))
    return build_learner(setting, "guarded" if method is None else method, **options)


def swap_regret(
    game: GameSource | ConvexSet,
    losses: Sequence[ArrayLike],
    plays: Sequence[ArrayLike | tuple[Floats, Floats]],
    *,
    player: int = 0,
    degree: int = 1,
    features: FeatureMap | None = None,
    zero_sum: bool = False,
) -> float:
    """The exact average swap regret of a history, in a game or on a set.

    Args:
        plays: for each round, a strategy or the pair that next_mixture gives.
        degree: compete with the polynomial maps, up to this degree, that send every vertex and
            every point played into the set. Above 1 this takes an LP, so the set must be small.
        features: and with linear maps of these features of a point.
    """
    from swap_agents.measures.convex_regret import average_swap_regret
    from swap_agents.sets.sequence_form import SequenceSet

    if not isinstance(game, ConvexSet):
        game = SequenceSet(Setting.of_player(load_game(game, zero_sum=zero_sum), player).polytope)
    return average_swap_regret(game, losses, plays, degree, features)


def profile_swap_distance(
    game: GameSource,
    losses: Sequence[ArrayLike],
    strategies: Sequence[ArrayLike],
    *,
    player: int = 0,
    preconditioned: bool = True,
    zero_sum: bool = False,
) -> float:
    """In a small game, the exact value of what a certificate's profile_swap_distance bounds.

    Args:
        preconditioned: the learner's option, which sets the coordinates that distance is in.
    """
    from swap_agents.measures.profile_distance import distance_to_targets

    loaded = load_game(game, zero_sum=zero_sum)
    history = _history(losses, strategies, Setting.of_player(loaded, player).polytope.sequences)
    return distance_to_targets(loaded, player, *history, preconditioned)


def profile_swap_regret(
    game: GameSource | ConvexSet,
    losses: Sequence[ArrayLike],
    strategies: Sequence[ArrayLike],
    *,
    player: int = 0,
    loss_set: ConvexSet | None = None,
    zero_sum: bool = False,
) -> float:
    """The exact average profile swap regret of a history, in a small game or on a polytope.

    A learner cannot be manipulated exactly when this vanishes.

    Args:
        loss_set: on a set, the set that holds the losses. A game's are those that others can cause.
    """
    from swap_agents.measures.profile_distance import pure_play
    from swap_agents.measures.profile_regret import least_decomposed_regret

    if isinstance(game, ConvexSet):
        fits = isinstance(loss_set, ConvexSet) and loss_set.dimension == game.dimension
        points, corners = game.vertices(), loss_set.vertices() if loss_set and fits else None
        if points is None or corners is None:
            raise ValueError("Give a set and a loss_set of one dimension, with few vertices.")
    else:
        loaded = load_game(game, zero_sum=zero_sum)
        loaded.check_player(player)
        points, corners = pure_play(loaded, player)
    history = _history(losses, strategies, points.shape[1])
    return least_decomposed_regret(points, np.unique(corners, axis=0), *history)


def _history(
    losses: Sequence[ArrayLike], strategies: Sequence[ArrayLike], size: int
) -> tuple[Floats, Floats]:
    if len(losses) != len(strategies) or len(losses) == 0:
        raise ValueError(
            f"Give a loss for each strategy; there are {len(losses)} and {len(strategies)}."
        )
    return (
        np.array([checked_vector(loss, size, "loss") for loss in losses]),
        np.array([checked_vector(strategy, size, "strategy") for strategy in strategies]),
    )
