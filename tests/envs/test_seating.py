"""A seated player gets every reward and one ending for each episode, however that ends."""

import copy
import pickle
import warnings
from collections import Counter

import gymnasium
import numpy as np
import pyspiel
import pytest
from gymnasium.wrappers import TimeLimit
from loops import UniformAgent
from open_spiel.python.policy import UniformRandomPolicy
from pettingzoo import AECEnv
from pettingzoo.classic.rps import rps
from pettingzoo.classic.tictactoe import tictactoe
from random_envs import HABITS, NAMES, RandomParallel, RandomTurns
from references import loaded

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env, seat_env, with_agents
from swap_agents.tournaments.petting_zoo_matches import play_episodes

REPEATED = "repeated_game(stage_game=matrix_pd(),num_repetitions=50)"


class Counting:
    """Counts what it is given, and passes it on to a real agent if it has one."""

    def __init__(self, agent=None):
        self.agent, self.paid, self.ends, self.open = agent, 0.0, [], {}

    def step(self, observation, reward, ended, cut, info, env_id=0):
        assert observation is not None or env_id not in self.open  # The env never showed it one.
        self.paid += reward
        self.open[env_id] = self.open.get(env_id, 0.0) + reward
        action = self.agent and self.agent.step(
            observation, reward, ended, cut, info, env_id=env_id
        )
        if ended or cut:
            self.ends.append((ended, cut))
            total = self.open.pop(env_id)
            assert self.agent is None or self.agent.loss == -total
        return action or 0


def train(env, random, earned):
    """One episode, which it may cut after a step or more. It pauses after each, for other envs."""
    steps = random.integers(1, 12)
    if isinstance(env, gymnasium.Env):
        env = TimeLimit(env, int(steps))
        env.reset()
        while not any((result := env.step(0))[2:4]):
            earned["a"] += result[1]
            yield
        earned["a"] += result[1]
        return not result[3] or env.unwrapped._seating.ledger.over
    env.reset()
    while env.agents and steps:
        if isinstance(env, AECEnv):
            _, reward, ended, cut, _ = env.last()
            earned[env.agent_selection] += reward
            env.step(None if ended or cut else 0)
        else:
            earned.update(env.step(dict.fromkeys(env._ledger.env.agents, 0))[1])
        steps -= 1
        yield
    return not env.agents


@pytest.mark.parametrize("host", ["with_agents", "seat_env"])
@pytest.mark.parametrize("kind", [RandomTurns, RandomParallel])
def test_rounds_and_rewards_are_the_envs_own_count(kind, host):
    for seed in range(40):
        random = np.random.default_rng(seed)
        games = [kind([seed, number]) for number in range(random.choice([1, 3]))]
        seats = NAMES[1 if host == "seat_env" else random.integers(1, 3) :]
        real = seed % 5 == 0
        agents = {
            name: Counting(sa.PettingZooAgent(kind(0), name, round="episode") if real else None)
            for name in seats
        }

        def run(game, agents=agents, random=random):
            env = with_agents(game, agents) if host == "with_agents" else seat_env(game, 0, agents)
            for _ in range(12):
                earned, before = Counter(), game.paid.copy()
                if (yield from train(env, random, earned)) and host == "with_agents":
                    for name in set(NAMES) - set(agents):
                        # An AEC env has no way to pay an open seat after its last step.
                        late = (
                            kind is RandomTurns
                            and {"pays_the_dead", "reports_twice"} <= game.habits
                        )
                        assert late or earned[name] == game.paid[name] - before[name]
            env.close()

        runs = [run(game) for game in games]
        with warnings.catch_warnings(action="error", category=UserWarning):
            while runs:
                if next(turn := runs[random.integers(len(runs))], "over"):
                    runs.remove(turn)
        for name, counted in agents.items():
            episodes = sum(game.episodes[name] for game in games)
            assert counted.paid == sum(game.paid[name] for game in games)
            assert (len(counted.ends), counted.open) == (episodes, {})
            assert not real or counted.agent.certificate().rounds == episodes


@pytest.mark.parametrize("kind", [RandomTurns, RandomParallel])
def test_a_tournament_pays_what_the_env_pays(kind):
    for seed in range(6):
        env, agents = kind(seed), {name: Counting() for name in NAMES}
        factories = [lambda *_, agent=agent: agent for agent in agents.values()]
        returns = play_episodes(env, factories, [0] * 5, 20, lambda seat: None, 0)
        assert returns.sum(axis=0).tolist() == [env.paid[name] for name in NAMES]
        assert [len(agents[name].ends) for name in NAMES] == [env.episodes[name] for name in NAMES]
    env = kind(0)
    env.habits = set(HABITS)
    assert not sa.tournament(env, ["random"], matches=4, episodes=5).failures


