import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import pettingzoo
import pyspiel
import pytest
import sweep_envs
from gymnasium.utils.env_checker import check_env
from loops import play_aec, play_parallel, random_move
from pettingzoo.classic.tictactoe import tictactoe
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from references import GOOFSPIEL, loaded

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.sizing import state_numbers, tree_if_within
from swap_agents.envs import aec_env, parallel_env, seat_env

KUHN_FROM_TEXT = pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data())
# The conformance checks warn of any dict observation, which masks need, and of all-zero ones.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
every_game = pytest.mark.parametrize(
    "source",
    [
        "kuhn_poker",
        "kuhn_poker(players=3)",
        "matrix_rps",
        GOOFSPIEL,
        "coordinated_mp",
        "liars_dice(dice_sides=2)",
        "nim(pile_sizes=0;1)",
        "markov_soccer(horizon=1)",
        "cliff_walking(width=3,height=2,horizon=4)",
        "repeated_game(stage_game=matrix_pd(),num_repetitions=30)",
        "bayesian_game",
        "manipulation_game",
    ],
)


@every_game
def test_conformance(source):
    api_test(aec_env(source), num_cycles=50)
    parallel_api_test(parallel_env(source), num_cycles=50)
    seed_test(lambda: aec_env(source), num_cycles=20)
    check_env(gymnasium.make("swap_agents/seat-v0", source=source).unwrapped)


def test_parallel_seeds():
    parallel_seed_test(lambda: parallel_env("kuhn_poker"))


@every_game
def test_summed_rewards_are_the_returns(source):
    turns, together, seat = aec_env(source), parallel_env(source), seat_env(source)
    moves = dict.fromkeys(turns.possible_agents, random_move(np.random.default_rng(0), 0))
    for seed in range(20):
        for env, totals in [
            (turns, play_aec(turns, moves, [seed])[1]),
            (together, play_parallel(together, moves, [seed])),
        ]:
            assert env.simulator.state.is_terminal()
            assert np.ravel(list(totals.values())) == pytest.approx(env.simulator.state.returns())
        seat.reset(seed=seed)
        total, done = 0.0, False
        while not done:
            _, reward, done, _, _ = seat.step(
                seat.action_space.sample(seat.action_masks().astype(np.int8))
            )
            total += reward
        assert total == pytest.approx(seat.simulator.state.returns()[0])


def test_a_simultaneous_move_is_hidden_from_the_second_mover():
    env, seen = aec_env(GOOFSPIEL, observation="tensor"), []
    for action in range(3):
        env.reset(seed=0)
        env.step(action)
        seen.append(repr(env.last()))
    assert len(set(seen)) == 1


def test_registration_and_rendering(capsys):
    env = pettingzoo.make("aec", "swap_agents/game-v0", source="kuhn_poker", render_mode="ansi")
    env.reset(seed=0)
    env.step(1)
    assert env.render().endswith(" b")
    env = pettingzoo.make(
        "parallel", "swap_agents/game-v0", source="bayesian_game", render_mode="human"
    )
    env.reset(seed=0)
    assert "types" in capsys.readouterr().out


def test_illegal_actions():
    env = aec_env("leduc_poker")
    with pytest.raises(RuntimeError, match="reset"):
        env.step(1)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"may play \[1, 2\]"):
        env.step(0)
    env.step(1)
    assert env.agent_selection == "player_1"
    seat = seat_env(env.game)
    seat.reset(seed=0)
    assert seat.step(0)[4]["illegal_action"]


def test_the_seat_faces_the_given_opponent():
    game = loaded("kuhn_poker")
    env = seat_env(game, 0, {1: {state: {0: 1} for state in game.trees[1].states}})
    for seed in range(20):
        env.reset(seed=seed)
        assert env.step(1)[1:3] == (1, True)


def test_random_games_are_seeded_and_correlated():
    first, again, other = (
        sa.load_game(f"random_game(seed={seed})").entry_payoffs for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert np.corrcoef(first)[0, 1] == pytest.approx(-0.7, abs=0.06)
    assert sa.load_game("bayesian_game(types=2, actions=5)").sequences == (11, 11)


@pytest.mark.parametrize(
    "name",
    ["connect_four", "backgammon", "laser_tag", "2048", "negotiation", "python_ant_foraging"],
)
def test_a_sample_of_the_games_with_no_tree(name):
    envs = aec_env(name), parallel_env(name), seat_env(name)
    sweep_envs.check(*envs, cycles=10)
    sweep_envs.check_tensors(envs[0].open_spiel_game)
    assert envs[0].game is None
    assert envs[2].reset()[1] == {}


@pytest.mark.parametrize("source", ["leduc_poker", GOOFSPIEL, "bayesian_game", KUHN_FROM_TEXT])
def test_tensors_are_those_of_rl_environment(source):
    sweep_envs.check_tensors(aec_env(source).open_spiel_game)


@pytest.mark.parametrize("name", ["leduc_poker", GOOFSPIEL, "nim(pile_sizes=1;2;3)", "matrix_rps"])
def test_states_are_numbered_as_in_the_loaded_game(name):
    numbers = state_numbers(pyspiel.load_game(name), Limits())
    assert numbers == [tree.positions for tree in loaded(name).trees]
    assert aec_env(name).observation_space("player_0")["observation"].shape == (len(numbers[0]),)


def test_the_census_draws_the_line_where_load_game_does():
    game = pyspiel.load_game("leduc_poker")
    for limits, fits in [
        (Limits(1093, 9457), True),
        (Limits(1092, 9457), False),
        (Limits(1093, 9456), False),
    ]:
        assert (state_numbers(game, limits) is not None) == fits
        assert (tree_if_within(game, limits) is not None) == fits


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("hex", {"observation": "state"}, "too large"),
        ("cribbage", {}, "no tensor"),
        ("mfg_garnet", {}, "mean-field"),
        ("crossword", {}, "number its actions"),
        ("kuhn_poker", {"illegal": "ignore"}, "Unknown illegal"),
    ],
)
@pytest.mark.parametrize("make", [aec_env, parallel_env, seat_env])
def test_what_cannot_be_an_env_is_refused(make, source, options, cause):
    with pytest.raises(ValueError, match=cause):
        make(source, **options)


