"""Games whose tree the agents do not keep."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pettingzoo
import pyspiel
import pytest
from gymnasium import spaces
from loops import UniformAgent, environment, play, play_aec, random_move
from open_spiel.python import policy as policies
from open_spiel.python import rl_agent_policy
from open_spiel.python.algorithms import exploitability

import swap_agents as sa
from swap_agents.agents import settings
from swap_agents.agents.proposals import value_table
from swap_agents.agents.proposals.value_table import COUNT, ValueTable, claim, find


@pytest.mark.parametrize(
    "name",
    ["2048", "chess", "dark_hex_ir", "hanabi", "negotiation", "oshi_zumo", "pathfinding", "yacht"],
)
def test_a_sample_of_open_spiel_games_is_played_legally(name):
    env = environment(name, enable_legality_check=True)
    agents = [sa.OpenSpielAgent(env, player) for player in range(env.num_players)]
    with warnings.catch_warnings(action="error"):
        returns = play(env, agents, 2, everyone=True)[1]
        play(env, agents, 1, is_evaluation=True)
    assert [agent.loss for agent in agents] == pytest.approx(-returns[-1])
    assert agents[0].certificate().rounds == 2


@pytest.mark.parametrize("name", ["coin_game", "liars_dice_ir", "phantom_ttt_ir"])
def test_the_bot_plays_games_with_no_tensor(name):
    game = pyspiel.load_game(name)
    bots = [sa.OpenSpielBot(game, 0), pyspiel.make_uniform_random_bot(1, 0)]
    for seed in range(5):
        bots[0].inform_result(pyspiel.evaluate_bots(game.new_initial_state(), bots, seed))
    assert bots[0].certificate().rounds == 5


@pytest.mark.parametrize(("name", "least"), [("tic_tac_toe", 0.75), ("connect_four", 0.55)])
def test_it_learns_when_made_as_a_qlearner_is(name, least):
    env = environment(name)
    agent = sa.OpenSpielAgent(player_id=0, num_actions=env.action_spec()["num_actions"])
    agents = [agent, UniformAgent(1)][: env.num_players]
    assert play(env, agents, 1200)[1][400:, 0].mean() > least
    before = pickle.dumps(agent)
    assert play(env, agents, 300, is_evaluation=True)[1][:, 0].mean() > least
    assert pickle.dumps(agent) == before


def test_the_bot_learns_a_large_game_and_its_policy_is_what_it_plays():
    game = pyspiel.load_game("tic_tac_toe")
    bots, returns = [pyspiel.make_uniform_random_bot(0, 0), sa.OpenSpielBot(game, 1)], []
    for seed in range(2000):
        returns.append(pyspiel.evaluate_bots(game.new_initial_state(), bots, seed))
        bots[1].inform_result(returns[-1])
    assert np.mean(returns[1000:], axis=0)[1] > 0.4  # Uniform play earns -0.3.
    state = game.new_initial_state().child(4)
    for bots[1].is_evaluation in (True, False):
        assert dict(bots[1].get_policy(state)) == pytest.approx(
            dict(bots[1].step_with_policy(state)[0])
        )


def test_coverage_is_the_share_of_decisions_that_were_made_in_the_tree():
    env = environment("tic_tac_toe")
    agent = sa.OpenSpielAgent(env, 0, max_sequences=10)  # Room for the first move alone.
    histories = play(env, [agent, UniformAgent(1)], 400)[0]
    decisions = sum(min(4, (len(history) + 1) // 2) for history in histories)  # A fifth is forced.
    covered = agent.certificate().coverage * decisions
    # It joins on 256 visits, which take a few more episodes, since a count fades by 0.1% a visit.
    assert covered == pytest.approx(round(covered))
    assert 400 - 256 / 0.999**128 < covered <= 400 - 256
    small = sa.OpenSpielAgent("kuhn_poker", 0)
    play(environment("kuhn_poker"), [small, UniformAgent(1)], 20)
    assert small.certificate().coverage == 1


def test_states_that_never_recur_take_little_of_the_tree():
    env = pettingzoo.make("aec", "classic/connect_four-v3")
    agent = sa.PettingZooAgent(env, "player_0")
    moves = {"player_0": agent.step, "player_1": random_move(np.random.default_rng(0), 7)}
    play_aec(env, moves, range(60))
    assert sum(map(len, agent.policy().values())) < 400


def test_a_game_past_the_agents_tree_still_offers_all_that_needs_the_whole():
    env = environment("liars_dice(dice_sides=3)")
    agent = sa.OpenSpielAgent(env, 0, max_sequences=100)
    agents = [agent, UniformAgent(1)]
    play(env, agents, 1000)
    assert agent.certificate().coverage < 1
    asked = rl_agent_policy.RLAgentPolicy(env.game, agent, 0, False)
    state = env.game.new_initial_state().child(1).child(0)
    listed = agent.policy()[state.information_state_string()]
    assert listed == pytest.approx(asked.action_probabilities(state))
    uniform = policies.UniformRandomPolicy(env.game)
    best = exploitability.best_response(env.game, sa.policy_view([agent]), 0)
    assert best["nash_conv"] < 0.4 * exploitability.best_response(env.game, uniform, 0)["nash_conv"]
    with pytest.warns(UserWarning, match="starts afresh"):
        agent.set_opponents(uniform)
    play(env, agents, 30)
    best = exploitability.best_response(env.game, sa.policy_view([agent]), 0)
    assert best["nash_conv"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", [sa.OpenSpielAgent, sa.OpenSpielBot])
def test_a_users_policy_plays_a_large_game(kind):
    env = environment("connect_four", include_full_state=True)
    agent = kind(env, 0, proposal=policies.FirstActionPolicy(env.game))
    time_step = env.reset()
    if kind is sa.OpenSpielBot:
        agent.is_evaluation = True
        assert agent.step(env.get_state) == 0
    else:
        assert agent.step(time_step, is_evaluation=True).probs[0] == 1


def test_a_saved_agent_knows_its_large_game(tmp_path):
    sa.OpenSpielAgent("connect_four", 0).save(tmp_path / "agent")
    assert sa.load_agent(tmp_path / "agent", "connect_four(rows=6)").player_id == 0
    with pytest.raises(sa.GameError, match="another game"):
        sa.load_agent(tmp_path / "agent", "connect_four(rows=5)")
    with pytest.raises(sa.GameError, match="same game"):
        sa.OpenSpielAgent("connect_four", 0).step(environment("tic_tac_toe").reset())


def test_a_full_table_keeps_its_size_and_the_entries_that_recur(monkeypatch):
    monkeypatch.setattr(value_table, "MOST_SLOTS", 2**16)
    table, states = (
        ValueTable(2**10),
        np.random.default_rng(0).integers(2**60, size=120_000).tolist(),
    )
    for number, state in enumerate(states):
        table.reserve(1)
        table.arrays[1][claim(table.arrays, state, 0), COUNT] = 9 if number < 500 else 1
    assert len(table.arrays[0]) == 2**16
    assert all(find(table.arrays, state, 0) >= 0 for state in [*states[:500], states[-1]])


def test_an_agent_pickled_in_the_episode_that_ends_its_search_for_stages_opens():
    env = pettingzoo.make("aec", "classic/tictactoe-v3")
    env.reset(seed=0)
    agent = sa.PettingZooAgent(env, "player_1", seed=0)
    for _ in range(2):
        env.step(agent.step(*env.last()))
        env.step(int(env.last()[0]["action_mask"].argmax()))
    assert pickle.loads(pickle.dumps(agent)).step(*env.last()) == agent.step(*env.last())


@pytest.mark.parametrize(("usual", "explores"), [(0, True), (1, False)])
def test_it_explores_more_while_a_large_game_keeps_ending_short_of_the_best(usual, explores):
    agent, random = sa.GymnasiumAgent(spaces.Discrete(4)), np.random.default_rng(0)
    for episode, state in enumerate(random.integers(200, size=1500).tolist()):
        agent.step(state)
        agent.step(state, {0: -1, 1: 1}.get(episode, usual), True)
    least = settings.EXPLORATION / 1501 ** (1 / 3)
    assert (agent._core.tree_learner.exploring_share > 4 * least) == explores


def test_interpreted_passes_use_the_same_table_and_give_no_warning():
    code = """
import swap_agents as sa, gymnasium
agent = sa.GymnasiumAgent(gymnasium.spaces.Discrete(3))
for state in range(30):
    agent.step(state % 7)
    agent.step(0, state % 3, True)
print(agent._core.values.table.arrays[0].tolist())
"""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    interpreted, compiled = (
        subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": each})
        for each in "10"
    )
    assert interpreted == compiled
