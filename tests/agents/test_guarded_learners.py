"""Users' own proposals, from rewards alone."""

import pickle

import numpy as np
import pettingzoo
import pyspiel
import pytest
from gymnasium import spaces
from loops import UniformAgent, environment, play, play_aec, random_move
from open_spiel.python import policy as policies
from open_spiel.python import rl_agent, rl_agent_policy
from open_spiel.python.algorithms import best_response
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import swap_agents as sa
from swap_agents.envs import aec_env


class Sealed:
    """Shows only step, and checks that it sees whole episodes."""

    def __init__(self, choose):
        self.step, log = self._step_of(choose), []
        self.log = log

    def _step_of(self, choose):
        def step(time_step, is_evaluation=False):
            if not is_evaluation:
                starting = not self.log or self.log[-1].last()
                assert time_step.first() == starting
                self.log.append(time_step)
            return None if time_step.last() else rl_agent.StepOutput(choose(time_step), None)

        return step


def first_action(time_step):
    return time_step.observations["legal_actions"][0][0]


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)  # noqa: NPY002 (QLearner draws from it)


@pytest.mark.parametrize("name", ["kuhn_poker", "liars_dice"])
def test_a_bad_live_learner_is_overruled_but_keeps_a_share(name):
    env, guest = (
        environment(name),
        Sealed(lambda step: step.observations["legal_actions"][0][-1 * (name != "kuhn_poker")]),
    )
    agent = sa.OpenSpielAgent(env, 0, proposal=guest)
    returns = play(env, [agent, UniformAgent(1)], 3000)[1][:, 0]
    played, certificate = sum(step.last() for step in guest.log), agent.certificate()
    assert returns[1000:].mean() > 0.25  # It earns about -0.5 alone.
    assert 300 < played < 900
    assert certificate.rounds == 3000 - played
    assert certificate.overruled > 2000
    assert certificate.coverage < 0.95
    assert play(env, [agent, UniformAgent(1)], 1000, is_evaluation=True)[1][:, 0].mean() > 0.35


@pytest.mark.parametrize("live", [False, True])
def test_a_best_response_keeps_its_return_and_plays_the_evaluation(live):
    env = environment("kuhn_poker")
    best = best_response.BestResponsePolicy(env.game, 0, policies.UniformRandomPolicy(env.game))
    guest = Sealed(lambda step: best.best_response_action(env.get_state.information_state_string()))
    returns = []
    for seed in range(6):  # One run's mean has a standard error of 0.025.
        agent = sa.OpenSpielAgent(env, 0, seed, proposal=guest if live else best)
        returns.append(play(env, [agent, UniformAgent(1, seed)], 3000)[1][:, 0].mean())
    assert np.mean(returns) > 0.42
    assert (agent.certificate().coverage == 1) != live


def test_a_qlearner_goes_on_learning_under_the_guard_and_is_pickled_with_it():
    env, guest = environment("kuhn_poker"), QLearner(0, 2, step_size=0.05)
    agent = sa.OpenSpielAgent(env, 0, proposal=guest)
    assert agent.policy()["2"] == {0: 0.5, 1: 0.5}
    play(env, [agent, UniformAgent(1)], 3000, everyone=True)
    assert play(env, [guest, UniformAgent(1)], 2000, is_evaluation=True)[1][:, 0].mean() > 0.25
    runs = []
    for each in (pickle.loads(pickle.dumps(agent)), agent):
        np.random.seed(1)  # noqa: NPY002
        runs.append(play(environment("kuhn_poker"), [each, UniformAgent(1)], 100)[0])
    assert runs[0] == runs[1]


@pytest.mark.parametrize("name", ["kuhn_poker", "tic_tac_toe"])
def test_the_bot_hosts_an_rl_agent(name):
    game, guest = pyspiel.load_game(name), Sealed(first_action)
    bots, paid = (
        [sa.OpenSpielBot(game, 0, proposal=guest), pyspiel.make_uniform_random_bot(1, 0)],
        [],
    )
    for seed in range(60):
        state, before = game.new_initial_state(), len(guest.log)
        returns = pyspiel.evaluate_bots(state, bots, seed)
        bots[0].inform_result(state if seed % 2 else returns)
        paid += [returns[0]] * (len(guest.log) > before)
    assert [step.rewards[0] for step in guest.log if step.last()] == paid
    assert 15 < len(paid) < 50


