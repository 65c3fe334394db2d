"""Measures and learners for any source of a game."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import FeatureMap, Floats
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.adapters.open_spiel.policies import as_mapping
from swap_agents.errors import checking_keywords
from swap_agents.games.mixture import Mixture
from swap_agents.games.player import PolicyLike
from swap_agents.learners import methods
from swap_agents.learners.approachability.budget import InnerSolver, Tolerance
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.interface import Learner
from swap_agents.learners.methods import LearnerName
from swap_agents.learners.setting import Setting
from swap_agents.measures.gaps import Deviation, Gaps, find_deviation, measure
from swap_agents.sets.convex_set import ConvexSet

# For each component of a mixture, each player's policy.
Policies = Sequence[Sequence[PolicyLike]]


def equilibrium_gaps(
    game: GameSource, weights: ArrayLike, policies: Policies, *, zero_sum: bool = False
) -> Gaps:
    """Measure exactly how far a mixture of profiles is from equilibrium.

    Args:
        weights: the probability with which each component is drawn.
        policies: policies[k][player] maps an information state to {action: probability}. A policy
            may leave out actions that it never takes and states that it never reaches.
        zero_sum: as for load_game.

    Returns:
        Each player's linear swap, EFCE and coarse gap.

    Example:
        >>> import swap_agents as sa
        >>> chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
        >>> both_yield = [{"start": {0: 1}}, {"start": {0: 1}}]
        >>> sa.equilibrium_gaps(chicken, [1], [both_yield]).linear_swap
        array([1., 1.])
    """
    loaded = load_game(game, zero_sum=zero_sum)
    return measure(loaded, Mixture.from_policies(loaded, weights, policies))[1]


def best_deviation(
    game: GameSource, weights: ArrayLike, policies: Policies, player: int, *, zero_sum: bool = False
) -> Deviation:
    """Find the linear deviation that attains a player's gap in equilibrium_gaps.

    Returns:
        The map, with what it gains.

    Example:
        >>> import swap_agents as sa
        >>> chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
        >>> both_yield = [{"start": {0: 1}}, {"start": {0: 1}}]
        >>> sa.best_deviation(chicken, [1], [both_yield], player=0).gain
        1.0
    """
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
    """Make a learner that sees whole losses, for one player of a game or for a convex set.

    The keywords after zero_sum are the method's options. None leaves one at its default, and a
    method refuses those that it does not have.

    Args:
        player: in a game, whose strategies it plays.
        method: "guarded" (the default in a game), "response" (the paper's, and the default on a
            set), "polynomial", or a baseline: "ggm", "cfr", "cfr+" or "pcfr+".
        zero_sum: as for load_game.
        proposal: for guarded, what to play unless the guard objects: a baseline's name ("pcfr+"),
            a policy, or an object with next_strategy and observe_loss.
        losses: on a set, a set that holds the losses.
        loss_bound: without that, each loss has abs(loss @ x) at most this (1) on the set.
        loss_set: for response and guarded in a game, the losses to prepare for: "game" (the
            default), or the paper's "polar", which is all within the payoff range.
        preconditioned: for response and guarded, False gives the paper's first algorithm, which
            measures distance in the coordinates given.
        inner_solver: "iterative" (the default), or "lp" to solve each round's inner game exactly.
            That forms the game's matrix, so it suits small games.
        inner_tolerance: the epsilon of the paper's approximate algorithm (0), for losses scaled to
            [-1, 1]; or a function from the round, counted from 1, to its epsilon.
        degree: compete with polynomial maps of this degree, up to 3,000 monomials. It is 2 for
            polynomial, unless features are given on a set, and otherwise 1.
        features: a function of a point. Compete with linear maps of its values too.
        predictive: for ggm, expect the last regrets again (True).
        certify: for baselines, False saves sequences^2 work a round, and gives up the certificate.

    Returns:
        The learner, before its first round.

    Example:
        >>> import swap_agents as sa
        >>> learner = sa.make_learner("matrix_rps", player=0, method="response")
        >>> for _ in range(100):
        ...     learner.observe_loss([0, 0, -1, 1])  # The opponent always plays rock.
        >>> float(learner.certificate()) < 0.2
        True
    """
    options = methods.chosen_options(locals())
    if isinstance(game, ConvexSet):
        extra = {} if player is None else {"player": player}  # To be refused like any other option.
        return methods.build_on_set(game, method or "response", **options, **extra)
    if player is None:
        raise ValueError("Say which player of the game the learner is.")
    loaded = load_game(game, zero_sum=zero_sum)
    setting = Setting.of_player(loaded, player)
    if "proposal" in options:
        policy = as_mapping(loaded, player, proposal)
        options["proposal"] = methods.plug_in(loaded.trees[player], policy)
    return methods.build_learner(setting, "guarded" if method is None else method, **options)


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
    """Measure the exact average swap regret of a history, in a game or on a set.

    Linear regret has a closed form in games, and on simplices and boxes. Anything else is an LP
    over at most 5,000 vertices.

    Args:
        plays: for each round, a strategy or the pair that next_mixture gives.
        degree: compete with the polynomial maps, up to this degree, that send every vertex and
            every point played into the set.
        features: and with linear maps of these features of a point.
        zero_sum: as for load_game.

    Returns:
        What the best such map would have gained, per round.

    Example:
        >>> import swap_agents as sa
        >>> sa.swap_regret(sa.sets.Simplex(2), losses=[[1, 0], [0, 1]], plays=[[1, 0], [0, 1]])
        1.0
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
    """Measure exactly what a certificate's profile_swap_distance bounds, for the game's own losses.

    It enumerates pure strategies, so the game must be small.

    Args:
        preconditioned: the learner's option, which sets the coordinates that distance is in.
        zero_sum: as for load_game.

    Returns:
        The distance from the mean play to play with no profile swap regret.

    Example:
        >>> import swap_agents as sa
        >>> against_rock, paper = [0, 0, -1, 1], [1, 0, 1, 0]
        >>> round(sa.profile_swap_distance("matrix_rps", [against_rock], [paper]), 6)
        0.0
    """
    from swap_agents.measures.profile_regret import distance_to_targets

    loaded = load_game(game, zero_sum=zero_sum)
    loaded.check_player(player)
    return distance_to_targets(loaded, player, losses, strategies, preconditioned)


