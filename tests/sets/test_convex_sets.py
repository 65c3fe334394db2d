import itertools
import math
import pickle

import numpy as np
import pytest
from references import loaded, random_polytope, random_strategy, regret_by_program

import swap_agents as sa
from swap_agents.sets import (
    AffineImage,
    Box,
    InequalityPolytope,
    L1Ball,
    L2Ball,
    LInfinityBall,
    OracleSet,
    Product,
    Simplex,
    VertexPolytope,
)
from swap_agents.sets.positions import lifted
from swap_agents.sets.sequence_form import SequenceSet

RANDOM = np.random.default_rng(0)
CLOUD = RANDOM.normal(size=(8, 3)) + 5
SETS = {
    "simplex": Simplex(4),
    "one point": VertexPolytope([[2, 3]]),
    "l1": L1Ball(3, radius=2),
    "l2": L2Ball(3),
    "cube": LInfinityBall(3),
    "flat box": Box([1, 2, 5], [2, 2, 9]),
    "product": Product(Simplex(2), L1Ball(2)),
    "embedded": AffineImage(Simplex(3), RANDOM.normal(size=(5, 3)), np.arange(5)),
    "projected": AffineImage(LInfinityBall(3), RANDOM.normal(size=(2, 3))),
    "vertices": VertexPolytope(CLOUD),
    "many vertices": VertexPolytope(RANDOM.normal(size=(12, 7))),
    "inequalities": InequalityPolytope(
        np.vstack([-np.eye(3), np.eye(3)]), [0, 0, 0, 1, 1, 1], [[1, 1, 1]], [1.5]
    ),
    "oracle": OracleSet(VertexPolytope(CLOUD).best_response, 3),
}
every_set = pytest.mark.parametrize("name", SETS)


def measurable(name):
    return SETS["vertices" if name == "oracle" else name]


@every_set
def test_the_position_keeps_its_promises(name):
    strategies, random = SETS[name], np.random.default_rng(0)
    directions = random.normal(size=(300, strategies.dimension))
    points = lifted(np.array([strategies.best_response(each) for each in directions]))
    images = points @ strategies.position.matrix.T
    assert np.linalg.norm(images, axis=1).max() <= strategies.position.radius * (1 + 1e-9)
    if name != "oracle":
        assert strategies.position.radius**2 == pytest.approx(images.shape[1], rel=1e-6)
    for unit in random.normal(size=(20, len(images))) @ images:  # The ball is inside.
        pull = unit @ strategies.position.matrix / np.linalg.norm(unit)
        assert (
            max(abs(pull @ lifted(strategies.best_response(s * pull[1:]))) for s in (1, -1))
            >= 1 - 1e-7
        )
    if (vertices := strategies.vertices()) is not None:
        assert (vertices @ directions.T).min(axis=0) == pytest.approx(
            (points[:, 1:] * directions).sum(axis=1)
        )


@pytest.mark.parametrize("name", ["simplex", "l1", "cube", "flat box", "embedded"])
def test_the_computed_ellipsoid_is_the_closed_form(name):
    vertices = SETS[name].vertices()
    known, computed = (
        lifted(vertices) @ each.position.matrix.T for each in (SETS[name], VertexPolytope(vertices))
    )
    assert computed @ computed.T == pytest.approx(known @ known.T, abs=1e-6)


def test_each_description_gets_the_best_position_within_reach():
    kinds = [SETS[name].position.kind for name in ("inequalities", "many vertices", "oracle")]
    assert kinds == ["john", "lowner", "rounded"]


@every_set
@pytest.mark.parametrize("options", [{}, {"preconditioned": False}, {"losses": None}], ids=str)
def test_regret_is_below_the_certificate_and_that_below_the_bound(name, options):
    strategies, random = SETS[name], np.random.default_rng(0)
    loss_set = LInfinityBall(strategies.dimension, 0.02)
    learner = sa.make_learner(strategies, **{"losses": loss_set, **options})
    losses, plays = [], []
    for _ in range(200):
        plays.append(learner.next_strategy())
        losses.append(
            loss_set.best_response(
                strategies.best_response(random.normal(size=len(plays[0]))) - plays[-1]
            )
        )
        learner.observe_loss(losses[-1])
    certificate = learner.certificate()
    assert float(certificate) <= certificate.worst_case_bound + 1e-12
    if name == "l2":
        regret = np.vdot(losses, plays) / 200 + np.linalg.norm(np.mean(losses, axis=0))
    else:
        regret = sa.swap_regret(measurable(name), losses, plays)
    assert regret <= float(certificate) + 1e-9
    assert pickle.loads(pickle.dumps(learner)).certificate() == certificate


