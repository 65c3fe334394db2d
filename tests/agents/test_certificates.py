import numpy as np
import pytest
from loops import UniformAgent, environment, play
from references import harshest_loss, loaded, random_game
from support.hostile_opponents import Case, lock
from support.true_regret import CLASSES, Table, seated
from support.true_regret import play as play_hostile

import swap_agents as sa
from swap_agents.sets import Box, Simplex, VertexPolytope


def test_a_certificate_prints_as_a_sentence():
    exact = sa.Certificate(rounds=1200, linear_swap_regret=0.25, best_estimate=0.25, overruled=3)
    assert str(exact) == (
        "Over 1,200 rounds, the best swap in hindsight would have gained 0.25 a round; the guard "
        "overruled the proposal in 3 rounds."
    )
    assert "at most 0.25" in str(sa.Certificate(rounds=9, linear_swap_regret=0.25))
    noisy = sa.Certificate(
        rounds=9, linear_swap_regret=2, best_estimate=0.5, coverage=0.99999, estimated=True
    )
    assert "about 0.5 a round (a cautious estimate is 2); this covers 99.9%" in str(noisy)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("method", ["guarded", "response", "polynomial", "ggm", "cfr"])
def test_no_figure_of_a_learner_exceeds_the_payoff_range(method, estimated):
    game, random = loaded("kuhn_poker"), np.random.default_rng(0)
    learner = sa.make_learner(game, 0, method)
    for _ in range(3):
        loss = harshest_loss(game, 0, learner.next_strategy(), random)
        learner.observe_loss(loss * (1000 if estimated else 1), estimated=estimated)
    figures = vars(learner.certificate())
    for name in (
        "linear_swap_regret",
        "best_estimate",
        "polynomial_swap_regret",
        "worst_case_bound",
    ):
        assert 0 <= (figures[name] or 0) <= 4


@pytest.mark.parametrize("name", ["leduc_poker", "connect_four"])
def test_nor_does_an_agents(name):
    env = environment(name)
    agent = sa.OpenSpielAgent(env, 0)
    play(env, [agent, UniformAgent(1)], 60)
    certificate, most = agent.certificate(), env.game.max_utility() - env.game.min_utility()
    assert 0 <= certificate.best_estimate <= certificate.linear_swap_regret <= most


@pytest.mark.parametrize(
    ("name", "seed"), [("kuhn_poker", 0), ("kuhn_poker", 1), ("leduc_poker", 0)]
)
def test_the_best_estimate_is_near_the_truth(name, seed):
    env, game = environment(name, seed), loaded(name)
    agents, total = [sa.OpenSpielAgent(env, 0, seed), UniformAgent(1, seed)], 0.0
    loss = game.loss(0, [each.uniform() for each in game.polytopes])
    for _ in range(2000):
        total += loss @ agents[0]._core.tree_learner.strategy("training")
        play(env, agents, 1)
    truth = total / 2000 - game.polytopes[0].least_loss(loss)  # Against a fixed loss.
    assert truth / 2 < agents[0].certificate().best_estimate < 2 * truth


@pytest.mark.parametrize("name", ["tic_tac_toe", "leduc_poker", "matrix_pd"])
def test_no_swap_gains_more_than_the_highest_payoff_less_the_mean_return(name):
    env = environment(name)
    agents, returns = [sa.OpenSpielAgent(env, 0), UniformAgent(1)], []
    for episodes in (1, 10, 300):
        returns += play(env, agents, episodes)[1][:, 0].tolist()
        most = env.game.max_utility() - np.mean(returns)
        assert float(agents[0].certificate()) <= most + 1e-12


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("bits", "cap"), [(6, 2000), (9, 2000), (9, 100)])
def test_untried_play_may_pay_the_highest_payoff(bits, cap, seed):
    env = environment(lock(bits), seed)
    agent = sa.OpenSpielAgent(env, 0, seed, max_sequences=cap, use_rules=False)
    truth = 1 - play(env, [agent], 1000)[1].mean()
    assert truth * 0.9 <= float(agent.certificate()) <= truth + 1e-12
    assert agent.copy_with_noise().certificate() == agent.certificate()


@pytest.mark.parametrize("name", CLASSES[2:])
def test_an_agent_that_knows_no_highest_payoff_shows_untried_play_in_its_coverage(name):
    table = Table(sa.load_game(lock(8)), name == "PettingZoo", 0)
    agent = seated(table, 0, (name,), 1000, 0).agent
    assert max(table.play([agent])[0] for _ in range(1000)) == 0.5
    assert agent.certificate().coverage < 0.8


def test_rewards_beyond_the_games_own_are_not_cut_to_them():
    env, agent = (
        environment("matrix_pd"),
        sa.OpenSpielAgent("matrix_pd", 0, proposal=lambda *_: {0: 1}, use_rules=False),
    )
    returns = []
    for _ in range(100):
        last = env.step([agent.step(env.reset()).action, 0])
        agent.step(last._replace(rewards=[100 * last.rewards[0], 0]))
        returns.append(100 * last.rewards[0])
    assert float(agent.certificate()) == pytest.approx(1000 - np.mean(returns))


@pytest.mark.parametrize(
    ("game", "name"),
    [("cycle of 5", CLASSES[2]), ("kuhn_poker", CLASSES[0]), ("kuhn_poker", CLASSES[1])],
)
def test_the_cautious_figure_holds_against_an_opponent_who_reacts(game, name):
    runs = [play_hostile(Case(game, "last move"), (name,), (500, 2000), seed) for seed in range(2)]
    for outcomes in zip(*runs, strict=True):
        truths, figures = np.transpose(
            [(each.regret, float(each.certificate)) for each in outcomes]
        )
        assert (truths <= figures).all()
        assert figures.mean() < 5 * truths.mean()


@pytest.mark.parametrize("angle", [0, 0.7])
def test_a_set_too_thin_for_its_losses_is_refused(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    box = Box([0, 0], [1, 1e-10])
    thin = VertexPolytope(box.vertices() @ turn.T) if angle else box
    learner, loss = sa.make_learner(thin), turn @ [0, 1e10]
    with pytest.raises(sa.GameError, match="less thin"):
        learner.observe_loss(loss)
    assert learner.certificate().rounds == 0
    with pytest.raises(sa.GameError, match="less thin"):
        sa.swap_regret(thin, [loss], [[0, 0]])
    flat = sa.make_learner(Simplex(3))
    flat.observe_loss([1e12, 1e12 + 1, 1e12])  # A large constant is no hidden direction.


@pytest.mark.parametrize("seed", range(10, 14))
def test_the_plain_learner_bounds_the_distance_in_plain_coordinates(seed):
    random = np.random.default_rng(seed)
    game = random_game(random, players=int(random.choice([2, 2, 3])), depth=3)
    learner, losses, plays = sa.make_learner(game, 0, "response", preconditioned=False), [], []
    for _ in range(8):
        plays.append(learner.next_strategy())
        losses.append(harshest_loss(game, 0, plays[-1], random))
        learner.observe_loss(losses[-1])
        exact = sa.profile_swap_distance(game, losses, plays, preconditioned=False)
        assert exact <= learner.certificate().profile_swap_distance + 1e-6