def test_in_a_repeated_game_it_proposes_every_throw_and_learns_while_overruled():
    env = environment("repeated_game(stage_game=matrix_rps(),num_repetitions=500)")
    guest = Sealed(first_action)
    agent, paper = sa.OpenSpielAgent(env, 0, proposal=guest), Sealed(lambda step: 1)
    assert play(env, [agent, paper], 1)[1][0, 0] > 400
    assert [step.rewards[0] for step in guest.log[1:]] == [-1] * 500
    assert (agent.certificate().coverage, agent.certificate().estimated) == (1, False)
    assert play(env, [agent, paper], 1, is_evaluation=True)[1][0, 0] > 400
    assert len(guest.log) == 501


def test_mistakes_are_named():
    env = environment("kuhn_poker")
    with pytest.raises(ValueError, match="legal actions"):
        play(env, [sa.OpenSpielAgent(env, 0, proposal=Sealed(lambda step: 7)), UniformAgent(1)], 30)
    with pytest.raises(ValueError, match="response option"):
        sa.OpenSpielAgent(env, 0, method="response", proposal=QLearner(0, 2))
    with pytest.warns(UserWarning, match="agent itself"):
        sa.OpenSpielAgent(
            env, 0, proposal=rl_agent_policy.RLAgentPolicy(env.game, QLearner(0, 2), 0, False)
        )


class Model:
    """Has the interface of a trained Stable-Baselines3 model, and plays the last legal action."""

    observation_space = spaces.Box(0, 1, (3, 3, 2))

    def predict(self, observation, state=None, deterministic=False, action_masks=None):
        assert observation.shape == (3, 3, 2)
        return np.array(np.flatnonzero(action_masks)[-1]), None


def test_petting_zoo_takes_predict_and_step():
    env = pettingzoo.make("aec", "classic/tictactoe-v3")
    inner = sa.PettingZooAgent(env, "player_2", seed=1)
    for guest in (Model(), inner):
        agent = sa.PettingZooAgent(env, "player_2", proposal=guest)
        moves = {"player_1": random_move(np.random.default_rng(0), 9), "player_2": agent.step}
        returns = play_aec(env, moves, range(1500))[1]["player_2"]
        assert np.mean(returns[1000:]) > 0.2  # Random play earns -0.3.
    assert inner.certificate().rounds + agent.certificate().rounds == 1500


def test_a_guest_is_guarded_within_one_long_episode():
    class Rock:
        def step(self, observation, reward, termination, truncation, info):
            return None if termination or truncation else 0

    env = aec_env("repeated_game(stage_game=matrix_rps(),num_repetitions=3000)")
    agent = sa.PettingZooAgent(env, "player_0", round="step", proposal=Rock())
    moves = {"player_0": agent.step, "player_1": lambda *last: None if last[2] else 1}
    assert play_aec(env, moves, [0])[1]["player_0"][0] > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_contest_earns_nearly_as_much_as_the_better_side_of_each_stretch(seed):
    contest = sa.OpenSpielAgent("matrix_pd", 0, proposal="cfr")._core.contest
    random, shortfall = np.random.default_rng(seed), 0.0
    for means in [(0.0, 1.0), (1.0, 0.0)]:
        for _ in range(5000):
            chance = contest.chance
            user = random.random() < chance
            contest.score(user, chance, 100 + random.normal(means[user]))
            shortfall += max(means) - means[user]
    assert shortfall / 10_000 < 0.2  # The least shares alone cost 0.1, and one side 0.5.


@pytest.mark.parametrize("switch", [0.5, 0.9])
@pytest.mark.parametrize("whole", [True, False], ids=["whole tree", "observations"])
def test_the_default_agent_is_not_led_on_from_rewards(whole, switch):
    env, earned = environment(aec_env("manipulation_game").open_spiel_game), []
    for seed in range(3):
        agent = sa.OpenSpielAgent(env if whole else None, 1, seed, num_actions=3)
        for row, episodes in enumerate([int(2000 * switch), 2000 - int(2000 * switch)]):
            earned += [play(env, [Sealed(lambda _, row=row: row), agent], episodes)[1][:, 0].sum()]
    assert sum(earned) < 0
    assert agent.certificate().best_estimate < 0.15
