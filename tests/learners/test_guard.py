import math

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as policies
from references import GOOFSPIEL, harshest_loss, loaded, random_game, random_strategy, true_regret
from support.paper_claims import play

import swap_agents as sa


class Saboteur:
    """Proposes the worst response to the mean loss."""

    def __init__(self, polytope):
        self.polytope, self.total = polytope, np.zeros(polytope.sequences)

    def next_strategy(self):
        return self.polytope.best_response(-self.total)

    def observe_loss(self, loss):
        self.total += loss


@pytest.mark.parametrize("name", ["kuhn_poker", "biased_shapley", "kuhn_poker(players=3)"])
@pytest.mark.parametrize("adaptive", [False, True])
def test_a_bad_proposal_cannot_break_the_bound(name, adaptive):
    game, random = loaded(name), np.random.default_rng(0)
    polytope = game.polytopes[0]
    fixed = game.loss(0, [random_strategy(random, each) for each in game.polytopes])
    learner = sa.make_learner(game, 0, proposal=Saboteur(polytope))
    losses, strategies = [], []
    for rounds in range(1, 5001):
        strategies.append(learner.next_strategy())
        losses.append(harshest_loss(game, 0, strategies[-1], random, 2) if adaptive else fixed)
        learner.observe_loss(losses[-1])
        if rounds % 500 == 0:
            certificate = learner.certificate()
            distance = game.payoff_ranges[0] * math.sqrt(len(polytope.leaves) / rounds)
            assert certificate.profile_swap_distance <= distance * (1 + 1e-9)
            assert true_regret(polytope, losses, strategies) <= float(certificate)
            assert certificate.worst_case_bound is not None
    assert learner.overruled > 0


def test_a_good_proposal_is_left_alone():
    game = loaded("kuhn_poker")
    loss = game.loss(0, [polytope.uniform() for polytope in game.polytopes])
    best = game.polytopes[0].best_response(loss)
    learner = sa.make_learner(game, 0, proposal=game.trees[0].to_policy(best))
    for _ in range(1000):
        assert learner.next_strategy().tolist() == best.tolist()
        learner.observe_loss(loss)
    assert float(learner.certificate()) < 1e-6


def test_an_open_spiel_policy_is_a_proposal():
    source = pyspiel.load_game("kuhn_poker")
    learner = sa.make_learner(source, 1, proposal=policies.FirstActionPolicy(source))
    assert learner.next_strategy().tolist() == [1] + [1, 0] * 6


def test_a_proposal_outside_the_polytope_is_refused():
    proposal = Saboteur(loaded("matrix_rps").polytopes[0])
    proposal.next_strategy = lambda: [1, 1, 1, 0]
    with pytest.raises(ValueError, match="not in the polytope"):
        sa.make_learner("matrix_rps", 0, proposal=proposal).next_strategy()


@pytest.mark.parametrize(
    ("options", "manipulable"),
    [
        ({"method": "cfr"}, True),
        ({"method": "response"}, False),
        ({"method": "guarded"}, False),
        ({"method": "guarded", "proposal": "cfr"}, False),
    ],
)
def test_the_manipulation_game(options, manipulable):
    game = loaded("manipulation_game")
    learner, earned = sa.make_learner(game, 1, **options), 0.0
    for row in [[1, 1, 0]] * 5000 + [[1, 0, 1]] * 5000:
        profile = [np.array(row), learner.next_strategy()]
        earned -= game.loss(0, profile) @ row / 10_000
        learner.observe_loss(game.loss(1, profile))
    assert earned > 0.8 if manipulable else earned <= 0.05


@pytest.mark.parametrize("name", ["kuhn_poker", "biased_shapley", "kuhn_poker(players=3)"])
def test_the_worst_proposal_keeps_little_of_its_regret(name):
    game = loaded(name)
    polytope = game.polytopes[0]
    loss = game.loss(0, [each.uniform() for each in game.polytopes])
    worst = polytope.best_response(-loss)
    learner = sa.make_learner(game, 0, proposal=game.trees[0].to_policy(worst))
    regret = true_regret(polytope, *play(learner, lambda _: loss, 2000))
    assert regret < 0.05 * (loss @ worst - polytope.least_loss(loss))
    assert learner.certificate().overruled == learner.overruled > 1000