def test_losses_beyond_the_declared_set_void_the_promise_but_not_the_certificate():
    cube, losses, plays = LInfinityBall(3), [], []
    learner = sa.make_learner(cube, losses=VertexPolytope([[1, 0, 0]]))
    for _ in range(1000):
        plays.append(learner.next_strategy())
        losses.append(5 * np.sign(plays[-1] - 0.3))
        learner.observe_loss(losses[-1])
    assert learner.certificate().worst_case_bound is None
    assert sa.swap_regret(cube, losses, plays) <= min(float(learner.certificate()), 1.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: InequalityPolytope([[1], [-1]], [0, -1]), "empty"),
        (lambda: InequalityPolytope([[1, 0], [-1, 0]], [1, 1]), "unbounded"),
        (lambda: InequalityPolytope([[1, 0]], [1, 1]), "one row per bound"),
        (lambda: VertexPolytope([]), "empty"),
        (lambda: Box([1], [0]), "empty"),
        (lambda: Box([0], [np.inf]), "unbounded"),
        (lambda: Simplex(0), "at least 1"),
        (lambda: L2Ball(2, -1), "at least 0"),
        (lambda: OracleSet(lambda c: -np.inf * c, 2), "unbounded"),
        (lambda: OracleSet(lambda c: None, 2), "empty"),
        (lambda: OracleSet(np.sign, 2), "must minimise"),
        (lambda: AffineImage(Simplex(2), np.eye(3)), "shape"),
        (lambda: sa.make_learner(Simplex(2), losses=Simplex(3)), "dimension 2"),
        (lambda: sa.make_learner(Simplex(2), method="cfr"), "method for a set"),
        (lambda: sa.make_learner(Simplex(200), degree=2), "too large"),
        (lambda: sa.swap_regret(L2Ball(2), [[1, 0]], [[1, 0]]), "vertices"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("seed", range(8))
def test_closed_forms_of_regret_match_the_program(seed):
    random = np.random.default_rng(seed)
    polytope = random_polytope(random, sets=3)
    for strategies in (Simplex(3), Box([0, 1, 2], [1, 1, 5]), SequenceSet(polytope)):
        vertices = strategies.vertices()
        plays = random.dirichlet(np.ones(len(vertices)) / 3, size=9) @ vertices
        losses = random.normal(size=plays.shape)
        expected = sa.swap_regret(VertexPolytope(vertices), losses, plays)
        assert sa.swap_regret(strategies, losses, plays) == pytest.approx(expected, abs=1e-7)
    assert expected == pytest.approx(regret_by_program(polytope, losses.T @ plays / 9), abs=1e-7)


def test_full_degree_on_a_cube_is_full_swap_regret():
    cube, random = LInfinityBall(3), np.random.default_rng(0)
    plays = cube.vertices()
    losses = random.normal(size=plays.shape)
    regrets = [sa.swap_regret(cube, losses, plays, degree=degree) for degree in (1, 2, 3)]
    assert regrets[0] < regrets[1] < regrets[2]
    assert regrets[2] == pytest.approx((np.vdot(losses, plays) + np.abs(losses).sum()) / 8)


def parity(point):
    return [point.prod()]


@pytest.mark.parametrize(
    "options", [{"degree": 2}, {"degree": 3}, {"features": parity}], ids=["2", "3", "parity"]
)
def test_the_polynomial_certificate_holds_and_falls(options):
    cube, ball, random = LInfinityBall(3), L1Ball(3), np.random.default_rng(0)
    learner = sa.make_learner(cube, method="polynomial", losses=ball, **options)
    losses, plays, certificates = [], [], []
    for rounds in range(1, 801):
        plays.append(learner.next_mixture())
        weights, points = plays[-1]
        assert weights @ points == pytest.approx(learner.next_strategy())
        images = np.roll(points, 1, axis=1) * np.roll(points, 2, axis=1) * [-1, 1, 1]
        losses.append(ball.best_response(weights @ (images - points) + 0.1 * random.normal(size=3)))
        learner.observe_loss(losses[-1])
        if rounds in (25, 800):
            certificates.append(learner.certificate().polynomial_swap_regret)
            assert sa.swap_regret(cube, losses, plays, **options) <= certificates[-1]
    assert certificates[1] < certificates[0] / 3


def test_solving_with_the_polynomial_learner_gives_pure_profiles_of_low_regret():
    game, regrets = loaded("kuhn_poker"), []
    for rounds in (10, 500):
        solution = sa.solve(game, "polynomial", max_rounds=rounds)
        profiles = solution._mixture.profiles
        assert set(profiles.ravel()) == {0, 1}
        losses = game.profile_losses(0, profiles) * solution.weights[:, np.newaxis] * len(profiles)
        regrets.append(sa.swap_regret(game, losses, profiles[:, 0], degree=2))
    assert solution.gaps.linear_swap[0] - 1e-9 <= regrets[1] < regrets[0] / 4


@pytest.mark.parametrize("method", ["response", "guarded", "polynomial"])
@pytest.mark.parametrize("name", ["biased_shapley", "bayesian_game(types=2,actions=2)"])
def test_the_certificate_bounds_the_exact_profile_swap_distance(method, name):
    game, random = loaded(name), np.random.default_rng(0)
    learner, losses, plays = sa.make_learner(game, 1, method), [], []
    for _ in range(40):
        plays.append(learner.next_strategy())
        losses.append(game.loss(1, [random_strategy(random, game.polytopes[0]), None]))
        learner.observe_loss(losses[-1])
    distance = sa.profile_swap_distance(game, losses, plays, player=1)
    assert 0 < distance <= learner.certificate().profile_swap_distance + 1e-9
    answers = [game.polytopes[1].best_response(loss) for loss in losses]
    assert sa.profile_swap_distance(game, losses, answers, player=1) <= 1e-6


def test_the_exact_distance_matches_a_grid_of_targets():
    from scipy.optimize import nnls

    game = sa.load_game([[[3, 0], [1, 2]], np.zeros((2, 2))])
    losses = [game.loss(0, [None, [1, share, 1 - share]]) for share in np.linspace(0, 1, 5)]

    def outer(loss, strategy):
        return np.outer(loss[1:] - loss[1:].mean(), strategy[1:]).ravel()

    pure = np.array([[1, 1, 0], [1, 0, 1]])
    targets = [
        outer(loss, x)
        for loss, x in itertools.product(losses, pure)
        if loss @ x <= (pure @ loss).min()
    ]
    system = np.vstack([np.transpose(targets), np.full(len(targets), 1e5)])
    expected = nnls(system, np.append(outer(losses[0], pure[0]), 1e5))[1]
    assert expected > math.ulp(1)
    assert sa.profile_swap_distance(game, losses[:1], pure[:1]) == pytest.approx(expected, abs=1e-5)
