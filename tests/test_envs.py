import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from loops import play_aec, play_parallel, random_move
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from references import GOOFSPIEL, loaded

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env, seat_env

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
