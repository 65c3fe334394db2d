"""The fast learner against the printed algorithms of examples/paper_algorithm.py, round by round.

The paper leaves ties open: in the minimax game, where round 1 is all ties, and in the best
response. Two correct runs part at the first tie, so they cannot just be compared. Instead the
printed algorithm keeps its own U, solves its own game, and takes the learner's choices only after
checking that they are among its own optima. The two norms of U must then agree in every round.
"""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.spatial import ConvexHull

import swap_agents as sa
from swap_agents.sets import LInfinityBall, Simplex, VertexPolytope

paper = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "examples" / "paper_algorithm.py"))
)
ROUNDS, TOLERANCE = 16, 1e-6
PLAIN = {"method": "response", "inner_solver": "lp", "preconditioned": False}
PRECONDITIONED = PLAIN | {"preconditioned": True}
SKEWED = np.array([[5.0, 1, 0], [1, 0.5, 0.2], [-2, 0.3, 1], [3, -1, 0.5]])
SETS = {
    "cube": LInfinityBall(3),
    "symmetric": VertexPolytope(np.vstack([SKEWED, -SKEWED])),
    "lopsided": VertexPolytope(np.vstack([SKEWED, [-1, -1, -1]])),
    "simplex": Simplex(4),
}


def with_ones(points):
    return np.column_stack([np.ones(len(points)), points])


def polar(vertices):
    """The vertices of the set of losses with |loss @ x| <= 1."""
    basis = orth(vertices.T)
    facets = ConvexHull(np.vstack([vertices, -vertices]) @ basis).equations
    return np.unique((facets[:, :-1] / -facets[:, -1:]).round(12), axis=0) @ basis.T


def seat(name, options):
    """The learner, its strategy set, that set's vertices, and the unit of its losses."""
    if name in SETS:
        vertices = SETS[name].vertices()
        learner = sa.make_learner(SETS[name], losses=VertexPolytope(polar(vertices)), **options)
        return learner, SETS[name], vertices, 1.0
    game = sa.load_game(name)
    learner = sa.make_learner(game, 0, **{"loss_set": "polar"} | options)
    polytope, directions = game.polytopes[0], np.random.default_rng(0).normal
    found = [polytope.best_response(directions(size=polytope.sequences)) for _ in range(1000)]
    return learner, polytope, np.unique(found, axis=0), game.payoff_ranges[0] / 2


def as_given(strategies, vertices):
    """In a game, entry 0 of a strategy is the 1 that the paper appends."""
    return vertices if isinstance(strategies, sa.sets.ConvexSet) else vertices[:, 1:]


def as_preconditioned(strategies, vertices):
    """Points p for which (p, 1) is, up to a rotation and a factor, what docs/theory.md gives."""
    if isinstance(strategies, sa.sets.ConvexSet):
        lifted = with_ones(vertices) @ orth(with_ones(vertices).T)
        points = lifted @ paper.john(lifted).T
    else:
        counts, scales = np.array(strategies.leaf_counts), np.ones(strategies.sequences)
        for parent, first, end in strategies.spans:
            scales[first:end] = scales[parent] * np.sqrt(sum(counts[first:end]) / counts[first:end])
        points = (vertices * scales)[:, strategies.leaves]
    directions = orth((points - points[0]).T)
    nearest = points[0] - directions @ (points[0] @ directions)
    return (points - nearest) / np.linalg.norm(nearest)


