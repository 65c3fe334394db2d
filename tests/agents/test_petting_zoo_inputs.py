"""Envs, loops and values as PettingZoo's users have them."""

import warnings
from fractions import Fraction

import numpy as np
import pettingzoo
import pytest
from gymnasium import spaces
from loops import play_aec, play_parallel, random_move
from pettingzoo.test.example_envs import generated_agents_env_v0

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env


class Seat:
    def __init__(self, name="me"):
        self.possible_agents = ["other", name]

    def action_space(self, name):
        return spaces.Discrete(2)

    def observation_space(self, name):
        return spaces.Discrete(9)


def run(agent, step, length, episodes):
    """Returns in an env that starts in state 0, and maps state and action to state, reward, end."""
    returns = []
    for _ in range(episodes):
        state, reward, ended = 0, 0.0, False
        returns.append(0.0)
        for _ in range(length):
            state, reward, ended = step(state, agent.step(state, reward))
            returns[-1] += reward
            if ended:
                break
        agent.step(state, reward, ended, not ended)
    return returns


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize(("cells", "length"), [(3, 4), (6, 10)])
def test_auto_plans_through_step_costs_and_a_time_limit(cells, length, noise):
    random, agent = np.random.default_rng(0), sa.PettingZooAgent(Seat(), "me")

    def walk(cell, move):
        arrived = cell + move == cells
        return cell + move, 10 if arrived else random.normal(-move, noise), arrived

    assert np.mean(run(agent, walk, length, 1000)[500:]) > 0.8 * (11 - cells)
    assert agent.round == "episode"


def test_auto_plans_against_tit_for_tat():
    def throw(last, defect):  # The state is the last joint action, and they copy our last one.
        theirs = last // 2
        return 2 * defect + theirs, [[3, 0], [5, 1]][defect][theirs], False

    agent = sa.PettingZooAgent(Seat(), "me")
    assert np.mean(run(agent, throw, 30, 300)[200:]) > 2.7 * 30  # Myopia earns 1 a throw.
    assert agent.round == "episode"


