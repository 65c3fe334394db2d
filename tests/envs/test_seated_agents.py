import copy
import pickle
import warnings

import numpy as np
import pyspiel
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from loops import play_aec, play_parallel, random_move
from mpe2 import simple_spread_v4
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from open_spiel.python.policy import Policy
from pettingzoo.classic.rlcard_envs import leduc_holdem
from pettingzoo.classic.rps import rps
from pettingzoo.classic.tictactoe import tictactoe
from pettingzoo.test import api_test, parallel_api_test
from pettingzoo.test.example_envs import generated_agents_env_v0

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env, seat_env, with_agents

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:(pettingzoo|gymnasium).*")
UNSEEDED = [None] * 80
TURN_ENVS = {
    "tictactoe": tictactoe.env,
    "leduc": leduc_holdem.env,
    "rps": rps.env,
    "particles": simple_spread_v4.env,
    "kuhn": lambda: aec_env("kuhn_poker"),
}


def seated(env, seat):
    name = env.possible_agents[seat]
    agent = sa.PettingZooAgent(env, name)
    return with_agents(env, {name: agent}), agent


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("name", TURN_ENVS)
def test_the_wrappers_pass_the_frameworks_own_checks(name, seat):
    api_test(seated(TURN_ENVS[name](), seat)[0], num_cycles=60)
    env = TURN_ENVS[name]()
    own, other = env.possible_agents[seat], env.possible_agents[1 - seat]
    check_env(seat_env(env, own, {other: sa.PettingZooAgent(env, other)}), skip_render_check=True)
    check_env(seat_env(TURN_ENVS[name](), own), skip_render_check=True)


@pytest.mark.parametrize(
    "make", [rps.parallel_env, simple_spread_v4.parallel_env, lambda: parallel_env("kuhn_poker")]
)
def test_so_do_the_parallel_ones(make):
    parallel_api_test(seated(make(), 1)[0], num_cycles=60)
    check_env(seat_env(make()), skip_render_check=True)


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("name", ["tictactoe", "leduc", "rps"])
def test_play_is_that_of_the_loop_written_by_hand(name, seat):
    wrapped, inside = seated(TURN_ENVS[name](), seat)
    env = TURN_ENVS[name]()
    outside, (other,) = sa.PettingZooAgent(env, inside.name), wrapped.possible_agents

    def move():
        draw = random_move(np.random.default_rng(0), 3)
        # An episode that ended before the open seat's turn still takes one step, which is ignored.
        return lambda *last: 0 if wrapped._stalled and not last[2] else draw(*last)

    episodes = UNSEEDED[:20] if name == "rps" else UNSEEDED  # One of rps has 15 throws.
    for each in (wrapped.env, env):  # A seed that is given to the wrapper also stirs the agent.
        each.reset(seed=0)
    got = play_aec(wrapped, {other: move()}, episodes)[1][other]
    wrapped._stalled = False
    assert got == play_aec(env, {other: move(), inside.name: outside.step}, episodes)[1][other]
    assert (inside.policy(), inside.certificate()) == (outside.policy(), outside.certificate())


def test_parallel_play_is_too():
    wrapped, inside = seated(parallel_env("leduc_poker"), 0)
    env = parallel_env("leduc_poker")
    outside, moves = (
        sa.PettingZooAgent(env, "player_0"),
        [random_move(np.random.default_rng(0), 3) for _ in range(2)],
    )
    for each in (wrapped.env, env):
        each.reset(seed=0)
    got = play_parallel(wrapped, {"player_1": moves[0]}, UNSEEDED)["player_1"]
    assert (
        got
        == play_parallel(env, {"player_1": moves[1], "player_0": outside.step}, UNSEEDED)[
            "player_1"
        ]
    )
    assert inside.certificate() == outside.certificate()


def test_seats_that_an_env_makes_up_stay_open():
    inner = generated_agents_env_v0.env()
    inner.reset(seed=0)
    name = inner.agents[0]
    env, met = with_agents(inner, {name: sa.PettingZooAgent(inner, name)}), set()
    env.reset(seed=0)
    first = set(env.agents)
    for each in env.agent_iter(400):
        met.add(each)
        env.step(None if any(env.last()[2:4]) else 0)
    assert name not in met
    assert met > first


def test_one_agent_learns_in_several_envs_whose_trainer_never_takes_a_last_step():
    agent = sa.PettingZooAgent(tictactoe.env(), "player_1")
    envs = [seat_env(tictactoe.env(), "player_2", {"player_1": agent}) for _ in range(3)]
    random, returns = np.random.default_rng(0), []
    for env in envs:
        env.reset(seed=0)
    with warnings.catch_warnings(action="error", category=UserWarning):
        while len(returns) < 1500:
            for env in envs:
                _, reward, ended, _, _ = env.step(random.choice(np.flatnonzero(env.action_masks())))
                if ended:
                    returns.append(reward)
                    env.reset()
    assert agent.certificate().rounds == len(returns)
    assert np.mean(returns[1000:]) < -0.8


@pytest.mark.parametrize("kind", ["agent", "bot", "zoo", "qlearner"])
def test_a_live_opponent_learns_in_a_seat_of_an_open_spiel_game(kind):
    np.random.seed(0)  # noqa: NPY002 (QLearner draws from it)
    opponent = {
        "agent": lambda: sa.OpenSpielAgent("kuhn_poker", 1),
        "bot": lambda: sa.OpenSpielBot("kuhn_poker", 1),
        "zoo": lambda: sa.PettingZooAgent(aec_env("kuhn_poker"), "player_1"),
        "qlearner": lambda: QLearner(1, 2),
    }[kind]()
    env, total = seat_env("kuhn_poker", 0, {1: opponent}), 0.0
    env.reset(seed=0)
    for _ in range(1000):
        _, reward, ended, _, _ = env.step(0)  # Always passing loses 1 to a player who bets.
        total += reward
        if ended:
            env.reset()
    assert total < -350
    check_env(env, skip_render_check=True)


