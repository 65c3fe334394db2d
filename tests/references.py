"""Slow, plain versions of the mathematics, and random inputs for them."""

import functools
import itertools

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import entr

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.games.nodes import Chance, Decision, GameTree, Terminal
from swap_agents.geometry.polytope import SequencePolytope

SHERIFF = "sheriff(num_rounds=2,max_bribe=2,max_items=3)"
GOOFSPIEL = "goofspiel(num_cards=3,imp_info=True,returns_type=total_points)"

loaded = functools.cache(sa.load_game)


def random_polytope(random, sets=None):
    parents, sizes = [], []
    for _ in range(sets or random.integers(1, 7)):
        parents.append(random.integers(1 + sum(sizes)))
        sizes.append(random.choice([1, 2, 2, 2, 3]))
    return SequencePolytope(parents, sizes)


def random_game(random, players=2, depth=3):
    """A tree in which each move is shown to a random set of players, its maker among them."""
    tree, widths = GameTree(players), {}

    def add(parent, memories, left):
        if left == 0 or (left < depth - 1 and random.random() < 0.2):
            tree.add(Terminal(tuple(random.normal(size=players))), parent)
            return
        mover = int(random.integers(-1, players))
        if mover < 0:
            width = 2
            node = Chance(tuple(random.dirichlet(np.ones(width))), ("", ""))
        else:
            width = widths.setdefault((mover, memories[mover]), random.choice([2, 2, 3]))
            node = Decision(mover, f"{mover}|{memories[mover]}", ("",) * width)
        number = tree.add(node, parent)
        shown = [player == mover or random.random() < 0.4 for player in range(players)]
        for action in range(width):
            news = [f"{mover}:{action};" if sees else "" for sees in shown]
            add(number, [old + new for old, new in zip(memories, news, strict=True)], left - 1)

    add(None, [""] * players, depth)
    return from_game_tree("random tree", tree, Limits())


def random_strategy(random, polytope):
    masses = random.exponential(size=polytope.sequences) * (random.random(polytope.sequences) < 0.8)
    return polytope.repair(masses)


def random_profile(random, game):
    return [tree.to_policy(random_strategy(random, tree.polytope)) for tree in game.trees]


def pure_strategies(polytope):
    found = set()
    for choices in itertools.product(*(range(size) for size in polytope.sizes)):
        strategy = [1.0] + [0.0] * (polytope.sequences - 1)
        for node, choice in enumerate(choices):
            strategy[polytope.starts[node] + choice] = strategy[polytope.parents[node]]
        found.add(tuple(strategy))
    return np.array(sorted(found))


def regret_by_program(polytope, moment):
    """An LP over all matrices that send every pure strategy into the polytope."""
    size, vertices = polytope.sequences, pure_strategies(polytope)
    flows = np.zeros((len(polytope.parents) + 1, size))
    flows[0, 0] = 1
    for node, parent in enumerate(polytope.parents):
        flows[node + 1, polytope.starts[node] : polytope.starts[node + 1]] = 1
        flows[node + 1, parent] = -1
    result = linprog(
        moment.ravel(),
        A_ub=-np.kron(np.eye(size), vertices),
        b_ub=np.zeros(size * len(vertices)),
        A_eq=np.kron(flows, vertices),
        b_eq=np.kron(np.eye(len(flows))[0], np.ones(len(vertices))),
        bounds=(-50, 50),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.success
    return np.trace(moment) - result.fun


def true_regret(polytope, losses, strategies):
    """By the dynamic program, which test_gaps checks against regret_by_program."""
    from swap_agents.geometry.deviations import least_deviation_loss

    moment = np.transpose(losses) @ np.array(strategies) / len(losses)
    return np.trace(moment) - least_deviation_loss(polytope, moment.copy())


def harshest_loss(game, player, strategy, random, tries=4):
    """Of a few pure profiles of the others, the loss against which the strategy does worst."""
    polytope, losses = game.polytopes[player], []
    for _ in range(tries):
        profile = [
            other.best_response(random.normal(size=other.sequences)) for other in game.polytopes
        ]
        losses.append(game.loss(player, profile))
    return max(losses, key=lambda loss: loss @ (strategy - polytope.best_response(loss)))


SPREADS = {"entropy": lambda joint: entr(joint).sum(), "gini": lambda joint: 1 - joint @ joint}


def by_slsqp(gains, objective):
    """Entropy's slope is infinite at 0, so an LP first finds the cells that can have mass."""
    count = gains.shape[1]
    program = gains, np.zeros(len(gains)), np.ones((1, count)), [1]
    corners = np.array([linprog(-cell, *program).x for cell in np.eye(count)])
    live = corners.diagonal() > 1e-9
    rows = gains[:, live][gains[:, live].any(axis=1)]
    found = minimize(
        lambda joint: -SPREADS[objective](joint),
        corners.mean(axis=0)[live],
        jac=(lambda joint: np.log(joint) + 1)
        if objective == "entropy"
        else lambda joint: 2 * joint,
        method="SLSQP",
        bounds=[(1e-13, 1)] * live.sum(),
        constraints=[
            {"type": "ineq", "fun": lambda joint: 1e-11 - rows @ joint, "jac": lambda _: -rows},
            {"type": "eq", "fun": lambda joint: joint.sum() - 1},
        ],
        options={"ftol": 1e-15, "maxiter": 500},
    )
    joint = np.zeros(count)
    joint[live] = found.x
    return joint
