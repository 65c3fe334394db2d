import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import evaluate_bots
from open_spiel.python.bots.uniform_random import UniformRandomBot

import swap_agents as sa

both_evaluators = pytest.mark.parametrize(
    "evaluate",
    [
        pyspiel.evaluate_bots,
        lambda state, bots, seed: evaluate_bots.evaluate_bots(
            state, bots, np.random.default_rng(seed)
        ),
    ],
    ids=["compiled", "python"],
)


class Rock(UniformRandomBot):
    def step(self, state):
        return 0


def opponent(seat):
    return UniformRandomBot(seat, np.random.RandomState(0))


@both_evaluators
@pytest.mark.parametrize(
    ("name", "least"), [("kuhn_poker", 0.3), ("matrix_brps", 4), ("coordinated_mp", -1)]
)
def test_it_learns_from_results(evaluate, name, least):
    game = pyspiel.load_game(name)
    bots, total = [opponent(0), sa.OpenSpielBot(game, 1)], 0.0
    for seed in range(4000):
        state = game.new_initial_state()
        returns = evaluate(state, bots, seed)
        bots[1].inform_result(state if seed % 2 else returns)
        total += returns[1]
    assert total / 4000 > least
    assert bots[1].certificate().rounds == 4000


@both_evaluators
def test_it_learns_a_repeated_game_throw_by_throw(evaluate):
    game = pyspiel.load_game("repeated_game(stage_game=matrix_rps(),num_repetitions=1000)")
    bot, state = sa.OpenSpielBot(game, 0), game.new_initial_state()
    assert evaluate(state, [bot, Rock(1, None)], 0)[0] > 950
    assert bot.certificate().rounds == 999
    bot.inform_result(state)
    assert (bot.certificate().rounds, bot.certificate().estimated) == (1000, False)


@both_evaluators
def test_a_bot_that_is_never_told_the_result_says_so(evaluate):
    game = pyspiel.load_game("kuhn_poker")
    bots = [sa.OpenSpielBot(game, 0), opponent(1)]
    evaluate(game.new_initial_state(), bots, 0)
    with pytest.warns(UserWarning, match="inform_result"):
        evaluate(game.new_initial_state(), bots, 0)


def test_evaluation_leaves_no_trace():
    game = pyspiel.load_game("kuhn_poker")
    bot = sa.OpenSpielBot(game, 0)
    bot.is_evaluation = True
    before = pickle.dumps(bot)
    for seed in range(20):
        bot.inform_result(pyspiel.evaluate_bots(game.new_initial_state(), [bot, opponent(1)], seed))
    assert pickle.dumps(bot) == before


def test_its_policy_and_bad_results():
    game = pyspiel.load_game("kuhn_poker")
    bot = sa.OpenSpielBot(game, 0)
    state = game.new_initial_state().child(2).child(0)
    assert dict(bot.get_policy(state)) == pytest.approx(bot.policy("training")["2"])
    for result, cause in [(state, "not ended"), (1.0, "2 returns"), ([np.nan, 0], "finite")]:
        with pytest.raises(ValueError, match=cause):
            bot.inform_result(result)
    assert bot.certificate().rounds == 0


def test_a_repeated_game_in_which_nothing_matters():
    stage = pyspiel.create_matrix_game([[1e9, 1e9], [1e9, 1e9]], [[0, 1], [1, 0]])
    game = pyspiel.create_repeated_game(stage, {"num_repetitions": 20})
    bot = sa.OpenSpielBot(game, 0)
    pyspiel.evaluate_bots(game.new_initial_state(), [bot, opponent(1)], 0)
    assert sum(bot.policy()["start"].values()) == pytest.approx(1)
