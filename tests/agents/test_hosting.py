"""A user's live learner, with several envs, a memory, and weights of its own."""

import pickle
import threading
import warnings

import agent_kinds
import numpy as np
import pytest
from gymnasium import spaces
from loops import UniformAgent, environment, play
from open_spiel.python import rl_agent
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import swap_agents as sa


class Namer:
    """Names the cue, and checks that it learns from one whole episode at a time."""

    def __init__(self):
        self.cue, self.learnt, self.played = None, 0, 0

    def step(self, observation, reward, termination, truncation, info, is_evaluation=False):
        cue, time = observation
        if not is_evaluation:
            assert truncation or (self.cue is None if time == 0 else self.cue == cue)
            self.cue = None if termination or truncation else cue
            self.learnt += termination
        self.played += termination
        return None if termination or truncation else cue % 3


def lockstep(agent, envs, episodes):
    """Episodes of two moves, each with a cue of its own."""
    for episode in range(episodes):
        rewards = dict.fromkeys(envs, 0.0)
        for time in range(3):
            for env in envs:
                cue = episode * 100 + env
                action = agent.step((cue, time), rewards[env], time == 2, env_id=env)
                rewards[env] = float(action == cue % 3)


def hosting(guest):
    return sa.GymnasiumAgent(spaces.Discrete(3), round="episode", proposal=guest)


def test_with_eight_envs_it_gets_its_whole_share_and_learns_in_one_at_a_time():
    guests = Namer(), Namer()
    lockstep(hosting(guests[0]), [0], 800)
    lockstep(hosting(guests[1]), range(8), 100)
    assert guests[0].played == guests[0].learnt > 600
    assert guests[1].played > 550
    assert 60 < guests[1].learnt <= 100


def test_a_learner_that_takes_env_id_learns_in_all_of_them():
    inner = sa.GymnasiumAgent(spaces.Discrete(3), round="episode")
    agent = hosting(inner)
    lockstep(agent, range(8), 50)
    assert inner.certificate().rounds + agent.certificate().rounds == 400
    assert inner.certificate().rounds > 100


@pytest.mark.parametrize("pause", ["idle", "pickle", "file", "copy"])
def test_an_episode_that_never_goes_on_does_not_hold_it(pause, tmp_path):
    agent = hosting(guest := Namer())
    agent.step((1, 0), env_id="idle")
    assert guest.cue == 1
    if pause == "file":
        with pytest.warns(UserWarning, match="lacks"):
            agent.save(tmp_path)
        with pytest.warns(UserWarning, match="as it stands"):
            agent = sa.load_agent(tmp_path, proposal=Namer())
    elif pause != "idle":
        agent = agent.copy_with_noise() if pause == "copy" else pickle.loads(pickle.dumps(agent))
    agent._outside_proposal.cue = None if pause in ("file", "copy") else 1
    lockstep(agent, [0], 100)
    assert agent._outside_proposal.learnt > 45


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ending", [False, True])
@pytest.mark.parametrize("saved_midway", [False, True])
@pytest.mark.parametrize("left_midway", [False, True])
def test_a_qlearner_survives_a_restore_at_any_moment(ending, saved_midway, left_midway, tmp_path):
    kind = "whole, live"
    first, second = agent_kinds.make(kind), agent_kinds.make(kind)
    answers = agent_kinds.run(kind, first, 0, 0, midway=saved_midway)
    agent_kinds.run(kind, second, 0, 0, midway=left_midway)
    first.save(tmp_path)
    second.restore(tmp_path)
    before = second._outside_proposal.loss
    agent_kinds.run(kind, second, 0, 40, follow=answers if ending else ())
    assert second._outside_proposal.loss is not before


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert (state is None) == bool(episode_start[0])
        state = observation if state is None else state
        return np.array(state), state


class Wrapped:
    def predict(self, observation, **keywords):
        state = observation if keywords.get("state") is None else keywords["state"]
        return state, state


@pytest.mark.parametrize("model", [Recurrent, Wrapped])
def test_a_recurrent_model_has_a_memory_for_each_env(model):
    agent = hosting(model())
    for episode in range(30):
        cues = [(episode + env) % 3 for env in range(2)]
        for env, cue in enumerate(cues):
            agent.step(cue, is_evaluation=True, env_id=env)
        for env, cue in enumerate(cues):
            assert agent.step(0, is_evaluation=True, env_id=env) == cue
            agent.step(0, 1.0, True, is_evaluation=True, env_id=env)


class Weighted:
    """Saves itself as OpenSpiel's deep learners do, and like them cannot be pickled."""

    def __init__(self, action):
        self.action, self.lock = action, threading.Lock()

    def step(self, time_step, is_evaluation=False):
        return None if time_step.last() else rl_agent.StepOutput(self.action, None)

    def save(self, folder):
        (folder / "network").mkdir()
        (folder / "network" / "weights").write_text(str(self.action))

    def restore(self, folder):
        self.action = int((folder / "network" / "weights").read_text())


def test_its_own_save_and_restore_go_into_the_one_file(tmp_path):
    with warnings.catch_warnings(action="error"):
        sa.OpenSpielAgent("kuhn_poker", 0, proposal=Weighted(1)).save(tmp_path)
        restored = sa.OpenSpielAgent("kuhn_poker", 0, proposal=Weighted(0))
        restored.restore(tmp_path)
        loaded = sa.load_agent(tmp_path, proposal=Weighted(0))
    assert restored.policy()["0"] == loaded.policy()["0"] == {0: 0, 1: 1}
    assert [each.name for each in tmp_path.iterdir()] == ["agent_0.npz"]
    untouched = sa.OpenSpielAgent("kuhn_poker(players=3)", 0, proposal=(guest := Weighted(0)))
    with pytest.raises(sa.GameError, match="another game"):
        untouched.restore(tmp_path)
    assert guest.action == 0


@pytest.mark.parametrize("make", [lambda: QLearner(0, 2), lambda: sa.make_learner("kuhn_poker", 0)])
def test_otherwise_both_say_what_the_file_lacks(make, tmp_path):
    agent = sa.OpenSpielAgent("kuhn_poker", 0, proposal=make())
    with pytest.warns(UserWarning, match="lacks what it has learnt"):
        agent.save(tmp_path)
    with pytest.warns(UserWarning, match="used as it stands"):
        agent.restore(tmp_path)


def test_copies_of_a_learner_that_deepcopy_refuses():
    class LikeDqn(QLearner):
        def __deepcopy__(self, memo):
            raise RuntimeError("Only leaf tensors support deepcopy.")

    class Noisy(Weighted):
        def copy_with_noise(self, sigma, copy_weights):
            return Noisy(int(sigma))

    env, agent = (
        environment("kuhn_poker"),
        sa.OpenSpielAgent("kuhn_poker", 0, proposal=LikeDqn(0, 2)),
    )
    twin = agent.copy_with_noise()
    play(env, [twin, UniformAgent(1)], 20)
    assert agent._outside_proposal.loss is None is not twin._outside_proposal.loss
    assert sa.OpenSpielAgent(env, 0, proposal=Noisy(0)).copy_with_noise(1.0).policy()["0"][1] == 1
    with pytest.raises(ValueError, match="copy_with_noise method"):
        sa.OpenSpielAgent(env, 0, proposal=Weighted(0)).copy_with_noise()