@pytest.mark.parametrize("preconditioned", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_proposal_plays_alone_only_while_regret_is_small_and_the_certificate_is_exact(
    seed, preconditioned
):
    random = np.random.default_rng(seed)
    game = random_game(random, players=2 + seed % 2, depth=3)
    polytope = game.polytopes[0]
    learner = sa.make_learner(game, 0, proposal=Saboteur(polytope), preconditioned=preconditioned)
    losses, strategies, widths, shared = [], [], [], 0
    for rounds in range(150):
        proposed, before = learner.proposal.next_strategy(), learner.overruled
        (loss,), (strategy,) = play(learner, lambda x: harshest_loss(game, 0, x, random, 2), 1)
        if losses:
            allowance = 1.5 * math.sqrt(np.sum(np.square(widths)) + 25 * max(widths) ** 2)
            regret = true_regret(polytope, losses, strategies) * rounds
            if learner.overruled == before:
                assert strategy.tolist() == proposed.tolist()
                assert regret <= allowance / 2 + 1e-7
            shared += regret > allowance / 2
        losses.append(loss)
        strategies.append(strategy)
        widths.append(-polytope.least_loss(loss) - polytope.least_loss(-loss))
    assert shared > 0 or max(widths) < 1e-9
    certificate = learner.certificate()
    assert float(certificate) == pytest.approx(true_regret(polytope, losses, strategies), abs=1e-8)
    assert certificate.best_estimate == float(certificate)


def test_a_best_response_to_each_coming_loss_is_never_overruled():
    game, random = loaded("kuhn_poker"), np.random.default_rng(0)
    proposal = Saboteur(game.polytopes[0])
    learner = sa.make_learner(game, 0, proposal=proposal)
    for _ in range(500):
        loss = game.loss(0, [random_strategy(random, each) for each in game.polytopes])
        proposal.total = -loss
        learner.observe_loss(loss)
    assert learner.overruled == 0


def test_a_best_response_that_settles_ties_its_own_way_is_never_overruled():
    learner = sa.make_learner([[[1.0], [1.0], [0.0]], [[0.0]] * 3], 0, proposal={"start": {1: 1}})
    play(learner, lambda _: np.array([0, -1.0, -1.0, 0]), 300)
    assert learner.overruled == 0
    assert learner.certificate().profile_swap_distance < 1e-6


def test_early_errors_do_not_keep_a_good_proposal_from_solving_goofspiel():
    solution = sa.solve(loaded(GOOFSPIEL), "guarded", 1e-12, 1000)
    assert solution.gaps.linear_swap.max() < 1e-9


def test_the_remedy_lets_go_once_the_proposal_mends():
    game = loaded("kuhn_poker")
    loss, proposal = game.loss(0, game.uniform_play[0]), Saboteur(game.polytopes[0])
    learner = sa.make_learner(game, 0, proposal=proposal)
    play(learner, lambda _: loss, 100)
    assert learner.overruling
    proposal.total = -1e9 * loss
    play(learner, lambda _: loss, 1000)
    assert not learner.overruling


@pytest.mark.parametrize("estimated", [1, 2000])
def test_estimates_do_not_switch_the_inner_guard_off(estimated):
    game = loaded("kuhn_poker")
    polytope, loss = game.polytopes[0], game.loss(0, game.uniform_play[0])
    learner, played = sa.make_learner(game, 0, proposal=Saboteur(polytope)), []
    for round in range(2000):
        played.append(learner.next_strategy())
        learner.observe_loss(loss, estimated=round < estimated)
    least, most = polytope.loss_range(loss)
    # What docs/theory.md allows with 9 leaves and a half range of 2.
    squares = (2000 - estimated) * (most - least) ** 2 + (estimated + 25) * 9 / 2 * 2**2
    assert true_regret(polytope, [loss] * 2000, played) < 1.05 * 1.5 * math.sqrt(squares) / 2000