def test_a_cut_is_a_truncation_and_an_idle_env_plays_no_episode():
    agent = Counting(sa.PettingZooAgent(rps.env(), "player_0", round="episode"))
    agent.abandon_episode = agent.agent.abandon_episode
    env = TimeLimit(seat_env(rps.env(), "player_1", {"player_0": agent}), 3)
    for _ in range(3):
        env.reset()
    agent.open.clear()
    earned = sum(env.step(1)[1] for _ in range(3))
    env.reset()
    env.close()
    assert (agent.ends, agent.paid) == ([(False, True)], -earned)
    assert agent.agent.certificate().rounds == 1


class Stale(RandomTurns):
    """As Shimmy's env does, it leaves the rewards standing on a last step, and adds them again."""

    def step(self, action):
        standing = dict(self.rewards)
        super().step(action)
        if action is None:
            self.rewards = {name: standing[name] for name in self.agents}
            self._accumulate_rewards()


def test_where_last_disagrees_with_the_rewards_it_is_not_believed():
    game, agent = Stale(0), Counting()
    game.habits, env = set(), seat_env(game, "a", {"b": agent})

    def play():
        for _ in range(20):
            env.reset()
            while not any(env.step(0)[2:4]):
                pass

    with pytest.warns(UserWarning, match="rewards table"):
        play()
    assert agent.paid == game.paid["b"]


def test_an_env_that_never_retires_an_agent_is_refused():
    class Stuck(RandomTurns):
        def remove(self, name):
            pass

        def select(self):
            self.agent_selection = next(filter(self.is_done, self.agents), self.agents[0])

    game = Stuck(0)
    game.habits, env = set(), seat_env(game, "a")
    with pytest.raises(sa.GameError, match="never moves on"):
        [(env.reset(), [env.step(0) for _ in range(20)]) for _ in range(20)]


OPPONENTS = {
    "zoo": lambda game: sa.PettingZooAgent(aec_env(game), "player_0", round="episode"),
    "agent": lambda game: sa.OpenSpielAgent(game, 0),
    "bot": lambda game: sa.OpenSpielBot(game, 0),
}
HOSTS = {
    "game": lambda game, opponent: seat_env(game, 1, {0: opponent}),
    "aec": lambda game, opponent: seat_env(aec_env(game), 1, {"player_0": opponent}),
    "parallel": lambda game, opponent: seat_env(parallel_env(game), "player_1", [opponent]),
}


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("kind", OPPONENTS)
@pytest.mark.parametrize(("game", "limit"), [("leduc_poker", 9), ("leduc_poker", 1), ("pig", 3)])
def test_an_opponent_of_either_framework_learns_from_each_env_that_shares_it(
    game, limit, kind, host
):
    game = loaded(game) if game == "leduc_poker" else game  # Or each env would walk it again.
    opponent, episodes = OPPONENTS[kind](game), 0
    envs = [TimeLimit(HOSTS[host](game, opponent), limit) for _ in range(3)]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
    with warnings.catch_warnings(action="error", category=UserWarning):
        if limit == 1:  # The rules know of no hand that is cut short.
            warnings.filterwarnings("ignore", "By the rules")
        for _ in range(20):
            for env in envs:
                _, reward, ended, cut, _ = env.step(1)
                if ended or cut:
                    env.reset()
                    episodes += 1
                    assert opponent.loss == reward
                    assert episodes % 7 or opponent.certificate().rounds == episodes  # It is slow.
    assert opponent.certificate().rounds == episodes >= 15


@pytest.mark.parametrize("kind", ["agent", "bot"])
def test_each_throw_of_a_repeated_game_that_is_cut_is_a_round(kind):
    opponent = OPPONENTS[kind](REPEATED)
    env = seat_env(REPEATED, 1, {0: opponent})
    for _ in range(4):
        env.reset()
        for _ in range(5):
            env.step(0)
    env.close()
    assert opponent.certificate().rounds == 20


def test_an_agent_that_never_moves_still_counts_the_episode():
    agent = sa.OpenSpielAgent("nim(pile_sizes=0;1)", 1)
    env = seat_env("nim(pile_sizes=0;1)", 0, {1: agent})
    env.reset()
    reward = env.step(0)[1]
    assert (agent.certificate().rounds, agent.loss) == (1, reward)


