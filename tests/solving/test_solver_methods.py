"""auto, corrective, polishing and the LP, each against something independent."""

import itertools

import numpy as np
import pytest
from references import GOOFSPIEL, SHERIFF, loaded, pure_strategies, random_game, random_strategy
from scipy.optimize import linprog, nnls

import swap_agents as sa
from swap_agents.games.mixture import Mixture, pad
from swap_agents.geometry.cone import targets_from
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.measures.gaps import measure
from swap_agents.solving.methods import automatic, players, polishing
from swap_agents.solving.methods.interface import Goal
from swap_agents.solving.methods.least_squares import ActiveSet
from swap_agents.solving.methods.lemke import nash_by_lemke
from swap_agents.solving.methods.self_play import SelfPlay

CHICKEN = np.array([[[6, 2], [7, 0]], [[6, 7], [2, 0]]])


def verified_gap(solution):
    return sa.equilibrium_gaps(solution.game, solution.weights, solution.policies).linear_swap.max()


@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker",
        "kuhn_poker(players=3)",
        "kuhn_poker(players=4)",
        SHERIFF,
        GOOFSPIEL,
        "random_game(seed=1)",
        "random_game(actions=8,players=3,correlation=-0.9,seed=1)",
        "bayesian_game(types=6,actions=6)",
    ],
)
def test_auto_reaches_tight_tolerances(name):
    solution = sa.solve(loaded(name), tolerance=1e-8)
    assert solution.converged
    assert verified_gap(solution) <= 1e-8


@pytest.mark.parametrize("seed", range(10))
def test_auto_on_random_trees(seed):
    game = random_game(np.random.default_rng(seed), players=2 + seed % 3, depth=6)
    assert verified_gap(sa.solve(game, tolerance=1e-7)) <= 1e-7


def test_auto_moves_on_when_no_shortcut_applies(monkeypatch):
    monkeypatch.setattr(automatic, "nash_by_lemke", lambda *arguments: None)
    solution = sa.solve(loaded(GOOFSPIEL), tolerance=1e-7)
    assert (solution.converged, solution.stage) == (True, "ggm")


@pytest.mark.parametrize("seed", range(40))
def test_pivoting_finds_a_nash_equilibrium(seed):
    random = np.random.default_rng(seed)
    # Small whole payoffs are full of ties.
    game = (
        random_game(random, depth=5)
        if seed % 2
        else sa.load_game(random.integers(3, size=(2, 7, 6)))
    )
    profile = nash_by_lemke(game, Mixture.uniform(game).profiles[0], 10_000, lambda: 1.0)
    strategies = [row[:count] for row, count in zip(profile, game.sequences, strict=True)]
    for player, polytope in enumerate(game.polytopes):
        loss = game.loss(player, strategies)
        assert polytope.contains(strategies[player])
        assert loss @ (strategies[player] - polytope.best_response(loss)) <= 1e-9


@pytest.mark.parametrize("method", ["ggm", "cfr", "cfr+", "pcfr+"])
@pytest.mark.parametrize("alternating", [True, False])
def test_compiled_rounds_are_the_learners_rounds(method, alternating):
    game = loaded("kuhn_poker(players=3)")
    played, expected = np.empty((2, 12, 3, 33))
    players.make_players(game, method, {"alternating": alternating}).play(played)
    players.LearnerPlayers(game, alternating, method, {}).play(expected)
    assert played == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "most"),
    [("kuhn_poker", 2e-4), ("kuhn_poker(players=3)", 2e-4), (GOOFSPIEL, 3e-3), (SHERIFF, 5e-2)],
)
def test_corrective_reaches_its_targets(name, most):
    assert verified_gap(sa.solve(loaded(name), "corrective", most, max_rounds=1000)) <= most


