"""Run by scripts/check --frameworks. Its name keeps it out of the default run."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import ray
import supersuit
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv, PettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments
from torchrl.envs import PettingZooWrapper
from torchrl.envs.utils import check_env_specs

from swap_agents.envs import aec_env, parallel_env

EXAMPLES = Path(__file__).parents[2] / "examples" / "frameworks"


def output(name):
    return subprocess.check_output([sys.executable, EXAMPLES / f"{name}.py"], text=True)


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_both_sides_learn(name):
    text = output(name)
    before, after = map(float, re.search(r"(\S+) before training, (\S+) after", text).groups())
    assert after > before + 0.1
    if name == "guarded_ppo":
        alone, guarded = map(float, re.findall(r"against a learner: (\S+)", text))
        assert guarded > alone
    else:
        assert int(re.search(r"Over ([\d,]+) rounds", text)[1].replace(",", "")) >= 300


@pytest.mark.parametrize(
    ("wrapper", "make"), [(PettingZooEnv, aec_env), (ParallelPettingZooEnv, parallel_env)]
)
@pytest.mark.parametrize("source", ["leduc_poker", "connect_four"])
def test_rllib_accepts_our_envs_without_starting(wrapper, make, source):
    for _ in range(20):  # Its check draws an action at random.
        check_multiagent_environments(wrapper(make(source, illegal="forfeit")))
    assert not ray.is_initialized()


@pytest.mark.parametrize("make", [aec_env, parallel_env])
def test_torchrl_wraps_our_envs(make):
    env = PettingZooWrapper(make("kuhn_poker", info=False), use_mask=True, categorical_actions=True)
    check_env_specs(env)
    assert env.rollout(10)["next", "done"][-1].all()


@pytest.mark.parametrize("source", ["kuhn_poker", [[[1, 0], [0, 1]]] * 2])
def test_supersuit_concatenates_our_envs(source):
    single = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(source))
    env = supersuit.concat_vec_envs_v1(single, 3, base_class="gymnasium")
    env.reset(seed=0)
    ends = sum(np.sum(env.step(np.zeros(6, int))[2]) for _ in range(6))
    assert ends >= 18


def test_the_library_imports_no_torch():
    names = "import sys, swap_agents as sa; [getattr(sa, name) for name in [*sa.__all__, 'envs']]"
    code = f"{names}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