@pytest.mark.parametrize("host", HOSTS)
def test_an_rl_agent_gets_each_reward_once_and_a_last_step(host):
    class Recording(UniformAgent):
        def step(self, time_step, is_evaluation=False):
            self.steps.append(time_step)
            return super().step(time_step)

    agent, game = Recording(0), "repeated_game(stage_game=matrix_rps(),num_repetitions=50)"
    env, agent.steps = HOSTS[host](game, agent), []
    for _ in range(10):
        env.reset()
        earned = sum(env.step(0)[1] for _ in range(4))
        env.close()
        assert [each.last() for each in agent.steps] == [False] * (len(agent.steps) - 1) + [True]
        assert sum(each.rewards[0] for each in agent.steps[1:]) == -earned
        agent.steps.clear()


@pytest.mark.parametrize("host", HOSTS)
def test_a_bot_is_restarted_and_told_of_every_other_move(host):
    class Follower(pyspiel.Bot):
        def restart(self):
            self.history = []

        def inform_action(self, state, player, action):
            self.history.append(action)

        def step(self, state):
            assert self.history == state.history()
            self.history.append(1)
            return 1

    env = HOSTS[host](loaded("leduc_poker"), bot := Follower())
    for _ in range(3):
        env.reset()
        while not env.step(1)[2]:
            pass
        assert len(bot.history) == 7


def test_an_agent_with_no_env_id_is_not_shared_in_silence():
    agent = UniformAgent(0)
    first, second = (seat_env("kuhn_poker", 1, {0: agent}) for _ in range(2))
    first.reset()
    with pytest.warns(UserWarning, match="two episodes at once"):
        second.reset()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: seat_env("kuhn_poker", 0, {1: sa.OpenSpielAgent("kuhn_poker", 0)}),
            "player 0, not",
        ),
        (lambda: seat_env("kuhn_poker", 0, {0: UniformAgent(0)}), "own seat"),
        (lambda: seat_env("kuhn_poker", 0, {2: UniformAgent(2)}), "not 2"),
        (lambda: seat_env("kuhn_poker", 0, {1: None, "player_1": None}), "twice"),
        (lambda: seat_env("kuhn_poker", 0, {1: 3}), "not int"),
        (lambda: with_agents(rps.env(), {0: sa.OpenSpielBot("matrix_rps", 0)}), "aec_env"),
    ],
)
def test_a_wrong_opponent_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_policy_plays_a_game_with_no_tree():
    class Leftmost(UniformRandomPolicy):
        def action_probabilities(self, state, player_id=None):
            return {state.legal_actions()[0]: 1.0}

    env = seat_env("connect_four", 1, Leftmost(pyspiel.load_game("connect_four")))
    env.reset()
    assert [env.step(column)[1:3] for column in (1, 2, 3)] == [(0, False), (0, False), (-1, True)]


def test_a_refused_action_does_not_make_a_seated_agent_move_twice():
    agent, moves = Counting(), []
    agent.step = lambda *last: moves.append(last) or 0
    env = with_agents(parallel_env("matrix_rps"), {0: agent})
    env.reset()
    with pytest.raises(ValueError, match="may play"):
        env.step({"player_1": 7})
    env.step({"player_1": 1})
    assert [last[1:3] for last in moves] == [(0, False), (-1, True)]


def openings(env, seed):
    boards = [env.reset(seed=seed)[0], *(env.reset()[0] for _ in range(12))]
    return [board["observation"].tolist() for board in boards]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_seed_sets_copies_of_an_agent_apart_and_a_run_repeats(clone):
    env = seat_env(tictactoe.env(), 1, {0: sa.PettingZooAgent(tictactoe.env(), "player_1")})
    env.reset(seed=0)
    assert openings(clone(env), 1) == openings(clone(env), 1) != openings(clone(env), 2)
    assert openings(env, 1) != openings(env, 1)


def test_a_seed_for_the_env_does_not_erase_the_agents_own():
    agents = [sa.PettingZooAgent(tictactoe.env(), "player_1", seed) for seed in range(2)]
    first, second = (openings(seat_env(tictactoe.env(), 1, [each]), 0) for each in agents)
    assert first != second


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("kind", ["agent", "bot"])
@pytest.mark.parametrize(("game", "steps"), [("kuhn_poker", 0), (REPEATED, 5)])
def test_a_move_that_is_never_answered_is_no_round(game, steps, kind, host):
    env = HOSTS[host](game, opponent := OPPONENTS[kind](game))
    with warnings.catch_warnings(action="error", category=UserWarning):
        for _ in range(3):
            env.reset()
            for _ in range(steps):
                env.step(0)
        env.close()
    assert opponent.certificate().rounds == 3 * steps