def profile_swap_regret(
    game: GameSource | ConvexSet,
    losses: Sequence[ArrayLike],
    strategies: Sequence[ArrayLike],
    *,
    player: int = 0,
    loss_set: ConvexSet | None = None,
    zero_sum: bool = False,
) -> float:
    """Measure the exact average profile swap regret of a history, in a small game or on a polytope.

    A learner cannot be manipulated exactly when this vanishes. It is an LP over pairs of vertices.

    Args:
        loss_set: on a set, the set that holds the losses. A game's are those that others can cause.
        zero_sum: as for load_game.

    Returns:
        The least mean instantaneous regret of any play with the same mean of loss outer strategy.

    Example:
        >>> import swap_agents as sa
        >>> against_rock, scissors = [0, 0, -1, 1], [1, 0, 0, 1]
        >>> round(sa.profile_swap_regret("matrix_rps", [against_rock], [scissors]), 6)
        2.0
    """
    from swap_agents.measures.profile_regret import least_decomposed_regret, pure_play

    if isinstance(game, ConvexSet):
        fits = isinstance(loss_set, ConvexSet) and loss_set.dimension == game.dimension
        points, corners = game.vertices(), loss_set.vertices() if loss_set and fits else None
        if points is None or corners is None:
            raise ValueError("Give a set and a loss_set of one dimension, with few vertices.")
    else:
        loaded = load_game(game, zero_sum=zero_sum)
        loaded.check_player(player)
        points, corners = pure_play(loaded, player)
    return least_decomposed_regret(points, np.unique(corners, axis=0), losses, strategies)
