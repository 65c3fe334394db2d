import math

import numpy as np
import pytest
from references import (
    harshest_loss,
    loaded,
    pure_strategies,
    random_game,
    regret_by_program,
    true_regret,
)

import swap_agents as sa
from swap_agents.learners.approachability import residual, response_step
from swap_agents.learners.approachability.inner_game import InnerGame


def papers_bound(game, player, rounds):
    """4 B max|phi| / sqrt(T), for B = sqrt(n) * half the payoff range and |phi| <= sqrt(n)."""
    return 2 * len(game.polytopes[player].leaves) * game.payoff_ranges[player] / math.sqrt(rounds)


def worst_for_the_residual(learner, candidates):
    """The loss that pushes hardest along U: the adversary of the paper's proof."""
    coordinates = learner.response_step.coordinates
    push = learner.residual.matrix @ coordinates.of_strategy(learner.next_strategy())
    return max(candidates, key=lambda loss: coordinates.of_loss(loss) @ push)


def corner_losses(game, loss_set, random):
    if loss_set == "game":
        return [game.loss(0, [None, other]) for other in pure_strategies(game.polytopes[1])]
    losses = random.normal(size=(30, game.sequences[0]))
    sizes = np.abs(losses @ pure_strategies(game.polytopes[0]).T).max(axis=1, keepdims=True)
    return list(losses / sizes * game.payoff_ranges[0] / 2)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("loss_set", ["game", "polar"])
@pytest.mark.parametrize("preconditioned", [True, False])
def test_every_exact_round_keeps_the_invariant(seed, loss_set, preconditioned):
    random = np.random.default_rng(seed)
    game = random_game(random)
    candidates = corner_losses(game, loss_set, random)
    learner = sa.make_learner(
        game, 0, "response", loss_set=loss_set, preconditioned=preconditioned, inner_solver="lp"
    )
    losses, strategies = [], []
    for _ in range(30):
        before = learner.residual.matrix.copy()
        strategies.append(learner.next_strategy())
        losses.append(worst_for_the_residual(learner, candidates))
        learner.observe_loss(losses[-1])
        assert np.vdot(before, learner.residual.matrix - before) <= 1e-8
    certificate = learner.certificate()
    regret = regret_by_program(game.polytopes[0], np.transpose(losses) @ strategies / 30)
    assert regret - 1e-9 <= certificate.linear_swap_regret <= certificate.worst_case_bound


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize(
    "options",
    [
        {"method": "response"},
        {"method": "response", "loss_set": "polar"},
        {"method": "guarded"},
        {"method": "guarded", "proposal": lambda state, actions: {actions[0]: 1}},
    ],
    ids=["response", "polar", "guarded", "stubborn"],
)
def test_regret_is_below_the_certificate_and_that_below_the_bound(seed, options):
    random = np.random.default_rng(seed)
    game = random_game(random, players=1 + seed % 3, depth=4)
    learner = sa.make_learner(game, 0, **options)
    losses, strategies = [], []
    for rounds in range(1, 301):
        strategies.append(learner.next_strategy())
        losses.append(harshest_loss(game, 0, strategies[-1], random, tries=3))
        learner.observe_loss(losses[-1])
        if rounds < 10 or rounds % 25 == 0:
            certificate = learner.certificate()
            assert true_regret(game.polytopes[0], losses, strategies) - 1e-12 <= float(certificate)
            assert float(certificate) <= certificate.worst_case_bound + 1e-12
            assert certificate.worst_case_bound <= papers_bound(game, 0, rounds) + 1e-12
    assert game.polytopes[0].contains(np.array(strategies))


