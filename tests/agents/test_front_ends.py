"""The classes of agent are thin: they share one core, and its options."""

import ast
import inspect
import pickle
from pathlib import Path

import agent_kinds
import gymnasium
import numpy as np
import pyspiel
import pytest
from ablate_agents import OFF
from gymnasium import spaces
from loops import UniformAgent, environment, play
from open_spiel.python.environments import catch
from support.solo_tasks import tit_for_tat

import swap_agents as sa
from swap_agents.agents import settings


class Seat:
    possible_agents = ("me",)

    def __init__(self, actions):
        self.actions = actions

    def action_space(self, name):
        return spaces.Discrete(self.actions)

    def observation_space(self, name):
        return spaces.Box(0, 1, (1,))


@pytest.mark.parametrize("options", [{}, {"round": "step"}, {"method": "ggm"}, {"proposal": "cfr"}])
@pytest.mark.parametrize("name", ["leduc_poker", "tic_tac_toe", agent_kinds.THROWS])
def test_the_same_seed_and_observations_give_the_same_actions(name, options):
    env, other = environment(name), UniformAgent(1)
    count = env.game.num_distinct_actions()
    first = sa.OpenSpielAgent(player_id=0, num_actions=count, seed=7, **options)
    others = [
        sa.PettingZooAgent(Seat(count), "me", 7, **options),
        sa.GymnasiumAgent(spaces.Discrete(count), 7, **options),
    ]

    class Compared:
        def step(self, time_step, is_evaluation):
            output, seen = first.step(time_step, is_evaluation), time_step.observations
            mask = np.isin(range(count), seen["legal_actions"][0])
            reward = time_step.rewards[0] if time_step.rewards else 0.0
            shown = np.array(seen["info_state"][0]), reward, time_step.last(), False
            for agent in others:
                action = agent.step(*shown, {"action_mask": mask}, is_evaluation=is_evaluation)
                assert action == (output and output.action)
            return output

    histories = play(env, [Compared(), other], 120)[0]
    play(env, [Compared(), other], 10, is_evaluation=True)
    assert len(set(map(tuple, histories))) > 20
    assert first.certificate() == others[0].certificate() == others[1].certificate()
    assert first.round == others[0].round == others[1].round


def test_every_class_has_the_same_options():
    def keywords(kind):
        return inspect.signature(kind).parameters.keys()

    shared = keywords(sa.GymnasiumAgent) - {"env"}
    assert keywords(sa.PettingZooAgent) - {"env", "name"} == shared
    for kind in (sa.OpenSpielAgent, sa.OpenSpielBot):
        assert shared < keywords(kind)


def test_with_whole_episodes_as_rounds_the_bot_learns_to_cooperate():
    assert np.mean([tit_for_tat(seed, games=10) for seed in range(3)]) > 2.5


@pytest.mark.parametrize("kind", ["throws", "throws, bot"])
@pytest.mark.parametrize(("round", "rounds"), [("auto", 70), ("step", 70), ("episode", 10)])
def test_a_round_of_a_repeated_game(kind, round, rounds):
    agent = agent_kinds.make(kind, round=round)
    answers = agent_kinds.run(kind, agent, 0, 10, midway=True)
    assert (agent.round, agent.certificate().rounds) == (round.replace("auto", "step"), rounds)
    twins = agent, pickle.loads(pickle.dumps(agent))
    first, second = (agent_kinds.run(kind, each, 0, 5, follow=answers) for each in twins)
    assert first == second


def test_steps_as_rounds_in_a_game_and_what_they_cannot_go_with():
    env = environment("catch")
    agent = sa.OpenSpielAgent(env, 0, round="step")
    moves = sum(len(history) - 1 for history in play(env, [agent], 5)[0])
    assert (agent.round, agent.certificate().rounds) == ("step", moves)
    with pytest.raises(ValueError, match="Unknown round"):
        sa.OpenSpielAgent("kuhn_poker", 0, round="throw")
    with pytest.raises(ValueError, match="goes by observations"):
        sa.OpenSpielAgent(
            "kuhn_poker", 0, round="step", opponents=agent_kinds.uniform("kuhn_poker")
        )