def follow(name, options, algorithm, coordinates, seed):
    """Run both on the same losses, which are partly random and partly a reply to the play."""
    learner, strategies, vertices, unit = seat(name, options)
    points, losses = coordinates(strategies, vertices), polar(vertices)
    random, alike = np.random.default_rng(seed), []
    usual = random.dirichlet(np.full(len(losses), 0.3))

    def as_loss(loss, points):
        """The part of a loss along the set. If the set is full-dimensional, that is all of it."""
        return np.linalg.pinv(points - points[0], rtol=1e-9) @ (vertices - vertices[0]) @ loss.T

    def as_point(strategy, points):
        return np.append(1, strategy) @ np.linalg.pinv(with_ones(vertices), rtol=1e-9) @ points

    def target_loss():
        return np.asarray(learner.snapshot()["target_loss"])

    def solve(residual, points, corners):
        strategy = learner.next_strategy()
        point, target = as_point(strategy, points), as_loss(target_loss(), points)
        own_point, own_target = paper.minimax(residual, points, corners)
        value = np.vdot(residual, paper.pair(own_target, own_point))
        most = max(np.vdot(residual, paper.pair(loss, point)) for loss in corners)
        least = min(np.vdot(residual, paper.pair(target, each)) for each in points)
        assert (most, least) == pytest.approx((value, value), abs=TOLERANCE), "no minimax pair"
        assert np.abs(vertices @ target_loss()).max() <= 1 + TOLERANCE, "no loss of L"
        assert (losses @ strategy).max() <= 1 + TOLERANCE, "no point of P"
        alike.append(np.allclose(point, own_point, atol=1e-4))
        return point, target

    def best_response(loss):
        point = as_point(strategies.best_response(target_loss()), points)
        assert loss @ point <= (points @ loss).min() + TOLERANCE, "no best response"
        return point

    def play(point):
        assert point == pytest.approx(as_point(learner.next_strategy(), points), abs=TOLERANCE)
        worst = losses[np.argmax(losses @ np.roll(learner.next_strategy(), 1))]
        loss = random.dirichlet([1, 1, 1]) @ [worst, usual @ losses, random.choice(losses)]
        learner.observe_loss(unit * loss)
        return as_loss(loss, points)

    rounds = algorithm(ROUNDS, points, as_loss(losses, points).T, best_response, play, solve)
    for count, (_, residual) in enumerate(rounds, start=1):
        norm = learner.certificate().profile_swap_distance * count / unit
        assert norm == pytest.approx(np.linalg.norm(residual), abs=TOLERANCE), "another U"
    assert len(alike) == ROUNDS
    assert sum(alike) >= 0.7 * ROUNDS  # Outside the few ties, the two chose the same strategy.


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [*SETS, "matrix_rps", "kuhn_poker"])
def test_the_plain_learner_is_algorithm_1(name, seed):
    follow(name, PLAIN, paper.algorithm_1, as_given, seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["cube", "symmetric"])
def test_on_a_symmetric_set_the_preconditioned_learner_is_algorithm_2(name, seed):
    follow(name, PRECONDITIONED, paper.algorithm_2, as_given, seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["lopsided", "simplex", "matrix_rps", "kuhn_poker"])
def test_on_other_sets_it_is_algorithm_1_in_our_own_coordinates(name, seed):
    follow(name, PRECONDITIONED, paper.algorithm_1, as_preconditioned, seed)


def algorithm_with_a_wrong_target(rounds, points, losses, best_response, play, solve):
    return paper.algorithm_1(rounds, points, losses, lambda loss: points[0], play, solve)


@pytest.mark.parametrize(
    ("name", "options", "algorithm"),
    [
        ("cube", PLAIN, algorithm_with_a_wrong_target),
        ("kuhn_poker", PLAIN, algorithm_with_a_wrong_target),
        ("cube", PLAIN | {"inner_solver": "iterative"}, paper.algorithm_1),
        ("kuhn_poker", PLAIN | {"inner_solver": "iterative"}, paper.algorithm_1),
        ("kuhn_poker", PLAIN | {"loss_set": "game"}, paper.algorithm_1),
        ("kuhn_poker", PRECONDITIONED, paper.algorithm_1),
        ("symmetric", PLAIN, paper.algorithm_2),
        ("lopsided", PRECONDITIONED, paper.algorithm_2),
    ],
)
def test_the_comparison_notices_another_algorithm(name, options, algorithm):
    with pytest.raises(AssertionError, match=r"no minimax pair|another U|no loss of L"):
        follow(name, options, algorithm, as_given, seed=0)
