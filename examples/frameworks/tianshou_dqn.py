"""Trains Tianshou's DQN against an opponent that keeps learning."""

import torch
from pettingzoo.classic.tictactoe import tictactoe
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentOffPolicyAlgorithm
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv, PettingZooEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import swap_agents as sa
from swap_agents.envs import with_agents

torch.manual_seed(0)
opponent = sa.PettingZooAgent(tictactoe.env(), "player_2")


def make_env():
    """All the envs share the one opponent."""
    return PettingZooEnv(with_agents(tictactoe.env(), {"player_2": opponent}))


env = make_env()
network = Net(state_shape=(3, 3, 2), action_shape=9, hidden_sizes=[64, 64])
policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.1)
learner = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), target_update_freq=100)
algorithm = MultiAgentOffPolicyAlgorithm(algorithms=[learner], env=env)
collector = Collector(
    algorithm, DummyVectorEnv([make_env] * 4), VectorReplayBuffer(10_000, 4), exploration_noise=True
)
algorithm.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=4000,
        collection_step_num_env_steps=40,
        update_step_num_gradient_steps_per_sample=0.1,
        multi_agent_return_reduction=lambda returns: returns[:, 0],
        show_progress=False,
        verbose=False,
    )
)
print("The opponent:", opponent.certificate())
