"""Trains Tianshou's DQN against an opponent that keeps learning."""

import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentOffPolicyAlgorithm
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv, PettingZooEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import swap_agents as sa
from swap_agents.envs import aec_env, seat_env, with_agents

GAME = "nim(pile_sizes=1;2;2)"
torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 (Tianshou explores with it)
opponent = sa.OpenSpielAgent(GAME, 1)


def make_env():
    """All the envs share the one opponent."""
    return PettingZooEnv(with_agents(aec_env(GAME), {"player_1": opponent}))


def score(network, episodes=500):
    """The mean return of the greedy policy against random play."""
    env, total = seat_env(GAME), 0.0
    for episode in range(episodes):
        observation, over = env.reset(seed=episode)[0], False
        while not over:
            values = network(observation["observation"][None])[0][0].detach().numpy()
            action = np.where(env.action_masks(), values, -np.inf).argmax()
            observation, reward, over, _, _ = env.step(action)
            total += reward
    return total / episodes


env = make_env()
network = Net(
    state_shape=env.observation_space["observation"].shape,
    action_shape=env.action_space.n,
    hidden_sizes=[64, 64],
)
policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.3)
learner = DQN(policy=policy, optim=AdamOptimizerFactory(lr=5e-3), target_update_freq=20)
algorithm = MultiAgentOffPolicyAlgorithm(algorithms=[learner], env=env)
collector = Collector(
    algorithm, DummyVectorEnv([make_env] * 4), VectorReplayBuffer(10_000, 4), exploration_noise=True
)
before = score(network)
algorithm.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=3000,
        collection_step_num_env_steps=40,
        update_step_num_gradient_steps_per_sample=0.1,
        multi_agent_return_reduction=lambda returns: returns[:, 0],
        show_progress=False,
        verbose=False,
    )
)
print(f"DQN against random play: {before:.2f} before training, {score(network):.2f} after")
print("The opponent:", opponent.certificate())