def test_a_game_that_samples_its_own_chance_follows_the_seed_and_copies():
    env = seat_env("negotiation")
    deals = [env.reset(seed=seed)[0]["observation"].tolist() for seed in (0, 1, 0)]
    assert deals[0] == deals[2] != deals[1]
    env.reset()
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert str(twin.simulator.state) == str(env.simulator.state)


def test_a_forfeit_ends_the_game_as_in_the_classic_envs():
    ends = []
    for env in (aec_env("tic_tac_toe", illegal="forfeit"), tictactoe.env()):
        env.reset()
        env.step(4)
        env.step(4)
        ends.append(
            [list(each.values()) for each in (env.rewards, env.terminations, env.truncations)]
        )
        for _ in env.agent_iter():
            env.step(None)
    assert ends[0] == ends[1] == [[0, -1], [True, True], [True, True]]


def test_a_forfeit_in_the_other_envs():
    env = parallel_env(GOOFSPIEL, illegal="forfeit")
    for second, rewards in [({"player_0": 0, "player_1": 1}, [-1, 0]), (None, [-1, -1])]:
        env.reset()
        env.step(first := {"player_0": 0, "player_1": 0})
        assert (list(env.step(second or first)[1].values()), env.agents) == (rewards, [])
    env.reset()
    with pytest.raises(ValueError, match="may play"):
        env.step({"player_0": 0, "player_1": 99})
    leduc = loaded("leduc_poker")
    for source in (leduc, aec_env(leduc)):
        opponent = sa.OpenSpielBot(leduc, 1)
        seat = seat_env(source, 0, {1: opponent}, illegal="forfeit")
        seat.reset()
        assert seat.step(0)[1:4] == (-1, True, False)
        assert (opponent.certificate().rounds, opponent.loss) == (1, 0)
        seat = seat_env(source, illegal="raise")
        seat.reset()
        with pytest.raises(ValueError, match=r"may play \[1, 2\]"):
            seat.step(0)


@pytest.mark.parametrize("make", [aec_env, parallel_env])
def test_a_trainer_that_ignores_masks_runs_with_forfeits(make):
    env = make(loaded("leduc_poker"), illegal="forfeit")
    draw = np.random.default_rng(0).integers
    moves = dict.fromkeys(env.possible_agents, lambda *last: None if last[2] else int(draw(3)))
    returns = (
        play_aec(env, moves, range(50))[1]
        if make is aec_env
        else play_parallel(env, moves, range(50))
    )
    assert set(np.sum(list(returns.values()), axis=0)) == {0, -1}


def test_an_info_is_a_plain_dict():
    turns = aec_env("kuhn_poker")
    turns.reset(seed=0)
    together = parallel_env("kuhn_poker").reset(seed=0)[1]["player_0"]
    for info in (turns.last()[4], together, seat_env(turns).reset(seed=0)[1]):
        assert (type(info), info) == (dict, {"information_state": "1"})
    for action in (1, 1):
        turns.step(action)
    assert turns.last()[2:] == (True, False, {"information_state": ""})
    assert not any(parallel_env("kuhn_poker", info=False).reset()[1].values())


def test_gymnasium_make_keeps_list_rendering_and_the_nondeterministic_flag():
    make = partial(gymnasium.make, "swap_agents/seat-v0", source="kuhn_poker", player=1)
    env = make(render_mode="ansi_list")
    env.reset(seed=0)
    assert [type(frame) for frame in env.render()] == [str]
    assert not env.spec.nondeterministic
    env = make(opponents={0: sa.OpenSpielAgent("kuhn_poker", 0)})
    assert env.spec.nondeterministic
    check_env(env.unwrapped)
    assert seat_env("kuhn_poker", 0, pyspiel.make_uniform_random_bot(1, 0)).spec.nondeterministic
