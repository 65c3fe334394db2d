"""The default agents in stock loops, where they see only rewards."""

import pickle
from itertools import product

import numpy as np
import pettingzoo
import pyspiel
import pytest
from hostile import self_play_gap
from loops import UniformAgent, environment, play
from support.hostile_opponents import Case, cycle_game, load
from support.true_regret import CLASSES, Table, seated
from support.true_regret import play as play_hostile

import swap_agents as sa
from swap_agents.learners.approachability import guarded

MATRICES = Case("cycle of 3", "last move"), Case("dominated rows", "switch every 100")
TREES = Case("kuhn_poker", "best response"), Case("goofspiel", "last move")


# In a matrix game the last two classes choose the same actions, as test_front_ends.py shows.
@pytest.mark.parametrize(
    ("case", "name"), [*product(MATRICES, CLASSES[:3]), *product(TREES, CLASSES)], ids=str
)
def test_regret_stays_near_the_allowance(case, name):
    game = load(case.game)
    # These rest on a few tries of each action, so single runs vary widely.
    varies = case.game == "dominated rows" or (case.game, name) == ("kuhn_poker", CLASSES[2])
    seeds = range(3 if varies else 1)
    regret = np.mean([play_hostile(case, (name,), [3000], seed)[0].regret for seed in seeds])
    allowance = 0.53 * np.sqrt(len(game.polytopes[0].leaves) / 3000)
    # The error of the estimates comes on top, and these opponents make exploration cheap.
    assert regret / game.payoff_ranges[0] < 2 * allowance


@pytest.mark.parametrize("name", CLASSES)
def test_an_opponent_who_seeks_only_regret_gains_no_more_than_exploration_adds(name):
    (outcome,) = play_hostile(Case("cycle of 7, plus 1e6", "regret seeker"), (name,), [3000], 0)
    exploration = np.mean(np.arange(1, 3001) ** (-1 / 3))  # A uniform move loses half the range.
    assert outcome.regret / 2 < 2 * 0.53 * np.sqrt(7 / 3000) + exploration / 2


@pytest.mark.parametrize("name", CLASSES[:3])
def test_self_play_approaches_a_correlated_equilibrium(name):
    assert self_play_gap("biased_shapley", name, 6000, seed=0) < 0.1


def answered(agent, episodes, last=0):
    """The bot's or agent's moves in rock-paper-scissors, against what beats the last of them."""
    game, moves = pyspiel.load_game("matrix_rps"), [last]
    env = environment(game)
    for _ in range(episodes):
        bot = isinstance(agent, sa.OpenSpielBot)
        moves.append(
            agent.step(game.new_initial_state()) if bot else agent.step(env.reset()).action
        )
        env.reset()
        end = env.step([moves[-1], (moves[-2] + 1) % 3])
        agent.inform_result(end.rewards) if bot else agent.step(end)
    return np.array(moves)


@pytest.mark.parametrize("proposal", [None, "cfr", lambda state, actions: {actions[0]: 1}])
@pytest.mark.parametrize(
    ("kind", "use_rules"), [(sa.OpenSpielBot, True), (sa.OpenSpielAgent, False)]
)
def test_no_proposal_is_led_on(kind, use_rules, proposal):
    agent = kind("matrix_rps", 0, proposal=proposal, use_rules=use_rules)
    moves = answered(agent, 2000)
    assert cycle_game(3)[0][moves[1:], (moves[:-1] + 1) % 3].mean() > -0.1
    modelling = use_rules and proposal is None  # That proposal holds out by itself.
    assert modelling or 0 < agent.certificate().overruled <= 2000


@pytest.mark.parametrize("round", ["step", "auto"])
def test_nor_is_an_agent_whose_rounds_are_steps(round):
    env = pettingzoo.make("parallel", "classic/rps-v2")
    agent, last, rewards = sa.PettingZooAgent(env, "player_0", round=round), 0, []
    for _ in range(300):
        move = agent.step(env.reset()[0]["player_0"])
        while env.agents:
            results = env.step({"player_0": move, "player_1": (last + 1) % 3})
            rewards.append(results[1]["player_0"])
            last, move = move, agent.step(*(part["player_0"] for part in results))
    assert np.mean(rewards) > -0.15


@pytest.mark.parametrize("game", ["matrix_rps", None])
def test_an_agent_saved_while_the_remedy_has_a_share_goes_on_exactly(game, tmp_path):
    agent = sa.OpenSpielAgent(game, 0, num_actions=3, use_rules=False)
    last = answered(agent, 700)[-1]
    assert agent._core.tree_learner.overruling
    agent.save(tmp_path / "agent")
    twins = [agent, sa.load_agent(tmp_path / "agent"), pickle.loads(pickle.dumps(agent))]
    runs = [(answered(each, 300, last).tolist(), each.certificate()) for each in twins]
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize("name", ["leduc_poker", "liars_dice(dice_sides=4)", "tic_tac_toe"])
def test_the_noise_of_a_large_tree_never_calls_the_remedy(name, monkeypatch):
    monkeypatch.setattr(guarded, "remedy", None)
    env = environment(name)
    agent = sa.OpenSpielAgent(env, 0)
    play(env, [agent, UniformAgent(1)], 3000)
    assert agent.certificate().overruled == 0


@pytest.mark.parametrize("name", CLASSES)
def test_the_benchmark_reads_the_strategy_that_is_played(name):
    game = load("sheriff")
    table = Table(game, name == "PettingZoo", 0)
    learner, other = seated(table, 0, (name,), 1500, 0), game.polytopes[1].uniform()
    loss, surprises = game.loss(0, [None, other]), []
    for _ in range(1500):
        expected = -loss @ learner.strategy()
        surprises.append(table.play([learner.agent, other])[0] - expected)
    assert abs(np.mean(surprises)) < 4 * np.std(surprises) / np.sqrt(1500)
