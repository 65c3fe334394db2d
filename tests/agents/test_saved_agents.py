import lzma
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import agent_kinds
import numpy as np
import pettingzoo
import pytest
from loops import CASES, make, play_aec, random_move, train
from open_spiel.python.rl_environment import StepType, TimeStep

import swap_agents as sa
from swap_agents.envs import aec_env

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_run_resumed_in_a_new_process_equals_an_unbroken_one(tmp_path):
    expected = []
    for case in CASES:
        agent = make(case)
        train(case, agent, seed=1)
        agent.save(tmp_path / case)
        copy = pickle.loads(pickle.dumps(agent))
        expected.append(train(case, agent, seed=2))
        assert train(case, copy, seed=2) == expected[-1]
    program = (
        "import sys, swap_agents as sa; from loops import CASES, train\n"
        "for case in CASES: print(train(case, sa.load_agent(f'{sys.argv[1]}/{case}'), seed=2))"
    )
    command = [sys.executable, "-c", program, str(tmp_path)]
    assert subprocess.check_output(command, cwd=SAMPLES.parent, text=True).splitlines() == expected


@pytest.mark.parametrize("case", ["agent", "response", "repeated_bot", "zoo_steps"])
def test_state_does_not_grow_with_episodes(case):
    agent = make(case)
    train(case, agent, seed=1, episodes=200)
    size = len(pickle.dumps(agent))
    train(case, agent, seed=2, episodes=1800)
    assert len(pickle.dumps(agent)) <= 1.02 * size


V1_PICKLES = pickle.loads(lzma.decompress((SAMPLES / "agent_pickles_v1.xz").read_bytes()))


@pytest.mark.parametrize("name", V1_PICKLES)
def test_version_1_pickles_open_whole_and_go_on(name, monkeypatch):
    content, then = V1_PICKLES[name]
    agent = pickle.loads(content)
    for policy, old in (
        (agent.policy(), then["policy"]),
        (agent.policy("average"), then["average"]),
    ):
        assert policy.keys() == old.keys()
        assert all(policy[state] == pytest.approx(old[state]) for state in old)
    assert agent.certificate().rounds == then["rounds"]
    if name == "zoo_midway":
        agent.step(0, 1.0, True)
    elif name == "agent_midway":
        agent.step(TimeStep({}, [1.0, -1.0], None, StepType.LAST))
    assert agent.certificate().rounds == then["rounds"] + name.endswith("midway")
    monkeypatch.setitem(CASES, "zoo", ("zoo", "kuhn_poker", {}))
    case = name if name in CASES else "zoo" if name.startswith("zoo") else "agent"
    train(case, pickle.loads(pickle.dumps(agent)), seed=2, episodes=5)
    train(case, agent, seed=2, episodes=5)
    assert agent.certificate().rounds >= then["rounds"] + 5


V2_PICKLES = pickle.loads(lzma.decompress((SAMPLES / "agent_pickles_v2.xz").read_bytes()))


@pytest.mark.parametrize("name", V2_PICKLES)
def test_version_2_pickles_open_whole_and_go_on(name, monkeypatch):
    content, then = V2_PICKLES[name]
    agent = pickle.loads(content)
    for kind, old in (("current", then["policy"]), ("average", then["average"])):
        assert all(agent.policy(kind)[state] == pytest.approx(old[state]) for state in old or ())
    certificate = agent.certificate()
    assert (certificate.rounds, certificate.overruled) == (then["rounds"], then["overruled"])
    game = "sheriff(num_rounds=2,max_bribe=2,max_items=2)"
    monkeypatch.setitem(CASES, "sheriff", ("agent", game, {}))
    copy, episodes = pickle.loads(pickle.dumps(agent)), 1000 if name == "sheriff" else 5
    assert train(name, copy, 2, episodes) == train(name, agent, 2, episodes)
    assert agent.certificate().rounds >= then["rounds"] + episodes
    if name == "sheriff":  # Its record is mostly noise, of which that release kept no account.
        assert agent.certificate().overruled == 0


V2_LEARNERS = pickle.loads(lzma.decompress((SAMPLES / "guarded_pickles_v2.xz").read_bytes()))


@pytest.mark.parametrize("name", V2_LEARNERS)
def test_guarded_learners_pickled_with_the_alarm_are_still_guarded(name):
    content, strategy, overruled, regret = V2_LEARNERS[name]
    learner, game = pickle.loads(content), sa.load_game("kuhn_poker")
    assert learner.next_strategy() == pytest.approx(strategy)
    assert (learner.overruled, float(learner.certificate())) == (overruled, pytest.approx(regret))
    for _ in range(2000):
        learner.observe_loss(game.loss(0, game.uniform_play[0]))
    assert float(learner.certificate()) < 0.15  # The worst proposal alone has 1.17.


@pytest.mark.parametrize("version", [1, 2, 3, 4])
@pytest.mark.parametrize("case", ["agent", "repeated_bot", "zoo_steps"])
def test_the_samples_open_and_go_on(case, version):
    agent = sa.load_agent(SAMPLES / f"{case}_v{version}.npz")
    rounds = agent.certificate().rounds
    assert rounds >= 20
    train(case, agent, seed=2, episodes=5)
    assert agent.certificate().rounds > rounds


