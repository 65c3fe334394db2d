import numpy as np
import pyspiel
import pytest
from references import (
    GOOFSPIEL,
    SHERIFF,
    loaded,
    pure_strategies,
    random_game,
    random_polytope,
    random_profile,
    random_strategy,
    regret_by_program,
)

import swap_agents as sa
from swap_agents.adapters.open_spiel.export import correlation_device
from swap_agents.adapters.open_spiel.playable import as_turn_based, open_spiel_game
from swap_agents.games.mixture import Mixture
from swap_agents.games.nodes import Chance, Terminal
from swap_agents.measures.regret import RegretMeter


def payoff_by_walking(tree, profile, player, number=0):
    node = tree.nodes[number]
    if isinstance(node, Terminal):
        return node.payoffs[player]
    odds = (
        node.probabilities
        if isinstance(node, Chance)
        else profile[node.player][node.state].values()
    )
    below = (payoff_by_walking(tree, profile, player, child) for child in tree.children[number])
    return sum(chance * payoff for chance, payoff in zip(odds, below, strict=True))


def random_mixture(random, game, components):
    profiles = [random_profile(random, game) for _ in range(components)]
    return random.dirichlet(np.ones(components)), profiles


def open_spiel_view(game, weights, profiles):
    device = correlation_device(game, Mixture.from_policies(game, weights, profiles))
    return as_turn_based(open_spiel_game(game)), device


@pytest.mark.parametrize("seed", range(40))
def test_regret_matches_the_program_on_random_polytopes(seed):
    random = np.random.default_rng(seed)
    polytope = random_polytope(random)
    rounds = [1, 5, 20, 300][seed % 4]
    weights = random.dirichlet(np.ones(rounds))
    losses = random.normal(size=(rounds, polytope.sequences))
    strategies = np.array([random_strategy(random, polytope) for _ in range(rounds)])
    meter = RegretMeter(polytope)
    for entry in zip(losses, strategies, weights, strict=True):
        meter.add(*entry)
    moment = (losses.T * weights) @ strategies
    assert meter.linear_swap_regret() == pytest.approx(
        regret_by_program(polytope, moment), abs=1e-8
    )


@pytest.mark.parametrize("seed", range(24))
def test_gaps_and_deviations_match_the_program_on_random_games(seed):
    random = np.random.default_rng(seed)
    game = random_game(random, players=2 + seed % 2)
    weights, profiles = random_mixture(random, game, 4)
    gaps = sa.equilibrium_gaps(game, weights, profiles)
    for player, tree in enumerate(game.trees):

        def payoff(profile, policy, player=player):
            changed = [*profile[:player], policy, *profile[player + 1 :]]
            return payoff_by_walking(game.nodes, changed, player)

        vertices = pure_strategies(tree.polytope)
        table = np.array([[payoff(p, tree.to_policy(v)) for p in profiles] for v in vertices])
        losses = np.linalg.lstsq(vertices, -table)[0]
        strategies = np.array([tree.to_strategy(profile[player]) for profile in profiles])
        expected = regret_by_program(tree.polytope, (losses * weights) @ strategies)
        assert gaps.linear_swap[player] == pytest.approx(expected, abs=1e-8)

        obedient = weights @ [payoff(profile, profile[player]) for profile in profiles]
        assert gaps.coarse[player] == pytest.approx(
            max(0, max(table @ weights) - obedient), abs=1e-8
        )

        deviation = sa.best_deviation(game, weights, profiles, player)
        assert tree.polytope.contains(vertices @ deviation.matrix.T)
        deviant = weights @ [payoff(p, deviation.apply(p[player])) for p in profiles]
        assert [deviant - obedient, deviation.gain] == pytest.approx([expected] * 2, abs=1e-8)


@pytest.mark.parametrize(
    "name",
    ["kuhn_poker", "kuhn_poker(players=3)", SHERIFF, GOOFSPIEL, "leduc_poker", "tiny_hanabi"],
)
def test_product_profiles_give_best_response_gains(name):
    game = loaded(name)
    profile = random_profile(np.random.default_rng(1), game)
    source, device = open_spiel_view(game, [1], [profile])
    policy = device[0][1]
    values = pyspiel.expected_returns(source.new_initial_state(), policy, -1, True)
    gains = [
        pyspiel.TabularBestResponse(source, player, policy).value_from_state(
            source.new_initial_state()
        )
        - value
        for player, value in enumerate(values)
    ]
    # Two equal components go through the dynamic program, which one component skips.
    for weights in ([1], [0.3, 0.7]):
        gaps = sa.equilibrium_gaps(game, weights, [profile] * len(weights))
        assert gaps.linear_swap == pytest.approx(gains, abs=1e-8)
        assert gaps.coarse == pytest.approx(gains, abs=1e-8)


@pytest.mark.parametrize(
    "name", ["matrix_rps", "matrix_cd", "matrix_shapleys_game", "matching_pennies_3p"]
)
@pytest.mark.parametrize("seed", range(3))
def test_matrix_games_match_ce_dist(name, seed):
    game = loaded(name)
    mixture = random_mixture(np.random.default_rng(seed), game, 3)
    source, device = open_spiel_view(game, *mixture)
    gaps = sa.equilibrium_gaps(name, *mixture)
    correlated = pyspiel.ce_dist(source, pyspiel.determinize_corr_dev(device))
    assert gaps.linear_swap == pytest.approx(correlated.deviation_incentives, abs=1e-8)
    assert gaps.coarse == pytest.approx(
        pyspiel.cce_dist(source, device).deviation_incentives, abs=1e-8
    )


def test_a_policy_may_leave_out_what_it_never_does():
    game = loaded("kuhn_poker")
    always_bet = [
        {card: {1: 1} for card in "012"},
        {state: {0: 1} for state in game.trees[1].states},
    ]
    # Player 1 gains 3 by calling with the king, and 0 on average with the queen rather than -1.
    assert sa.equilibrium_gaps(game, [1], [always_bet]).linear_swap == pytest.approx([0, 4 / 3])


@pytest.mark.parametrize(
    ("weights", "entry", "cause"),
    [
        ([0.5], {0: 1}, "sum to 1"),
        ([np.nan], {0: 1}, "sum to 1"),
        ([2, -1], {0: 1}, ">= 0"),
        ([0.5, 0.5], {0: 1}, "2 weights for 1"),
        ([], {0: 1}, "one weight per component"),
        ([1], {0: 0.5}, r"policies\[0\]\[0\].*sum to 1"),
        ([1], {0: 1, 1: np.nan}, "sum to 1"),
        ([1], {0: 2, 1: -1}, ">= 0"),
        ([1], {7: 1}, "action 7"),
        ([1], [0.5, 0.5], "action: probability"),
        ([1], None, "no entry"),
    ],
)
def test_bad_mixtures_are_refused(weights, entry, cause):
    profile = [{} if entry is None else {"start": entry}, {"start": {0: 1}}]
    with pytest.raises(ValueError, match=cause):
        sa.equilibrium_gaps([np.eye(2)] * 2, weights, [profile])