def test_a_large_learner_does_without_optimism(monkeypatch):
    monkeypatch.setattr(residual, "_MOST_COORDINATES_TO_EXPECT", 3)
    game, random = loaded("kuhn_poker"), np.random.default_rng(0)
    learner, losses, strategies = sa.make_learner(game, 0, "response"), [], []
    for _ in range(300):
        strategies.append(learner.next_strategy())
        losses.append(harshest_loss(game, 0, strategies[-1], random))
        learner.observe_loss(losses[-1])
    certificate = learner.certificate()
    assert learner.residual.expected.size == 0
    assert (
        true_regret(game.polytopes[0], losses, strategies)
        <= float(certificate)
        <= certificate.worst_case_bound
    )


def test_a_sloppy_solver_keeps_the_corrected_bound():
    game, tolerance, rounds = loaded("kuhn_poker"), 0.02, 2000
    candidates = corner_losses(game, "game", None)
    distances = []
    for epsilon in (0.0, tolerance):
        learner = sa.make_learner(game, 0, "response", inner_tolerance=epsilon)
        for _ in range(rounds):
            learner.observe_loss(worst_for_the_residual(learner, candidates[::3]))
        distances.append(learner.certificate().profile_swap_distance / 2)
    leaves = len(game.polytopes[0].leaves)
    assert distances[0] < distances[1] <= math.sqrt(4 * leaves / rounds + tolerance)


def test_the_program_takes_over_from_a_solver_that_falls_short(monkeypatch):
    monkeypatch.setattr(response_step, "_ITERATIONS", 1)
    monkeypatch.setattr(response_step, "_MOST_ITERATIONS", 1)
    calls, solve = [], InnerGame.solve_exactly
    monkeypatch.setattr(InnerGame, "solve_exactly", lambda *a: calls.append(1) or solve(*a))
    state = sa.make_learner("matrix_rps", 0, "response").response_step
    state.budget = 1.0
    # The budget is spent, and one iteration cannot find this game's mixed equilibrium.
    rows = np.diag([1.0, 2, 5])
    matrix = rows - rows.mean(axis=0)
    assert state.respond(matrix, squares=(1.0, 0)).excess <= 1e-8
    assert calls


def test_three_players_fall_back_on_the_polar_when_the_budget_runs_out():
    learner = sa.make_learner("matching_pennies_3p", 0, "response")
    learner.observe_loss([0, 0.1, 0])
    assert learner.certificate().loss_set == "seen"
    learner.observe_loss([0, -1, 1])
    learner.response_step.budget = learner.residual.squared_norm
    learner.observe_loss([0, 1, -1])
    certificate = learner.certificate()
    assert certificate.loss_set == "polar"
    assert float(certificate) <= certificate.worst_case_bound


@pytest.mark.parametrize("method", ["response", "guarded"])
@pytest.mark.parametrize("loss_set", ["game", "polar"])
@pytest.mark.parametrize("scale", [0.2, 50])
def test_losses_from_outside_the_set_give_no_false_certificate(method, loss_set, scale):
    random, game = np.random.default_rng(0), loaded("kuhn_poker")
    learner = sa.make_learner(game, 0, method, loss_set=loss_set)
    losses, strategies, certificates = [], [], []
    for rounds in range(1, 801):
        strategies.append(learner.next_strategy())
        losses.append(scale * (strategies[-1] - 0.5 + 0.2 * random.normal(size=13)))
        learner.observe_loss(losses[-1])
        if rounds % 50 == 0:
            certificates.append(learner.certificate())
            assert true_regret(game.polytopes[0], losses, strategies) <= float(certificates[-1])
            assert float(certificates[-1]) <= (certificates[-1].worst_case_bound or math.inf)
    assert float(certificates[-1]) < 0.6 * float(certificates[0])
    assert certificates[-1].loss_set != "game"
    assert scale < 1 or certificates[-1].worst_case_bound is None


def test_constant_payoffs_do_not_blind_the_learner():
    learner = sa.make_learner(np.zeros((2, 2, 2)), 0, "response")
    assert float(learner.certificate()) == 0
    for _ in range(400):
        learner.observe_loss([0, 1, 0])
    assert learner.next_strategy()[2] > 0.9
