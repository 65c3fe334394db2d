"""Online shortest paths across a grid. The flow polytope is known only through an oracle."""

import numpy as np

import swap_agents as sa
from swap_agents.sets import Box, OracleSet

SIDE = 4
NODES = [(row, column) for row in range(SIDE) for column in range(SIDE)]
EDGES = [
    (start, end)
    for start in NODES
    for end in NODES
    if np.subtract(end, start).tolist() in ([0, 1], [1, 0])
]


def shortest_path(costs):
    """The edges come in topological order, so one pass is enough, even with negative costs."""
    best = {NODES[0]: (0.0, [])}
    for edge, (start, end) in enumerate(EDGES):
        offer = (best[start][0] + costs[edge], [*best[start][1], edge])
        best[end] = min(best.get(end, offer), offer)
    flow = np.zeros(len(EDGES))
    flow[best[NODES[-1]][1]] = 1
    return flow


delays = Box(np.zeros(len(EDGES)), np.ones(len(EDGES)))
learner = sa.make_learner(OracleSet(shortest_path, len(EDGES)), losses=delays)
random = np.random.default_rng(0)
usual = random.random(len(EDGES))
saved = 0.0
for _ in range(3000):
    flow = learner.next_strategy()
    delay = (random.random(len(EDGES)) < usual).astype(float)
    saved += delay @ (shortest_path(random.normal(size=len(EDGES))) - flow)
    learner.observe_loss(delay)
print(f"mean return {saved / 3000:.3f} over a random route")
print(learner.certificate())
