import pickle

import numpy as np
import pettingzoo
import pytest
from gymnasium import spaces
from loops import play_aec, play_parallel, random_move

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env


class Seat:
    """The least of an env that an agent reads."""

    possible_agents = ("me",)

    def __init__(self, actions=None):
        self.actions = actions or spaces.Discrete(3)

    def action_space(self, name):
        return self.actions

    def observation_space(self, name):
        return spaces.Box(0, 1, (2,))


def against_random(env, agent):
    count = env.action_space(agent.name).n
    moves = {name: random_move(np.random.default_rng(5), count) for name in env.possible_agents}
    return moves | {agent.name: agent.step}


def test_it_beats_random_play_in_classic_leduc():
    env = pettingzoo.make("aec", "classic/leduc_holdem-v4")
    agent = sa.PettingZooAgent(env, "player_0", seed=0)
    returns = play_aec(env, against_random(env, agent), range(8000))[1]["player_0"]
    assert np.mean(returns[4000:]) >= 0.9
    assert agent.round == "episode"
    assert agent._core.tree_learner._earned == pytest.approx(np.sum(returns))


@pytest.mark.parametrize("api", ["aec", "parallel"])
@pytest.mark.parametrize(("cycles", "episodes"), [(15, 200), (3, 1000), (3000, 1)])
def test_it_exploits_a_biased_opponent_in_classic_rps(api, cycles, episodes):
    env, random = (
        pettingzoo.make(api, "classic/rps-v2", max_cycles=cycles),
        np.random.default_rng(0),
    )
    agent = sa.PettingZooAgent(env, "player_1")

    def biased(observation, reward, termination, truncation, info):
        return None if truncation else int(random.choice(3, p=[0.6, 0.2, 0.2]))

    moves = {"player_0": biased, "player_1": agent.step}
    returns = (
        play_aec(env, moves, range(episodes))[1]
        if api == "aec"
        else play_parallel(env, moves, range(episodes))
    )
    assert sum(returns["player_1"]) / 3000 > 0.28  # The best response earns 0.4.
    assert agent.round == "step"
    assert 2990 <= agent.certificate().rounds <= 3000


@pytest.mark.parametrize("method", ["guarded", "response", "polynomial", "ggm", "cfr+"])
def test_every_method_follows_the_growing_tree(method):
    env = aec_env("kuhn_poker")
    agent = sa.PettingZooAgent(env, "player_0", method=method)
    returns = play_aec(env, against_random(env, agent), range(5000))[1]["player_0"]
    assert np.mean(returns[2000:]) > 0.22  # Uniform play earns 0.125.
    assert len(agent.policy()) == 6


def test_idle_turns_in_a_parallel_env_add_no_states():
    env, returns = parallel_env("kuhn_poker"), []
    for seed in range(3):  # An unlucky first bluff can put one run off bluffing for long.
        agent = sa.PettingZooAgent(env, "player_1", seed)
        returns += play_parallel(env, against_random(env, agent), range(2000))["player_1"]
        assert len(agent.policy()) == 6
    assert np.mean(returns) > 0.25


def test_it_plays_well_beyond_a_full_tree_and_says_how_much_is_covered():
    env = pettingzoo.make("aec", "classic/tictactoe-v3")
    coverages, late = {}, []
    for cap, seed in [(20, 0), (20, 1), (20, 2), (400, 0)]:  # One run's mean varies by 0.04.
        agent = sa.PettingZooAgent(env, "player_1", seed, max_sequences=cap)
        returns = play_aec(env, against_random(env, agent), range(800))[1]
        assert np.add(returns["player_1"], returns["player_2"]).tolist() == [0] * 800
        late.append(np.mean(returns["player_1"][400:]))
        assert sum(map(len, agent.policy().values())) < cap
        assert agent.certificate().rounds == 800
        assert agent.certificate().overruled < 400  # Random play gives the guard no cause.
        coverages[cap] = agent.certificate().coverage
    assert min(np.mean(late[:3]), late[3]) > 0.75  # Uniform play earns 0.3.
    assert 0.2 < coverages[20] < coverages[400] < 1


def test_masks_in_the_info_and_actions_that_start_elsewhere():
    agent = sa.PettingZooAgent(Seat(spaces.Discrete(3, start=-1)), "me")
    actions = []
    for _ in range(300):
        actions.append(agent.step("text", 0, False, False, {"action_mask": [1, 0, 1]}))
        assert agent.step("text", actions[-1], False, True, {}) is None
    assert set(actions) == {-1, 1}
    assert np.mean(actions) > 0.7


def test_it_remembers_what_the_observation_forgets():
    agent, random, wins = (
        sa.PettingZooAgent(Seat(spaces.Discrete(2)), "me"),
        np.random.default_rng(0),
        [],
    )
    for secret in random.integers(2, size=600):
        agent.step({"observation": secret, "action_mask": [1, 0]})
        agent.step(0)
        wins.append(agent.step(0) == secret)
        agent.step(0, float(wins[-1]), True)
    assert np.mean(wins[300:]) > 0.85


def test_the_users_function_is_the_proposal():
    agent = sa.PettingZooAgent(
        Seat(), "me", proposal=lambda observation, legal: {legal[observation]: 1}
    )
    for observation in (0, 2, 1):
        agent.step(observation)
        agent.step(0, 1.0, True)
    for observation in range(3):
        assert agent.step(observation, is_evaluation=True) == observation
        agent.step(0, 1.0, True, is_evaluation=True)


def test_evaluation_leaves_no_trace():
    env = aec_env("leduc_poker")
    agent = sa.PettingZooAgent(env, "player_0")
    moves = against_random(env, agent)
    play_aec(env, moves, range(30))
    before = pickle.dumps(agent)
    play_aec(
        env, moves | {"player_0": lambda *last: agent.step(*last, is_evaluation=True)}, range(99)
    )
    assert pickle.dumps(agent) == before


def test_an_abandoned_episode_is_not_learnt():
    agent = sa.PettingZooAgent(Seat(), "me")
    for _ in range(5):
        agent.step(0)
        agent.abandon_episode()
    agent.step(0)
    agent.step(0, 1.0, True)
    assert (agent.certificate().rounds, len(agent.policy())) == (1, 1)


def test_refusals():
    with pytest.raises(sa.GameError, match="continuous"):
        sa.PettingZooAgent(Seat(spaces.Box(0, 1, (2,))), "me")
    with pytest.raises(ValueError, match=r"agents \['me'\]"):
        sa.PettingZooAgent(Seat(), "player_0")
    with pytest.raises(sa.GameError, match="PettingZoo env"):
        sa.PettingZooAgent("kuhn_poker", "player_0")
    agent = sa.PettingZooAgent(Seat(), "me", round="step")
    with pytest.raises(ValueError, match="finite"):
        agent.step(0, np.nan)
    with pytest.raises(ValueError, match="mask has shape"):
        agent.step({"action_mask": [1, 1]})
    with pytest.raises(sa.GameError, match="observation of object"):
        agent.step(object())
    for reward in (None, "1", [1, 2], 1j):
        with pytest.raises(ValueError, match="reward"):
            agent.step(0, reward)
