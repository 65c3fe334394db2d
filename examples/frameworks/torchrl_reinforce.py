"""Trains a policy by REINFORCE in TorchRL, against an opponent that keeps learning."""

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor

import swap_agents as sa
from swap_agents.envs import parallel_env, seat_env, with_agents

GAME = "goofspiel(num_cards=4,imp_info=true,points_order=descending)"


def score(network, episodes=1000):
    """The mean return against random play."""
    env, total = seat_env(GAME), 0.0
    for episode in range(episodes):
        observation, over = env.reset(seed=episode)[0], False
        while not over:
            odds = network(torch.from_numpy(observation["observation"])).softmax(0)
            odds = odds * torch.from_numpy(observation["action_mask"])
            observation, reward, over, _, _ = env.step(odds.multinomial(1).item())
            total += reward
    return total / episodes


torch.manual_seed(0)
game = parallel_env(GAME, info=False)  # TorchRL makes a tensor of each entry of an info.
opponent = sa.PettingZooAgent(game, "player_1")
env = PettingZooWrapper(
    with_agents(game, {"player_1": opponent}), use_mask=True, categorical_actions=True, seed=0
)

network = torch.nn.Linear(*game.observation_space("player_0")["observation"].shape, 4)
seen, logits = ("player", "observation", "observation"), ("player", "logits")
actor = ProbabilisticActor(
    TensorDictModule(network, in_keys=[seen], out_keys=[logits]),
    in_keys={"logits": logits, "mask": ("player", "action_mask")},
    out_keys=[env.action_key],
    distribution_class=MaskedCategorical,
)
optimizer = torch.optim.Adam(network.parameters(), lr=0.05)
before = score(network)
for _ in range(500):
    with torch.no_grad():
        episode = env.rollout(10, actor)
    likelihood = actor.get_dist(episode.clone()).log_prob(episode[env.action_key]).sum()
    optimizer.zero_grad()
    (-likelihood * episode["next", "player", "reward"].sum()).backward()
    optimizer.step()
print(f"REINFORCE against random play: {before:.2f} before training, {score(network):.2f} after")
print("The opponent:", opponent.certificate())