@pytest.mark.parametrize("seed", range(10))
def test_the_active_set_matches_scipy(seed):
    random = np.random.default_rng(seed)
    points, wanted = random.normal(size=(30, 8)) + seed % 2, random.normal(size=8)
    active, held = ActiveSet(40), np.zeros((0, 8))
    for batch in np.split(points, 6) * 30:
        offered = np.vstack([held, batch])
        held = offered[active.add(batch @ offered.T, batch @ wanted)]
    distance = np.linalg.norm(active.weights[: active.count] @ held - wanted)
    assert distance == pytest.approx(nnls(points.T, wanted)[1], abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_fitted_targets_are_best_responses(seed):
    random = np.random.default_rng(seed)
    polytope = random_game(random, depth=4).polytopes[0]
    coordinates = Coordinates(polytope)
    rounds = [
        (random.normal(size=polytope.sequences), random_strategy(random, polytope))
        for _ in range(9)
    ]
    residual = sum(
        np.outer(coordinates.of_loss(loss), coordinates.of_strategy(x)) for loss, x in rounds
    )
    points = np.array([coordinates.of_strategy(vertex) for vertex in pure_strategies(polytope)])
    for loss, answer in targets_from(coordinates, residual, rounds[0][0]):
        assert loss @ answer == pytest.approx((points @ loss).min(), abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_polishing_finds_the_least_gap(seed):
    """The reference has one constraint for every swap function."""
    random = np.random.default_rng(seed)
    game = sa.load_game(random.normal(size=(2, 3, 3)))
    profiles = np.array(
        [pad([random_strategy(random, each) for each in game.polytopes]) for _ in range(12)]
    )
    rows = []
    for player, swap in itertools.product(range(2), itertools.product(range(1, 4), repeat=3)):
        losses = np.array([game.loss(player, profile) for profile in profiles])
        rows.append(
            [*((losses[:, 1:] - losses[:, swap]) * profiles[:, player, 1:]).sum(axis=1), -1]
        )
    least = linprog([0] * 12 + [1], rows, np.zeros(len(rows)), [[1] * 12 + [0]], [1]).fun
    solver = SelfPlay(game, "cfr", {})
    solver.profiles = lambda: profiles
    mixture = polishing.polish(solver, Goal(0.0), 0.0).mixture
    assert measure(game, mixture)[1].linear_swap.max() == pytest.approx(least, rel=2e-3, abs=1e-9)


@pytest.mark.parametrize("method", ["response", "guarded", "cfr", "ggm"])
@pytest.mark.parametrize("name", ["kuhn_poker", "bayesian_game"])
def test_polishing_lowers_the_gap(method, name):
    plain, polished = (sa.solve(loaded(name), method, 1e-9, 150, polish=on) for on in (False, True))
    assert verified_gap(polished) <= max(verified_gap(plain) / 5, 1e-9)
    assert len(polished.weights) < 40


def test_the_best_equilibria_of_chicken():
    solution = sa.solve(CHICKEN, objective="welfare")
    assert solution.payoffs == pytest.approx([5.25, 5.25])
    assert (solution.stage, solution.converged) == ("lp", True)
    assert sa.solve(CHICKEN, objective=[1, 0]).payoffs == pytest.approx([7, 2])
    # A crash is likeliest when told "dare" at even odds: (0, 2/5, 2/5, 1/5).
    assert sa.solve(CHICKEN, objective=[[0, 0], [0, 1]]).payoffs == pytest.approx([3.6, 3.6])
    assert sa.solve("matching_pennies_3p", objective="welfare").converged


def test_bad_objectives():
    with pytest.raises(ValueError, match="objective must"):
        sa.solve("kuhn_poker", objective=np.ones((12, 12)))
    for objective in ("wealth", [1, 2, 3], [np.nan, 1]):
        with pytest.raises(ValueError, match="objective must"):
            sa.solve(CHICKEN, objective=objective)


def test_samples_follow_the_solution():
    solution, random = sa.solve(CHICKEN, objective="welfare"), np.random.default_rng(0)
    counts = np.zeros((2, 2))
    for _ in range(2000):
        counts[tuple(advice["start"] for advice in solution.sample(random))] += 1
    assert counts / 2000 == pytest.approx(np.array([[0.5, 0.25], [0.25, 0]]), abs=0.04)
    solution = sa.solve("kuhn_poker")
    assert solution.sample(3) == solution.sample(3)
    assert set(solution.sample(3)[1]) == set(solution.game.trees[1].states)
