"""Envs that release 0.1 pickled open, and go on as they did there."""

import copy
import lzma
import pickle
from importlib.metadata import version
from pathlib import Path

import pytest
from env_kinds import KINDS, finish, go_on, reset

SAMPLE = Path(__file__).parent.parent / "samples" / "env_pickles_v2.xz"
PICKLES = pickle.loads(lzma.decompress(SAMPLE.read_bytes()))
LEARNING = [name for name in PICKLES if "rounds" in PICKLES[name][1]]

pytestmark = pytest.mark.filterwarnings("error::UserWarning:swap_agents")


def test_the_sample_has_every_kind():
    assert {f"{kind}: {stage}" for kind in KINDS for stage in ("fresh", "reset")} <= set(PICKLES)


@pytest.mark.parametrize("name", [name for name in PICKLES if name not in LEARNING])
def test_an_env_goes_on_exactly_as_it_did(name):
    content, then = PICKLES[name]
    opened = pickle.loads(content)
    for env, agent in (pickle.loads(pickle.dumps(opened)), copy.deepcopy(opened), opened):
        assert go_on(env, then["under_way"]) == then["episodes"]
        assert getattr(agent, "notes", None) == then["notes"]


@pytest.mark.parametrize("name", LEARNING)
def test_a_seated_agent_keeps_its_policy_and_its_episode(name):
    if name.startswith("classic, seat") and version("pettingzoo").startswith("1.26"):
        pytest.skip("PettingZoo 1.26 cannot read the tictactoe that 1.27 pickled for the sample")
    content, then = PICKLES[name]
    env, agent = pickle.loads(content)
    assert agent.certificate().rounds == then["rounds"]
    policy = agent.policy()
    assert all(policy[state] == pytest.approx(entry) for state, entry in then["policy"].items())
    twin, _ = pickle.loads(pickle.dumps((env, agent)))
    assert go_on(env, then["under_way"]) == go_on(twin, then["under_way"])
    assert agent.certificate().rounds == then["later_rounds"]


@pytest.mark.parametrize("name", [name for name in LEARNING if name.startswith("ours, seat")])
def test_a_reset_in_mid_game_leaves_the_agent_sound(name):
    env, agent = pickle.loads(PICKLES[name][0])
    reset(env, seed=1)
    before = agent.certificate().rounds
    reward = sum(step[1] for step in finish(env))
    assert agent.certificate().rounds == before + (5 if "throws" in name else 1)
    assert "throws" in name or agent.loss == reward


def test_a_seat_keeps_its_spec():
    assert pickle.loads(PICKLES["ours, zoo seat: reset"][0])[0].spec.nondeterministic
    assert pickle.loads(PICKLES["seat, made: reset"][0])[0].spec.id == "swap_agents/seat-v0"
