import numpy as np
import pytest
from references import pure_strategies, random_game, random_strategy

from swap_agents.agents.estimates import Estimates, Outcome
from swap_agents.games.nodes import Chance, Terminal
from swap_agents.learners.setting import Setting


def episodes(game, policies, number=0, chance=1.0, path=()):
    """Every episode, as its probability, player 0's sequences and its return."""
    node = game.nodes.nodes[number]
    if isinstance(node, Terminal):
        yield chance, list(path), node.payoffs[0]
        return
    for action, child in enumerate(game.nodes.children[number]):
        if isinstance(node, Chance):
            yield from episodes(game, policies, child, chance * node.probabilities[action], path)
            continue
        tree = game.trees[node.player]
        step = (tree.polytope.starts[tree.positions[node.state]] + action,) * (node.player == 0)
        odds = policies[node.player][node.state][action]
        yield from episodes(game, policies, child, chance * odds, path + step)


@pytest.mark.parametrize("seed", range(15))
def test_the_estimate_is_unbiased_whatever_the_model_believes(seed):
    random = np.random.default_rng(seed)
    game = random_game(random, players=2 + seed % 2, depth=4)
    polytope = game.polytopes[0]
    strategies = [random_strategy(random, each) for each in game.polytopes]
    strategies[0] = 0.8 * strategies[0] + 0.2 * polytope.balanced()
    policies = [
        tree.to_policy(strategy) for tree, strategy in zip(game.trees, strategies, strict=True)
    ]
    everything = list(episodes(game, policies))
    estimates, beliefs = (
        Estimates(Setting(polytope, 1.0), 3.0),
        random.normal(size=polytope.sequences),
    )
    mean = sum(
        chance * estimates.add(beliefs, strategies[0], Outcome(*rest), exact=False)
        for chance, *rest in everything
    )
    assert mean == pytest.approx(game.loss(0, strategies), abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_exploration_reaches_every_sequence(seed):
    polytope = random_game(np.random.default_rng(seed), depth=4).polytopes[0]
    assert polytope.balanced().min() >= 1 / len(pure_strategies(polytope)) - 1e-12