@pytest.mark.parametrize("throws", [2, 10])
def test_auto_notices_a_short_repeated_game(throws):
    env = aec_env(f"repeated_game(stage_game=matrix_mp(),num_repetitions={throws})")
    agent, random = sa.PettingZooAgent(env, "player_0"), np.random.default_rng(0)
    taken = []
    moves = {
        "player_0": lambda *last: taken.append(agent.step(*last)) or taken[-1],
        "player_1": lambda *last: None if last[2] else int(random.random() < 0.3),
    }
    play_aec(env, moves, range(4000 // throws))
    # The expected pay of its moves, since the luck of 4,000 throws is worth 0.015.
    assert 0.4 * (taken.count(0) - taken.count(1)) / 4000 > 0.32  # The best is 0.4.
    assert agent.round == "step"
    assert agent.certificate().coverage > 0.98


def test_it_learns_from_floats_that_never_recur():
    agent, random, wins = sa.PettingZooAgent(Seat(), "me"), np.random.default_rng(0), []
    for point in random.normal(1000, 1, (2000, 3)):
        wins.append(agent.step(point) == (abs(point[0] - 1000) > 0.67))
        agent.step(point, wins[-1], True)
    assert np.mean(wins[1000:]) > 0.8
    assert agent.certificate().coverage == 0


def test_it_learns_within_an_episode_that_never_ends():
    agent, random, reward, wins = sa.PettingZooAgent(Seat(), "me"), np.random.default_rng(0), 0, []
    for point in random.normal(size=(1500, 2)):
        reward = float(agent.step(point, reward) == (point[0] > 0))
        wins.append(reward)
    assert np.mean(wins[1000:]) > 0.7


@pytest.mark.parametrize(
    "pair",
    [
        np.array([2**60, 2**60 + 1]),
        np.array([[2**64 - 1], [2**64 - 2]], np.uint64),
        [10**30, 10**30 + 1],
        np.array([1 + 1j, 1 + 2j]),
        np.array([["1"], ["1.0"]]),
        np.array([1, 1 + np.finfo(np.longdouble).eps], np.longdouble),
        np.array([0, 1], "datetime64[ns]") + np.timedelta64(2**60, "ns"),
        [Fraction(1, 3), Fraction(10**20 + 1, 3 * 10**20)],
        [np.array([np.nan, 1]), np.array([np.inf, 1])],
        [{"a": (1, [2])}, {"a": (1, [2, 3])}],
        [frozenset("ab"), frozenset("ac")],
    ],
    ids=range(11),
)
def test_observations_that_differ_at_all_are_told_apart(pair):
    agent = sa.PettingZooAgent(Seat(), "me")
    for episode in range(80):
        agent.step(None, np.array([agent.step(pair[episode % 2]) == episode % 2]), np.True_)
    assert len(agent.policy()) == 2
    assert [agent.step(each, is_evaluation=True) for each in pair] == [0, 1]


@pytest.mark.parametrize(
    "reward", [np.float32(2), np.array([[2]]), np.array(2.0), [2], Fraction(2)]
)
def test_rewards_of_any_type(reward):
    agent = sa.PettingZooAgent(Seat(), "me")
    agent.step(0)
    agent.step(0, reward, np.array([True]))
    assert agent.loss == -2


@pytest.mark.parametrize(
    "name", [("red", 1), np.int64(4), 2.5, None, frozenset([1]), object()], ids=range(6)
)
def test_any_hashable_name(name, tmp_path):
    agent = sa.PettingZooAgent(Seat(name), name, seed=None)
    agent.save(tmp_path)
    assert agent.name is name
    assert sa.load_agent(tmp_path, Seat(name)).name is name
    with pytest.raises(sa.GameError, match="another game"):
        sa.load_agent(tmp_path, Seat("someone"))


def test_agents_that_an_env_makes_up_in_mid_episode():
    env, agents, ends = generated_agents_env_v0.env(), {}, 0
    env.reset(seed=0)
    first = set(env.agents)
    for name in env.agent_iter(600):
        if name not in agents:
            agents[name] = sa.PettingZooAgent(env, name)
        ends += any(env.last()[2:4])
        env.step(agents[name].step(*env.last()))
    assert agents.keys() > first
    assert sum(agent._core.tree.rhythm.episodes for agent in agents.values()) == ends > 0


def usual(agent, **options):
    """PettingZoo's own examples skip an agent that is done."""
    return lambda *last: None if last[2] or last[3] else agent.step(*last, **options)


def test_evaluation_needs_no_ends():
    env = aec_env("leduc_poker")
    agent = sa.PettingZooAgent(env, "player_1")

    def actions(move, episodes):
        moves = {"player_0": random_move(np.random.default_rng(0), 3), "player_1": move}
        return play_aec(env, moves, range(episodes))[1]["player_1"]

    actions(agent.step, 2000)
    told = actions(lambda *last: agent.step(*last, is_evaluation=True), 1000)
    agent._core.reseed(0)
    assert actions(usual(agent, is_evaluation=True), 1000) == told
    assert np.mean(told) > 1.2


def test_evaluation_with_no_ends_keeps_its_memory():
    agent, random = sa.PettingZooAgent(Seat(), "me"), np.random.default_rng(0)

    def guess(secret, **options):
        agent.step({"observation": secret, "action_mask": [1, 0]}, **options)
        return agent.step(5, **options) == secret

    for secret in random.integers(2, size=300):
        agent.step(0, guess(secret), True)
    assert all(guess(secret, is_evaluation=True) for secret in random.integers(2, size=30))


@pytest.mark.parametrize("name", ["leduc_holdem-v4", "connect_four-v3"])
def test_training_with_no_ends_says_what_to_change_at_once(name):
    env = pettingzoo.make("aec", f"classic/{name}")
    agent = sa.PettingZooAgent(env, "player_1")
    moves = {"player_0": random_move(np.random.default_rng(1), 0), "player_1": usual(agent)}
    with pytest.warns(UserWarning, match="termination or truncation"):
        play_aec(env, moves, range(5))
    moves["player_1"] = sa.PettingZooAgent(env, "player_1").step
    with warnings.catch_warnings(action="error", category=UserWarning):
        play_aec(env, moves, range(30))


def test_so_does_a_parallel_loop_and_one_whose_env_the_agent_never_saw():
    env, other = parallel_env("kuhn_poker"), random_move(np.random.default_rng(0), 2)
    for shown, episodes in ((env, 2), (parallel_env("kuhn_poker"), 200)):
        moves = {"player_0": usual(sa.PettingZooAgent(shown, "player_0")), "player_1": other}
        with pytest.warns(UserWarning, match="termination or truncation"):
            play_parallel(env, moves, range(episodes))
