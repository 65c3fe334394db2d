"""What scripts written for other agents rely on."""

import pickle
import warnings

import numpy as np
import pyspiel
import pytest
from loops import UniformAgent, environment, play
from open_spiel.python import policy as policies

import swap_agents as sa
from swap_agents.envs import aec_env, seat_env

REPEATED = "repeated_game(stage_game=matrix_rps(),num_repetitions=200)"
small_and_large = pytest.mark.parametrize("name", ["kuhn_poker", "tic_tac_toe"])


def trained(name, seat=0, episodes=200, **options):
    env = environment(name)
    agents = [UniformAgent(0), UniformAgent(1)]
    agents[seat] = sa.OpenSpielAgent(env, seat, **options)
    play(env, agents, episodes)
    return agents[seat]


def future(name, agent):
    return play(environment(name, 5), [agent, UniformAgent(1, 5)], 60)[0]


def test_constructors():
    assert sa.OpenSpielAgent(1, 9).player_id == 1
    assert sa.OpenSpielAgent("kuhn_poker", 0, num_actions=2).loss is None
    for arguments, cause in [
        ({"game": "kuhn_poker", "num_actions": 3}, "2 actions"),
        ({}, "num_actions"),
        ({"num_actions": 9, "epsilon_schedule": 0.1}, "Leave it out"),
        ({"game": "tic_tac_toe", "seed": -1}, "seed"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sa.OpenSpielAgent(player_id=0, **arguments)
    with pytest.raises(ValueError, match="players 0 to 1"):
        sa.OpenSpielAgent("tic_tac_toe", 2)


def test_seeds_of_any_kind():
    def run(seed):
        agent = sa.OpenSpielAgent("kuhn_poker", 0, seed)
        twin = pickle.loads(pickle.dumps(agent))
        moves = future("kuhn_poker", agent)
        assert future("kuhn_poker", twin) == moves
        return moves

    assert run(3) == run(np.uint8(3)) == run(np.array([3])) != run(None)
    assert run(np.random.default_rng(1)) == run(np.random.default_rng(1))


@small_and_large
def test_seats_save_to_and_restore_from_one_folder(name, tmp_path):
    agents, folder = [trained(name, seat) for seat in range(2)], f"{tmp_path}/new/"
    fresh = [sa.OpenSpielAgent(name, seat) for seat in range(2)]
    assert not fresh[0].has_checkpoint(tmp_path)
    for agent in agents:
        agent.save(folder)
    for agent in fresh:
        assert agent.has_checkpoint(folder)
        agent.restore(tmp_path / "new")
    assert play(environment(name), fresh, 50)[0] == play(environment(name), agents, 50)[0]
    with pytest.raises(ValueError, match="Name one file"):
        sa.load_agent(folder)
    with pytest.raises(ValueError, match="seat 1"):
        fresh[0].restore(tmp_path / "new" / "agent_1.npz")
    with pytest.raises(sa.GameError, match="another game"):
        sa.OpenSpielAgent("connect_four", 0).restore(folder)


@small_and_large
def test_copies(name):
    agent = trained(name)
    before, games = pickle.dumps(agent), []
    same, noisy, blank = (agent.copy_with_noise(*each) for each in [(), (2.0,), (0.0, False)])
    for each in (agent.copy_with_noise(), same, noisy):
        each._core.reseed(0)
        games.append(play(environment(name), [each, UniformAgent(1)], 100, is_evaluation=True)[0])
    assert games[0] == games[1] != games[2]
    assert (same.certificate().rounds, blank.certificate().rounds) == (200, 0)
    assert future(name, same) != future(name, agent.copy_with_noise())
    assert pickle.dumps(agent) == before


def interleaved(name, agent, opponents, episodes, pause=lambda agent: agent):
    """Steps several envs in turn, and returns the agent and its return in each episode."""
    envs = [environment(name, seed) for seed in range(len(opponents))]
    steps, returns = [env.reset() for env in envs], []
    while len(returns) < episodes:
        for number, env in enumerate(envs):
            own = agent.step(steps[number], env_id=number)
            if steps[number].last():
                returns.append(env.get_state.returns()[0])
                steps[number], agent = env.reset(), pause(agent)
            else:
                other = opponents[number](steps[number], env)
                steps[number] = env.step([each.action for each in (own, other) if each])
    return agent, returns


@pytest.mark.parametrize(("name", "least"), [("kuhn_poker", 0.3), ("tic_tac_toe", 0.8)])
def test_envs_share_an_agent_with_no_episode_dropped(name, least):
    def run(episodes, **options):
        other = UniformAgent(1)
        opponents = [lambda step, env: other.step(step)] * 5
        return interleaved(name, sa.OpenSpielAgent(name, 0), opponents, episodes, **options)

    with warnings.catch_warnings(action="error"):
        agent, returns = run(2000)
    assert agent.certificate().rounds == len(returns)
    assert np.mean(returns[500:]) > least
    assert (
        run(40, pause=lambda agent: pickle.loads(pickle.dumps(agent)))[1]
        == returns[: len(run(40)[1])]
    )


class Copier:
    """Plays what beats the other's last throw."""

    def __call__(self, step, env):
        history = env.get_state.history()
        return type("Output", (), {"action": (history[-2] + 1) % 3 if history else 0})


def test_envs_of_a_repeated_game_each_have_their_own_past():
    agent, returns = interleaved(REPEATED, sa.OpenSpielAgent(REPEATED, 0), [Copier()] * 3, 3)
    assert agent.certificate().rounds == 600
    assert min(returns) > 170


def test_evaluation_in_a_repeated_game_adapts_and_leaves_no_trace():
    env, opponent = environment(REPEATED), Copier()
    agent, bot = sa.OpenSpielAgent(env, 0), sa.OpenSpielBot(env, 0)
    bot.is_evaluation = True
    before = pickle.dumps([agent, bot])
    for move in [
        lambda step: agent.step(step, True).action,
        lambda step: bot.step(env.get_state),
    ] * 2:
        step = env.reset()
        while not step.last():
            step = env.step([move(step), opponent(step, env).action])
        assert env.get_state.returns()[0] > 170
    assert pickle.dumps([agent, bot]) == before


def test_a_second_player_that_is_never_shown_the_end_says_so():
    env = environment("tic_tac_toe")
    agents = [UniformAgent(0), sa.OpenSpielAgent(env, 1)]

    def loop():
        for _ in range(6):
            step = env.reset()
            while not step.last():
                step = env.step([agents[step.current_player()].step(step).action])

    with pytest.warns(UserWarning, match="last time step"):
        loop()


@pytest.mark.parametrize("name", ["kuhn_poker", "goofspiel(num_cards=3,imp_info=true)"])
def test_compiled_policies_serve_wherever_python_ones_do(name):
    game = pyspiel.load_game_as_turn_based(name)
    solver = pyspiel.CFRSolver(game)
    for _ in range(3):
        solver.evaluate_and_update_policy()
    compiled = solver.average_policy()
    python = policies.pyspiel_policy_to_python_policy(game, solver.tabular_average_policy())

    def uses(policy):
        seat = seat_env(name, 0, policy)
        return (
            sa.OpenSpielAgent(name, 0, proposal=policy).policy(),
            sa.OpenSpielBot(name, 0, opponents={1: policy})._core.tree.known.tolist(),
            sa.make_learner(name, 1, proposal=policy).next_strategy().tolist(),
            [seat.reset(seed=seed)[1] for seed in range(9)],
        )

    assert uses(compiled) == uses(python) == uses(solver.tabular_average_policy())
    assert uses(compiled) != uses(pyspiel.UniformRandomPolicy(game))


def test_the_advice_on_a_large_game_works(monkeypatch):
    name = "liars_dice(dice_sides=3)"
    with pytest.raises(sa.GameError, match=r"load_game\(game, max_sequences=\.\.\.\)"):
        sa.load_game(name, max_sequences=100)
    assert aec_env(sa.load_game(name, max_sequences=200)).game.sequences == (190, 190)
    assert trained(name, max_sequences=100).certificate().coverage < 1
    assert trained(name, max_sequences=200).certificate().coverage == 1
