"""Trains a policy by REINFORCE in TorchRL, against an opponent that keeps learning."""

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor

import swap_agents as sa
from swap_agents.envs import parallel_env, with_agents

torch.manual_seed(0)
game = parallel_env("kuhn_poker")
opponent = sa.PettingZooAgent(game, "player_1")
env = PettingZooWrapper(
    with_agents(game, {"player_1": opponent}), use_mask=True, categorical_actions=True
)

network = torch.nn.Linear(6, 2)
seen, logits = ("player", "observation", "observation"), ("player", "logits")
actor = ProbabilisticActor(
    TensorDictModule(network, in_keys=[seen], out_keys=[logits]),
    in_keys={"logits": logits, "mask": ("player", "action_mask")},
    out_keys=[env.action_key],
    distribution_class=MaskedCategorical,
)
optimizer = torch.optim.Adam(network.parameters(), lr=0.05)
for _ in range(300):
    with torch.no_grad():
        episode = env.rollout(10, actor)
    likelihood = actor.get_dist(episode.clone()).log_prob(episode[env.action_key]).sum()
    optimizer.zero_grad()
    (-likelihood * episode["next", "player", "reward"].sum()).backward()
    optimizer.step()
print("The opponent:", opponent.certificate())
