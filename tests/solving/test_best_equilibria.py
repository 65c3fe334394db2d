"""The EFCE gap and the best equilibrium of a tree, against references that share no code."""

import itertools
import json
from collections import defaultdict

import numpy as np
import pyspiel
import pytest
from references import pure_strategies, random_game
from scipy.optimize import linprog

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.solving.methods import pricing

SHERIFF = (
    "sheriff(item_penalty=1.0,item_value=5.0,sheriff_penalty=1.0,max_bribe=2,max_items={},"
    "num_rounds={})"
)


def pure_policy(random, game, player):
    tree = game.trees[player]
    return {
        state: {random.choice(list(actions)).item(): 1.0}
        for state, actions in tree.to_policy(tree.polytope.uniform()).items()
    }


def mediated_value(nodes, player, obeyed, may_defect):
    """A best response in the game with a mediator, who falls silent once it is disobeyed."""
    total, groups, nodes = 0.0, defaultdict(list), list(nodes)
    while nodes:
        state, weight, profile = nodes.pop()
        if state.is_terminal():
            total += weight * state.returns()[player]
        elif state.is_chance_node():
            nodes += [(state.child(a), weight * p, profile) for a, p in state.chance_outcomes()]
        else:
            mover, seen = state.current_player(), state.information_state_string()
            told = next(iter(profile[mover].get(seen, state.legal_actions())))
            if mover == player:
                groups[seen, told if obeyed else None].append((state, weight, profile))
            else:
                nodes.append((state.child(told), weight, profile))
    for (_, told), group in groups.items():
        total += max(
            mediated_value(
                [(state.child(action), *rest) for state, *rest in group],
                player,
                action == told,
                may_defect,
            )
            for action in (group[0][0].legal_actions() if may_defect else [told])
        )
    return total


@pytest.mark.parametrize("name", ["kuhn_poker", "kuhn_poker(players=3)", SHERIFF.format(2, 2)])
def test_the_efce_gap_is_the_gain_of_a_best_response_to_the_mediator(name):
    random, game, source = np.random.default_rng(0), sa.load_game(name), pyspiel.load_game(name)
    between = False
    for _ in range(4):
        profiles = [[pure_policy(random, game, p) for p in range(game.players)] for _ in range(6)]
        weights = random.dirichlet(np.ones(6))
        nodes = [
            (source.new_initial_state(), *each) for each in zip(weights, profiles, strict=True)
        ]
        gaps = sa.equilibrium_gaps(game, weights, profiles)
        gains = [
            mediated_value(nodes, player, True, True) - mediated_value(nodes, player, True, False)
            for player in range(game.players)
        ]
        assert gaps.efce == pytest.approx(gains, abs=1e-10)
        between |= ((gaps.coarse + 1e-6 < gaps.efce) & (gaps.efce < gaps.linear_swap - 1e-6)).any()
    assert between


def best_by_one_program(game, shares, concept):
    """Over all pure profiles. A linear deviation's own LP enters through its dual."""
    vertices = [pure_strategies(polytope) for polytope in game.polytopes]
    profiles = list(itertools.product(*vertices))
    losses = [np.array([game.loss(p, each) for each in profiles]) for p in range(game.players)]
    plays = [np.array(column) for column in zip(*profiles, strict=True)]
    paid = np.array([(loss * play).sum(axis=1) for loss, play in zip(losses, plays, strict=True)])
    bounds, caps, sums = [(0, None)] * len(profiles), [], [[np.ones((1, len(profiles))), 0, None]]
    for player, (polytope, own) in enumerate(zip(game.polytopes, vertices, strict=True)):
        if concept == "coarse":
            caps.append([paid[player] - own @ losses[player].T, 0, None])
            continue
        flows = polytope.constraints.toarray()
        moments = np.einsum("ki,kj->ijk", losses[player], plays[player]).reshape(-1, len(profiles))
        duals = np.vstack([np.kron(flows, own), np.kron(np.eye(polytope.sequences), own)])
        free = len(flows) * len(own)
        sums.append([moments, len(bounds), -duals.T])
        caps.append([paid[[player]], len(bounds), -np.ones((1, len(own)))])
        bounds += [(None, None)] * free + [(0, None)] * (len(duals) - free)

    def matrix(blocks):
        rows = [np.zeros((len(left), len(bounds))) for left, _, _ in blocks]
        for row, (left, start, right) in zip(rows, blocks, strict=True):
            row[:, : len(profiles)] = left
            if right is not None:
                row[:, start : start + right.shape[1]] = right
        return np.vstack(rows)

    costs = np.append(shares @ paid, np.zeros(len(bounds) - len(profiles)))
    upper, equal = matrix(caps), matrix(sums)
    result = linprog(costs, upper, np.zeros(len(upper)), equal, np.eye(1, len(equal))[0], bounds)
    assert result.success
    return -result.fun