def test_tit_for_tat_retaliates_and_is_never_flattened():
    game = pyspiel.load_game("repeated_game(stage_game=matrix_pd(),num_repetitions=4)")

    class TitForTat(Policy):
        def action_probabilities(self, state, player_id=None):
            return {state.history()[-2] if state.history() else 0: 1.0}

    env = seat_env(game, 0, TitForTat(game, [1]))
    env.reset(seed=0)
    assert [env.step(action)[1] for action in (1, 1, 0, 0)] == [10, 1, 0, 5]
    with pytest.raises(ValueError, match="repeated_game"):
        sa.OpenSpielAgent(game, 1, proposal=TitForTat(game, [1]))
    env = seat_env(game, 0, {1: {"start": {1: 1}}})
    env.reset(seed=0)
    assert env.step(0)[1] == 0


def test_predict_takes_what_stable_baselines_gives():
    env, agent = seated(tictactoe.env(), 0)
    play_aec(env, {"player_2": random_move(np.random.default_rng(0), 9)}, range(300))
    before, board = pickle.dumps(agent), tictactoe.env()
    board.reset()
    seen = board.last()[0]
    first = max(next(iter(agent.policy().values())).items(), key=lambda item: item[1])[0]
    assert agent.predict(seen, deterministic=True) == (first, None)
    assert (
        agent.predict(
            seen["observation"], deterministic=True, action_masks=seen["action_mask"] > 0
        )[0]
        == first
    )
    batch = {key: np.stack([value] * 2) for key, value in seen.items()}
    masks = np.array([np.ones(9, bool), np.arange(9) == (first + 1) % 9])
    actions, _ = agent.predict(
        batch, episode_start=np.ones(2, bool), deterministic=True, action_masks=masks
    )
    assert actions.tolist() == [first, (first + 1) % 9]
    assert pickle.dumps(agent) == before


class Pictures:
    """The action to take is the row that is lit."""

    possible_agents = ("me",)

    def __init__(self, keyed):
        self.keyed, self.box = keyed, spaces.Box(0, 255, (4, 5, 3), np.uint8)

    def action_space(self, name):
        return spaces.Discrete(3)

    def observation_space(self, name):
        return spaces.Dict({"image": self.box}) if self.keyed else self.box

    def show(self, images):
        return {"image": images} if self.keyed else images


@pytest.mark.parametrize("keyed", [False, True])
def test_predict_gives_one_action_for_each_observation_of_any_batch(keyed):
    env, images = Pictures(keyed), np.zeros((3, 4, 5, 3), np.uint8)
    images[range(3), range(3), :, 0] = 255
    agent = sa.PettingZooAgent(env, "me")
    for row in [0, 1, 2] * 100:
        agent.step(None, float(agent.step(env.show(images[row])) == row), True)
    turned = images.transpose(0, 3, 1, 2)
    for batch in (images, turned, list(images), list(turned), tuple(images)):
        forms = [env.show(batch), [env.show(each) for each in batch]]
        assert [agent.predict(each, deterministic=True)[0].tolist() for each in forms] == [
            [0, 1, 2]
        ] * 2
    assert agent.predict(env.show(turned[2]), deterministic=True)[0].tolist() == 2
    assert agent.predict(env.show(images[1:2]), deterministic=True)[0].tolist() == [1]
    with pytest.raises(ValueError, match="or a batch of them"):
        agent.predict(env.show(images[:, :2]))


MINE = pyspiel.create_matrix_game(
    "matrix_pd", "", ["a", "b"], ["a", "b"], [[3, 0], [9, 1]], [[3, 9], [0, 1]]
)
SOURCES = {
    "name": "leduc_poker",
    "arrays": [[[1, 0], [0, 1]]] * 2,
    "tree": "bayesian_game",
    "misnamed": MINE,
    "repeated": pyspiel.create_repeated_game(MINE, {"num_repetitions": 5}),
    "pricing": "repeated_game(num_repetitions=5,stage_game=pricing_game(prices=4))",
    "text": pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data()),
    "turns": pyspiel.convert_to_turn_based(MINE),
}


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)
@pytest.mark.parametrize("source", SOURCES)
def test_envs_copy_in_mid_game(source, clone):
    def rest(env):
        log = []
        for _ in range(12):
            observation, reward, ended, _, info = env.step(
                int(np.flatnonzero(env.action_masks())[-1])
            )
            log.append((observation["observation"].tolist(), reward, info))
            if ended:
                env.reset()
        return log

    env = seat_env(SOURCES[source], 1)
    env.reset(seed=0)
    assert rest(clone(env)) == rest(env)
    for make in (aec_env, parallel_env):
        twin = clone(make(SOURCES[source]))
        assert (twin.possible_agents, twin.game.players) == (["player_0", "player_1"], 2)


def test_the_pricing_game_has_the_published_prices():
    game = sa.load_game("pricing_game")
    prices, profits = (
        np.array(game.trees[0].labels[0], float),
        game.entry_payoffs[0].reshape(15, 15),
    )
    margin = np.ptp(prices) / 12
    assert [prices[0] + margin, prices[-1] - margin] == pytest.approx([1.473, 1.925], abs=5e-4)
    demand = np.exp((2 - prices[[3, 9]]) / 0.25)
    assert profits[3, 9] == pytest.approx(
        (prices[3] - 1) * demand[0] / (demand.sum() + 1), rel=1e-3
    )
