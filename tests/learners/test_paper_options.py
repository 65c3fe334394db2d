"""Profile swap regret, GGM on sets, and the options that give the paper's algorithms."""

import csv
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.sets import L1Ball, L2Ball, LInfinityBall, Product, Simplex


def play(learner, losses, rounds):
    """Against the loss that hurts most once the strategy is turned, so that it never settles."""
    history = [], []
    for _ in range(rounds):
        history[1].append(strategy := learner.next_strategy())
        history[0].append(
            losses.best_response(
                np.roll(strategy, 1) - strategy + 1e-3 * np.cos(np.arange(len(strategy)) * 2)
            )
        )
        learner.observe_loss(history[0][-1])
    return history


@pytest.mark.parametrize("seed", range(4))
def test_profile_swap_regret_is_swap_regret_on_a_simplex(seed):
    random, simplex = np.random.default_rng(seed), Simplex(3)
    losses, plays = random.uniform(-1, 1, (9, 3)), random.dirichlet(np.ones(3), 9)
    moment = losses.T @ plays / 9
    found = sa.profile_swap_regret(simplex, losses, plays, loss_set=LInfinityBall(3))
    assert found == pytest.approx(np.trace(moment) - moment.min(axis=0).sum(), abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_profile_swap_regret_on_a_square_is_the_least_over_all_decompositions(seed):
    random, square, diamond = np.random.default_rng(seed), LInfinityBall(2), L1Ball(2)
    plays = square.vertices()[random.integers(4, size=7)]
    losses = diamond.vertices()[random.integers(4, size=7)]
    # On this grid lie all the corners of the regions in which one vertex is the best response.
    grid = [np.array(each) for each in itertools.product([-1.0, 0, 1], repeat=2)]
    pairs = [(x, loss) for x in grid for loss in grid if abs(loss).sum() <= 1]

    def moment(x, loss):
        return np.append(np.outer(np.append(1, x), loss), 1)

    least = linprog(
        [x @ loss + abs(loss).sum() for x, loss in pairs],
        A_eq=np.array([moment(*pair) for pair in pairs]).T,
        b_eq=np.mean([moment(*pair) for pair in zip(plays, losses, strict=True)], axis=0),
    ).fun
    found = sa.profile_swap_regret(square, losses, plays, loss_set=diamond)
    assert found == pytest.approx(least, abs=1e-8)
    assert found >= sa.swap_regret(square, losses, plays) - 1e-8


def test_profile_swap_regret_in_a_game_falls_and_refuses_foreign_losses():
    game, losses, plays = sa.load_game("kuhn_poker"), [], []
    learners = [sa.make_learner(game, player, method="response") for player in range(2)]
    for _ in range(600):
        profile = [learner.next_strategy() for learner in learners]
        for player, learner in enumerate(learners):
            learner.observe_loss(game.loss(player, profile))
        losses.append(game.loss(0, profile))
        plays.append(profile[0])
    late = sa.profile_swap_regret(game, losses, plays)
    assert sa.swap_regret(game, losses, plays) - 1e-8 <= late
    assert late < sa.profile_swap_regret(game, losses[:10], plays[:10]) / 4
    with pytest.raises(ValueError, match="outside"):
        sa.profile_swap_regret(game, [100 * losses[0]], plays[:1])


@pytest.mark.parametrize(
    ("strategies", "losses"),
    [
        (Simplex(3), LInfinityBall(3)),
        (LInfinityBall(3), L1Ball(3)),
        (Product(L1Ball(2), LInfinityBall(2)), Product(LInfinityBall(2), L1Ball(2))),
    ],
)
def test_ggm_learns_on_sets_and_reports_its_true_regret(strategies, losses):
    learner = sa.make_learner(strategies, method="ggm")
    seen, plays = play(learner, losses, 1500)
    regret = sa.swap_regret(strategies, seen, plays)
    assert learner.certificate().linear_swap_regret == pytest.approx(regret, abs=1e-8)
    assert regret < sa.swap_regret(strategies, seen[:30], plays[:30]) / 4


def test_ggm_refuses_a_set_with_no_closed_form():
    with pytest.raises(sa.GameError, match="simplex, a box"):
        sa.make_learner(L2Ball(3), method="ggm")


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("options", [{"inner_solver": "lp"}, {"inner_tolerance": lambda t: 1 / t}])
def test_the_promised_bound_holds_on_a_set(options, degree):
    cube, ball = LInfinityBall(2), L1Ball(2)
    learner = sa.make_learner(cube, losses=ball, degree=degree, **options)
    losses, plays = [], []
    for _ in range(200):
        plays.append(learner.next_mixture())
        losses.append(ball.best_response(0.3 - learner.next_strategy()))
        learner.observe_loss(losses[-1])
    regret = sa.swap_regret(cube, losses, plays, degree=degree)
    assert regret < 0.2
    assert regret <= learner.certificate().worst_case_bound


def test_a_tolerance_is_asked_for_each_round_and_checked():
    asked = set()
    learner = sa.make_learner(
        "kuhn_poker", 0, method="response", inner_tolerance=lambda t: asked.add(t) or 0.5 - (t > 5)
    )
    with pytest.raises(ValueError, match="inner_tolerance"):  # noqa: PT012
        for _ in range(9):
            learner.observe_loss(np.zeros_like(learner.next_strategy()))
    assert asked == set(range(1, 7))


def test_compare_measures_regret_against_an_adaptive_opponent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not main(["compare", "kuhn_poker", "--opponent", "adaptive", "--rounds", "100"])
    with next(tmp_path.glob("results/*adaptive.csv")).open() as file:
        last = {row["method"]: row for row in csv.DictReader(file)}
    assert {"guarded", "response", "ggm", "cfr"} <= set(last)
    game, losses, plays = sa.load_game("kuhn_poker"), [], []
    learner, answer = sa.make_learner(game, 0, method="cfr"), game.polytopes[1].uniform()
    for _ in range(100):
        plays.append(learner.next_strategy())
        answer = game.polytopes[1].best_response(game.loss(1, [plays[-1], answer]))
        losses.append(game.loss(0, [plays[-1], answer]))
        learner.observe_loss(losses[-1])
    assert float(last["cfr"]["linear_swap_gap"]) == pytest.approx(
        sa.swap_regret(game, losses, plays)
    )