@pytest.mark.parametrize("branching", [False, True])
@pytest.mark.parametrize(("players", "seed"), [(2, seed) for seed in range(6)] + [(3, 0), (3, 1)])
def test_the_optimum_is_that_of_one_program_over_all_profiles(
    players, seed, branching, monkeypatch
):
    if branching:
        monkeypatch.setattr(pricing, "_CHEAP", 0)
        monkeypatch.setattr(pricing, "_AFFORDABLE", 0)
    random = np.random.default_rng(seed)
    game, shares = random_game(random, players), random.normal(size=players)
    found = {
        concept: sa.solve(game, objective=shares, concept=concept, time_limit=30)
        for concept in ("linear", "efce", "coarse")
    }
    for concept, solution in found.items():
        gaps = sa.equilibrium_gaps(game, solution.weights, solution.policies)
        assert solution.converged
        assert gaps.of(concept).max() <= 1e-6
        if concept != "efce":
            best = best_by_one_program(game, shares, concept)
            assert solution.objective_value == pytest.approx(best, abs=1e-5)
            assert solution.objective_bound >= best - 1e-7
    assert (np.diff([each.objective_value for each in found.values()]) > -1e-5).all()


def test_in_the_signalling_game_only_an_efce_can_keep_the_signal_from_the_bad_type(tmp_path):
    lines = ['EFG 2 R "" { "" "" }', 'c "" 1 "" { "good" 1/2 "bad" 1/2 } 0']
    for kind, accepted in ((1, "4 10"), (2, "6 0")):
        lines.append(f'p "" 1 {kind} "" {{ "x" "y" }} 0')
        for signal in (1, 2):
            lines.append(f'p "" 2 {signal} "" {{ "accept" "refuse" }} 0')
            lines += [f't "" {kind} "" {{ {accepted} }}', 't "" 3 "" { 0 6 }']
    (path := tmp_path / "signalling.efg").write_text("\n".join(lines))
    game = sa.load_game(path)
    values = [
        sa.solve(game, objective="welfare", concept=c).objective_value for c in ("efce", "linear")
    ]
    assert values == pytest.approx([10, best_by_one_program(game, np.ones(2), "linear")], abs=1e-6)
    assert values[1] == pytest.approx(6)


@pytest.mark.parametrize(
    ("items", "rounds", "values"), [(3, 1, (10.188679, 5.316456, 0.789474)), (2, 2, (10, 10, 10))]
)
def test_the_welfare_of_sheriff(items, rounds, values):
    for concept, value in zip(("coarse", "efce", "linear"), values, strict=True):
        found = sa.solve(SHERIFF.format(items, rounds), objective="welfare", concept=concept)
        assert [found.payoffs.sum(), found.objective_bound] == pytest.approx([value] * 2, abs=1e-5)


def test_a_limit_returns_an_equilibrium_and_a_bound_that_are_saved(tmp_path):
    found = sa.solve(SHERIFF.format(5, 1), objective="welfare", concept="efce", max_rounds=1)
    assert not found.converged
    assert found.gaps.efce.max() <= 1e-6
    assert found.objective_value < 3.5426 < found.objective_bound
    found.save(tmp_path / "best.json")
    loaded = sa.load_solution(tmp_path / "best.json")
    assert (loaded.concept, loaded.objective_bound) == ("efce", found.objective_bound)
    assert not loaded.converged


def test_the_command_takes_a_concept(capfd):
    main(["solve", SHERIFF.format(3, 1), "--objective", "welfare", "--concept", "efce", "--json"])
    assert json.loads(capfd.readouterr().out)["objective_bound"] == pytest.approx(5.316456)
    with pytest.raises(ValueError, match="concept"):
        sa.solve("kuhn_poker", concept="nash")