def test_a_version_1_petting_zoo_agent_keeps_what_it_learnt():
    env = aec_env("kuhn_poker")
    agent = sa.load_agent(SAMPLES / "zoo_v1.npz", env)
    before = agent.policy()
    play_aec(
        env,
        {"player_0": agent.step, "player_1": random_move(np.random.default_rng(0), 2)},
        range(60),
    )
    assert agent.policy().keys() == before.keys()
    for state, entry in before.items():
        if max(entry.values()) > 0.99:
            assert agent.policy()[state] == pytest.approx(entry, abs=0.05)


def test_a_version_1_agent_with_a_full_tree_now_learns_beyond_it():
    env = pettingzoo.make("aec", "classic/tictactoe-v3")
    agent = sa.load_agent(SAMPLES / "zoo_full_tree_v1.npz", env)
    moves = {"player_1": agent.step, "player_2": random_move(np.random.default_rng(0), 9)}
    assert np.mean(play_aec(env, moves, range(1200))[1]["player_1"][600:]) > 0.75


def test_a_file_for_another_game_is_refused():
    assert sa.load_agent(SAMPLES / "agent_v1.npz", "kuhn_poker").player_id == 0
    with pytest.raises(sa.GameError, match="another game"):
        sa.load_agent(SAMPLES / "agent_v1.npz", "kuhn_poker(players=3)")
    assert (
        sa.load_agent(SAMPLES / "zoo_steps_v1.npz", aec_env(CASES["zoo_steps"][1])).round == "step"
    )
    with pytest.raises(sa.GameError, match="another game"):
        sa.load_agent(SAMPLES / "zoo_steps_v1.npz", pettingzoo.make("aec", "classic/rps-v2"))


def test_damage_is_refused_or_harmless(tmp_path):
    whole, random = (SAMPLES / "agent_v1.npz").read_bytes(), np.random.default_rng(0)
    expected = pickle.dumps(sa.load_agent(SAMPLES / "agent_v1.npz"))
    contents = [b"", b"text", whole[:-30], whole[: len(whole) // 2]]
    for position in random.integers(len(whole), size=100):
        contents.append(whole[:position] + bytes([whole[position] ^ 0xFF]) + whole[position + 1 :])
    outcomes = []
    for content in contents:
        (tmp_path / "damaged").write_bytes(content)
        try:
            outcomes.append(pickle.dumps(sa.load_agent(tmp_path / "damaged")) == expected)
        except ValueError as error:
            outcomes.append(str(error).startswith("Cannot load"))
    assert all(outcomes)


def test_loading_unpickles_nothing(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(tmp_path / "objects.npz", json=np.array([Trap()], dtype=object))
    (tmp_path / "pickled").write_bytes(pickle.dumps(Trap()))
    for name in ("objects.npz", "pickled"):
        with pytest.raises(ValueError, match="Cannot load"):
            sa.load_agent(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_a_proposal_that_is_code_must_be_given_again(tmp_path):
    proposal = sa.make_learner("kuhn_poker", 0, "cfr")
    agent = sa.OpenSpielAgent("kuhn_poker", 0, proposal=proposal)
    train("agent", agent, seed=1)
    agent.save(tmp_path / "saved")
    with pytest.raises(ValueError, match="proposal="):
        sa.load_agent(tmp_path / "saved")
    copy = sa.load_agent(tmp_path / "saved", proposal=pickle.loads(pickle.dumps(proposal)))
    assert train("agent", copy, seed=2) == train("agent", agent, seed=2)


V1_LEARNERS = pickle.loads(lzma.decompress((SAMPLES / "learner_pickles_v1.xz").read_bytes()))


@pytest.mark.parametrize("name", V1_LEARNERS)
def test_learners_pickled_under_former_names_go_on_as_they_did(name):
    """Each comes with the release's next strategy, a loss, and its strategy after that."""
    content, before, loss, after = V1_LEARNERS[name]
    learner = pickle.loads(content)
    assert learner.next_strategy() == pytest.approx(before)
    learner.observe_loss(loss)
    assert learner.next_strategy() == pytest.approx(after, abs=1e-6)
    assert pickle.loads(pickle.dumps(learner)).certificate().rounds == 21


V2_KINDS = pickle.loads(lzma.decompress((SAMPLES / "agent_kinds_v2.xz").read_bytes()))


@pytest.mark.filterwarnings("ignore:The proposal:UserWarning")
@pytest.mark.parametrize("form", ["file", "pickle"])
@pytest.mark.parametrize("kind", V2_KINDS)
def test_every_kind_of_version_2_agent_opens_whole_and_ends_its_episode(kind, form, tmp_path):
    """Each was saved after 120 episodes and one move."""
    then = V2_KINDS[kind]
    agent = pickle.loads(then["pickle"])
    if form == "file":
        (tmp_path / "saved").write_bytes(then["file"])
        agent = sa.load_agent(tmp_path / "saved", proposal=agent._outside_proposal)
    for name, old in then["policies"].items():
        policy = agent.policy(name)
        assert policy.keys() == old.keys()
        if name == "training" and kind.startswith("histories"):
            continue  # Beyond the tree, today's learner explores in its own way.
        assert all(policy[state] == pytest.approx(old[state], abs=1e-6) for state in old)
    certificate = agent.certificate()
    assert (certificate.rounds, certificate.overruled) == (then["rounds"], then["overruled"])
    assert (agent.loss, agent.round) == (then["loss"], then["round"] or agent.round)
    with warnings.catch_warnings(action="error"):
        agent_kinds.run(kind, agent, 1, 20, follow=then["answers"])
    gained = agent.certificate().rounds - then["rounds"]
    steps = 7 if agent.round == "step" else 1
    assert 0 < gained <= 20 if "live" in kind and steps == 1 else gained == 20 * steps