def lake_returns(env, agent, episodes, **options):
    returns = []
    for _ in range(episodes):
        result = env.reset()[0], 0.0
        while (action := agent.step(*result, **options)) is not None:
            result = env.step(action)
        returns.append(result[1])
    return returns


def test_a_gymnasium_agent_learns_and_is_saved(tmp_path):
    env = gymnasium.make("FrozenLake-v1", is_slippery=False)
    env.reset(seed=0)
    agent = sa.GymnasiumAgent(env)
    lake_returns(env, agent, 400)
    agent.save(tmp_path)
    twin = sa.load_agent(tmp_path, env)
    assert lake_returns(env, twin, 5, is_evaluation=True) == [1] * 5
    assert lake_returns(env, twin, 50) == lake_returns(env, agent, 50)
    assert twin.predict(np.array([0, 14]), deterministic=True)[0][1] == 2
    for wrong in (gymnasium.make("CartPole-v1"), spaces.Discrete(4, start=1)):
        with pytest.raises(sa.GameError, match="another game"):
            sa.load_agent(tmp_path, wrong)


def test_from_a_space_alone_it_takes_the_shape_from_its_first_observation():
    agent = sa.GymnasiumAgent(spaces.Discrete(2, start=5))
    with pytest.raises(ValueError, match="needs their shape"):
        agent.predict(np.eye(2))
    for cue in [0, 1] * 40:
        agent.step(None, agent.step(np.eye(2)[cue]) == 5 + cue, True)
    assert agent.predict(np.eye(2), deterministic=True)[0].tolist() == [5, 6]
    assert agent.copy_with_noise().predict(np.eye(2)[1], deterministic=True)[0] == 6


def test_what_is_no_such_env_is_refused_with_the_way_that_works():
    for source, advice in [
        (spaces.Box(0, 1), "Only Discrete"),
        (sa.envs.aec_env("kuhn_poker"), "PettingZooAgent"),
        ("FrozenLake-v1", "Gymnasium env"),
    ]:
        with pytest.raises(sa.GameError, match=advice):
            sa.GymnasiumAgent(source)
    with pytest.raises(sa.GameError, match="num_actions"):
        sa.OpenSpielAgent(catch.Environment(), 0)


@pytest.mark.parametrize("kind", ["whole", "throws, bot", "histories", "zoo"])
def test_an_abandoned_episode_leaves_no_round_and_no_warning(kind, recwarn):
    agent = agent_kinds.make(kind)
    agent_kinds.run(kind, agent, 0, 0, midway=True)
    agent.abandon_episode()
    agent_kinds.run(kind, agent, 1, 2)
    assert agent.certificate().rounds == (14 if "throws" in kind else 2)
    assert not recwarn


def test_a_reseeded_copy_differs_but_agents_that_differed_stay_apart():
    def moves(seed, stirred):
        agent = agent_kinds.make("blind", seed=seed)
        agent.reseed(stirred)
        return tuple(agent_kinds.run("blind", agent, 0, 30))

    assert moves(0, 5) == moves(0, 5)
    assert len({moves(0, 5), moves(0, 6), moves(1, 5)}) == 3


def test_an_offset_on_every_payoff_does_not_favour_short_or_untried_play():
    def late_return(offset):
        stop, go, lose = (
            f't "" {n} "" {{ {offset + pay} }}' for n, pay in [(1, 1), (2, 2), (3, 0)]
        )
        lines = ['EFG 2 R "" { "P" } ""', 'p "" 1 1 "a" { "stop" "go" } 0', stop]
        game = pyspiel.load_efg_game(
            "\n".join([*lines, 'p "" 1 2 "b" { "l" "r" } 0', go, lose, ""])
        )
        return play(environment(game), [sa.OpenSpielAgent(game, 0)], 400)[1][200:].mean() - offset

    assert min(map(late_return, (0, 10**6, -(10**6)))) > 1.85


def test_each_setting_is_used_and_ablated():
    folder = Path(settings.__file__).parent
    nodes = [
        node for path in folder.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]
    used = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "settings"
    }
    assert used == {name for name in vars(settings) if name.isupper()}
    limits = {"MAX_SEQUENCES", "NODES_PER_SEQUENCE", "MOST_JOINT_ACTIONS", "WARM_WORK", "STINT"}
    assert used == limits | OFF.keys()
