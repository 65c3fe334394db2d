import numpy as np
import pytest
from references import pure_strategies, random_polytope, random_strategy
from scipy.linalg import orth
from scipy.optimize import linprog

from swap_agents.geometry import fixed_point as fixed_points
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.deviations import least_loss_deviation
from swap_agents.geometry.growth import extended, moved, padded
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.loss_sets import polar_losses

seeds = pytest.mark.parametrize("seed", range(20))
both_coordinates = pytest.mark.parametrize("preconditioned", [True, False])


def draw(seed):
    random = np.random.default_rng(seed)
    polytope = random_polytope(random)
    return random, polytope, pure_strategies(polytope)


def random_deviation(random, polytope):
    return least_loss_deviation(polytope, random.normal(size=(polytope.sequences,) * 2)).toarray()


@seeds
def test_the_oracle_matches_enumeration(seed):
    random, polytope, vertices = draw(seed)
    loss = random.normal(size=polytope.sequences)
    assert polytope.best_response(loss).tolist() == vertices[np.argmin(vertices @ loss)].tolist()


@seeds
def test_decomposition_averages_back(seed):
    random, polytope, vertices = draw(seed)
    strategy = random_strategy(random, polytope)
    weights, parts = polytope.decompose(strategy)
    assert weights @ parts == pytest.approx(strategy, abs=1e-12)
    assert set(map(tuple, parts)) <= set(map(tuple, vertices))


def test_a_child_cannot_come_before_its_parent():
    with pytest.raises(ValueError, match="parent before it"):
        SequencePolytope([1], [2])


@seeds
@both_coordinates
def test_losses_are_projected_onto_the_polytopes_directions(seed, preconditioned):
    random, polytope, vertices = draw(seed)
    coordinates = Coordinates(polytope, preconditioned)
    points = np.array([coordinates.of_strategy(vertex) for vertex in vertices])
    loss = random.normal(size=polytope.sequences)
    shortest = np.linalg.lstsq(points - points[0], (vertices - vertices[0]) @ loss)[0]
    assert coordinates.of_loss(loss) == pytest.approx(shortest, abs=1e-10)


@seeds
def test_the_unit_ball_lies_in_the_symmetric_hull(seed):
    random, polytope, vertices = draw(seed)
    points = np.array([Coordinates(polytope).of_strategy(vertex) for vertex in vertices]).T
    direction = orth(points) @ random.normal(size=orth(points).shape[1])
    gauge = linprog(
        np.ones(2 * len(vertices)),
        A_eq=np.hstack([points, -points]),
        b_eq=direction / np.linalg.norm(direction),
    )
    assert gauge.fun <= 1 + 1e-9
    assert (points**2).sum(axis=0) == pytest.approx(len(polytope.leaves))


@seeds
@both_coordinates
def test_the_stated_norm_bounds_hold(seed, preconditioned):
    random, polytope, vertices = draw(seed)
    coordinates = Coordinates(polytope, preconditioned)
    points = np.array([coordinates.of_strategy(vertex) for vertex in vertices]).T
    assert np.linalg.norm(points, axis=0).max() <= coordinates.strategy_norm + 1e-9
    polar = polar_losses(polytope, 1.0)
    for _ in range(20):
        corner = polar.adversary.best_response(random.normal(size=polar.adversary.sequences))
        length = np.linalg.norm(coordinates.of_loss(corner @ polar.generators))
        assert length <= coordinates.loss_norm + 1e-9
        images = vertices @ random_deviation(random, polytope).T
        moves = points - np.array([coordinates.of_strategy(image) for image in images]).T
        assert np.linalg.norm(moves @ np.linalg.pinv(points)) <= coordinates.deviation_norm + 1e-9


@seeds
def test_the_polar_loss_set_is_the_polar(seed):
    random, polytope, vertices = draw(seed)
    direction = random.normal(size=len(vertices)) @ vertices
    support = linprog(
        -direction,
        A_ub=np.vstack([vertices, -vertices]),
        b_ub=np.full(2 * len(vertices), 3.0),
        bounds=(None, None),
    )
    polar = polar_losses(polytope, 3.0)
    assert polar.adversary.least_loss(-polar.generators @ direction) == pytest.approx(support.fun)


@seeds
@pytest.mark.parametrize("krylov", [True, False])
def test_fixed_points_are_strategies(seed, krylov, monkeypatch):
    random, polytope, _ = draw(seed)
    if not krylov:
        monkeypatch.setattr(fixed_points, "krylov_fixed_point", lambda *arguments: False)
    shares = random.dirichlet(np.ones(1 + seed % 3))
    deviation = sum(share * random_deviation(random, polytope) for share in shares)
    point = fixed_points.fixed_point(polytope, deviation, random_strategy(random, polytope))
    assert polytope.contains(point)
    assert deviation @ point == pytest.approx(point, abs=1e-8)


@seeds
@both_coordinates
def test_a_matrix_moves_to_a_larger_tree_exactly(seed, preconditioned):
    random = np.random.default_rng(seed)
    large = random_polytope(random, sets=7)
    small = large.prefix(seed % 7)
    old, new = Coordinates(small, preconditioned), Coordinates(large, preconditioned)
    loss, strategy = random.normal(size=small.sequences), random_strategy(random, small)
    grown = large.from_behaviour(large.to_behaviour(padded(strategy, large.sequences)))
    assert extended(strategy, large) == pytest.approx(grown)
    expected = np.outer(new.of_loss(padded(loss, large.sequences)), new.of_strategy(grown))
    matrix = np.outer(old.of_loss(loss), old.of_strategy(strategy))
    assert moved(matrix, old, new) == pytest.approx(expected, abs=1e-10)
