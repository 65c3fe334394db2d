"""The interface that all learners share, and the baselines."""

import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import cfr
from references import harshest_loss, loaded, random_game, true_regret
from scipy.linalg import null_space

import swap_agents as sa
from swap_agents.learners.baselines.regret_matching import add_regrets
from swap_agents.learners.methods import BASELINES, METHODS

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    "loss",
    [np.zeros(12), np.zeros((13, 1)), [np.nan] * 13, [np.inf] * 13, [1e200] * 13, ["1"] * 13, None],
)
def test_a_bad_loss_changes_nothing(method, loss):
    learner = sa.make_learner(loaded("kuhn_poker"), 0, method)
    learner.observe_loss(np.linspace(-0.1, 0.1, 13))
    before = pickle.dumps(learner)
    with pytest.raises(ValueError, match="The loss must"):
        learner.observe_loss(loss)
    assert pickle.dumps(learner) == before


@every_method
def test_looking_and_meddling_change_nothing(method):
    game, random = loaded("kuhn_poker"), np.random.default_rng(0)
    watched, alone = (sa.make_learner(game, 1, method) for _ in range(2))
    for _ in range(150):
        loss = harshest_loss(game, 1, watched.next_strategy(), random, tries=1)
        watched.next_strategy()[:] = 0
        watched.certificate()
        alone.observe_loss(loss.tolist())
        watched.observe_loss(loss)
        loss[:] = 9
    assert watched.next_strategy().tolist() == alone.next_strategy().tolist()
    assert watched.certificate() == alone.certificate()
    assert watched.certificate().rounds == 150


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"player": 2}, "players 0 to 1"),
        ({"player": -1}, "players 0 to 1"),
        ({"method": "gmm"}, "Did you mean 'ggm'"),
        ({"loss_set": "all"}, "Unknown loss_set"),
        ({"method": "cfr", "loss_set": "polar"}, "Unknown cfr option"),
        ({"inner_tolerance": -1}, "at least 0"),
        ({"proposal": 3}, "A proposal is"),
        ({"proposal": "guarded"}, "Unknown proposal"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sa.make_learner("matrix_rps", **{"player": 0, **arguments})


@pytest.mark.parametrize(
    ("method", "solver"), [("cfr", cfr.CFRSolver), ("cfr+", cfr.CFRPlusSolver)]
)
def test_cfr_iterates_are_open_spiels(method, solver):
    game = loaded("kuhn_poker")
    theirs = solver(pyspiel.load_game("kuhn_poker"))
    learners = [sa.make_learner(game, player, method) for player in range(2)]
    for _ in range(60):
        theirs.evaluate_and_update_policy()
        table = theirs.current_policy().to_dict()
        for player, learner in enumerate(learners):
            learner.observe_loss(game.loss(player, [each.next_strategy() for each in learners]))
            expected = game.trees[player].to_strategy(table)
            assert learner.next_strategy() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_regrets_are_those_of_one_decision_given_the_play_after_it(seed):
    random = np.random.default_rng(seed)
    tree = random_game(random, players=1, depth=4).polytopes[0]
    behaviour, played = (tree.to_behaviour(random.random(tree.sequences)) for _ in range(2))
    loss, (values, regrets) = random.normal(size=tree.sequences), np.zeros((2, tree.sequences))
    for path in map(tree.path_to, range(1, tree.sequences)):
        for depth, sequence in enumerate(path):
            values[sequence] += loss[path[-1]] * played[path[depth + 1 :]].prod()
    add_regrets(tree.parents, tree.starts, behaviour, played, loss, regrets, -np.inf)
    assert tree.spans
    for own in (slice(first, end) for _, first, end in tree.spans):
        assert regrets[own] == pytest.approx(behaviour[own] @ values[own] - values[own])


def test_predictive_cfr_on_a_simplex_is_predictive_regret_matching():
    learner = sa.make_learner("matrix_rpsw", 0, "pcfr+")
    regrets = np.zeros(4)
    for loss in np.random.default_rng(0).normal(size=(50, 4)):
        step = learner.next_strategy()[1:] @ loss - loss
        regrets = np.maximum(regrets + step, 0)
        learner.observe_loss([0, *loss])
        hoped = np.maximum(regrets + step, 0)
        assert learner.next_strategy()[1:] == pytest.approx(hoped / hoped.sum())


def test_ggm_plays_the_stationary_distribution_of_its_deviation():
    learner = sa.make_learner("matrix_rpsw", 0, "ggm")
    compared = 0
    for loss in np.random.default_rng(0).normal(size=(50, 5)):
        learner.observe_loss(loss)
        strategy = learner.next_strategy()
        chain = learner._matrix[1:, 1:] + learner._matrix[1:, :1]
        assert chain.sum(axis=0) == pytest.approx(1)
        stationary = null_space(chain - np.eye(4), rcond=1e-9)
        if stationary.shape[1] == 1:
            assert strategy[1:] == pytest.approx(stationary[:, 0] / stationary.sum(), abs=1e-8)
            compared += 1
    assert compared > 25


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("predictive", [True, False])
def test_ggm_has_vanishing_swap_regret(seed, predictive):
    random = np.random.default_rng(seed)
    game = random_game(random, depth=4)
    learner, regrets = sa.make_learner(game, 0, "ggm", predictive=predictive), []
    for rounds in range(1, 1501):
        learner.observe_loss(harshest_loss(game, 0, learner.next_strategy(), random, tries=2))
        if rounds in (30, 1500):
            regrets.append(float(learner.certificate()))
    assert regrets[1] <= regrets[0] / 3 + 1e-12


@pytest.mark.parametrize("method", BASELINES)
def test_baselines_certify_their_exact_regret(method):
    game, random = loaded("kuhn_poker"), np.random.default_rng(0)
    learner, losses, strategies = sa.make_learner(game, 0, method), [], []
    for _ in range(200):
        strategies.append(learner.next_strategy())
        losses.append(harshest_loss(game, 0, strategies[-1], random, tries=2))
        learner.observe_loss(losses[-1])
    regret = true_regret(game.polytopes[0], losses, strategies)
    assert regret <= float(learner.certificate()) <= regret + 1e-10
    with pytest.raises(ValueError, match="certify=False"):
        sa.make_learner(game, 0, method, certify=False).certificate()
