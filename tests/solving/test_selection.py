"""Entropy and Gini against a general solver, and bounds that no offset or LP can make false."""

import itertools
import json
import re
import runpy
import sys
import types
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from references import SPREADS, by_slsqp, loaded, random_game
from test_best_equilibria import best_by_one_program
from test_numerical_range import rescaled

import swap_agents as sa
from swap_agents._support.programs import Program
from swap_agents.command_line.main import main
from swap_agents.games.nodes import Terminal
from swap_agents.solving.methods import selection
from swap_agents.solving.solver import SOLVING_METHODS

CHICKEN = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]


def deviations(tables, coarse):
    cells = list(np.ndindex(tables.shape[1:]))
    return np.array(
        [
            [
                (table[(*cell[:player], played, *cell[player + 1 :])] - table[cell])
                * (told in (None, cell[player]))
                for cell in cells
            ]
            for player, table in enumerate(tables)
            for played in range(table.shape[player])
            for told in ([None] if coarse else range(table.shape[player]))
        ]
    )


def small_game(kind, random):
    tables = random.normal(size=(2, 3, 4))
    if kind == "ties":
        return random.integers(3, size=(2, 4, 4)) * 1.0
    if kind == "three":
        return random.integers(3, size=(3, 2, 3, 2)) * 1.0
    if kind == "dominated":
        tables[0, 0], tables[1, :, 0] = tables[0, 1] - 0.1, tables[1, :, 1] - [0, 1, 0]
    if kind in ("zero-sum", "copies"):
        tables[1] = -tables[0]
    return tables[:, [0, 0, 1, 2]] if kind == "copies" else tables


@pytest.mark.parametrize("objective", SPREADS)
@pytest.mark.parametrize("kind", ["plain", "ties", "three", "dominated", "zero-sum", "copies"])
def test_the_optimum_is_that_of_a_general_solver(kind, objective, monkeypatch):
    for seed, concept in itertools.product(range(2), ("ce", "cce")):
        tables = small_game(kind, np.random.default_rng(seed))
        expected = by_slsqp(deviations(tables, concept == "cce"), objective)
        best = SPREADS[objective](expected)
        for most_rows in (5000, 0):  # With the interior-point method, and without.
            monkeypatch.setattr(selection, "_MOST_ROWS", most_rows)
            found = sa.solve(tables, objective=objective, concept=concept)
            assert found.converged
            assert found.to_array().ravel() == pytest.approx(expected, abs=1e-5)
            assert [found.objective_value, found.objective_bound] == pytest.approx(
                [best, best], abs=1e-5
            )
            assert found.objective_bound >= best - 1e-8


@pytest.mark.parametrize("objective", SPREADS)
def test_a_limit_leaves_a_true_bound_and_claims_nothing(objective, tmp_path):
    game = loaded("random_game(actions=20)")
    best, cut = (sa.solve(game, objective=objective, max_rounds=most) for most in (None, 3))
    assert (best.converged, cut.converged) == (True, False)
    assert cut.objective_bound > best.objective_value
    best.save(tmp_path / "best")
    assert sa.load_solution(tmp_path / "best").to_array() == pytest.approx(best.to_array())


@pytest.mark.parametrize("objective", SPREADS)
def test_units_offsets_and_trivial_games(objective):
    plain = sa.solve(CHICKEN, objective=objective).to_array()
    for scale, shift in ((1e-9, 0), (1e6, 0), (1, 1e9)):
        other = sa.solve(np.multiply(CHICKEN, scale) + shift, objective=objective)
        assert other.converged
        assert other.to_array() == pytest.approx(plain, abs=1e-7)
    for shape in ((2, 1, 1), (2, 2, 3)):
        joint = sa.solve(np.zeros(shape), objective=objective).to_array()
        assert joint == pytest.approx(1 / joint.size)


def test_other_names_of_concepts(capfd):
    for name, concept in {"ce": "linear", "correlated": "linear", "cce": "coarse"}.items():
        assert sa.solve(CHICKEN, concept=name).concept == concept
    assert sa.solve("kuhn_poker", concept="cce").concept == "coarse"
    with pytest.raises(ValueError, match=r"'linear'.*'efce'"):
        sa.solve("kuhn_poker", concept="ce")
    with pytest.raises(ValueError, match="normal-form"):
        sa.solve("kuhn_poker", objective="gini")
    main(["solve", "matrix_rps", "--objective", "entropy", "--concept", "cce", "--json"])
    assert json.loads(capfd.readouterr().out)["objective_value"] == pytest.approx(np.log(9))


def test_jpsro_converges_with_our_meta_solver(capsys, monkeypatch):
    if find_spec("cvxpy") is None:  # jpsro imports it, but only its own meta-solvers use it.
        monkeypatch.setitem(sys.modules, "cvxpy", types.ModuleType("cvxpy"))
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "jpsro.py"))
    gaps = [float(gap) for gap in re.findall(r"gap (\S+)", capsys.readouterr().out)]
    assert gaps[0] > 0.9
    assert gaps[-1] < 1e-5


def whole_game(seed):
    """Small whole payoffs are full of ties, and take an offset without rounding."""
    game = random_game(np.random.default_rng(seed), depth=4)
    game.nodes.nodes[:] = [
        Terminal(tuple(np.round(np.multiply(node.payoffs, 3))))
        if isinstance(node, Terminal)
        else node
        for node in game.nodes.nodes
    ]
    return rescaled(game, 1, 0)


@pytest.mark.parametrize("seed", range(8))
def test_an_offset_moves_the_optimum_and_its_bound_by_just_that(seed):
    game = whole_game(seed)
    for concept, shift in itertools.product(("linear", "efce", "coarse"), (1e6, -1e9)):
        plain, other = (
            sa.solve(each, objective="welfare", concept=concept)
            for each in (game, rescaled(game, 1, shift))
        )
        assert other.converged
        figures = np.array([other.objective_value, other.objective_bound, other.payoffs.sum()])
        assert figures - 2 * shift == pytest.approx(plain.objective_value, abs=3e-6)


@pytest.mark.parametrize("method", SOLVING_METHODS)
def test_no_method_sees_the_size_of_an_offset(method):
    game = whole_game(1)
    first, second = (sa.solve(rescaled(game, 1, each), method, 0, 12) for each in (1e3, 1e12))
    assert first.gaps == second.gaps
    assert first.payoffs - 1e3 == pytest.approx(second.payoffs - 1e12, abs=1e-3)


def test_huge_penalties_are_no_offset():
    tables = np.full((2, 5, 5), -1e15)
    tables[:, :2, :2] = np.add(CHICKEN, 0.01)
    found = sa.solve(tables, objective="welfare")
    assert found.payoffs == pytest.approx(np.tensordot(tables, found.to_array()), abs=1e-9)
    assert found.objective_bound >= 10.52 - 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_whatever_prices_the_program_gives(seed, monkeypatch):
    random, honest = np.random.default_rng(seed), Program.minimize
    game = (
        rescaled(random_game(random), 1, 5) if seed % 2 else sa.load_game(random.random((2, 3, 3)))
    )

    def careless(*arguments, **options):
        found = honest(*arguments, **options)
        return found._replace(prices=found.prices * random.uniform(0, 2, len(found.prices)))

    monkeypatch.setattr(Program, "minimize", careless)
    for concept in ("linear", "coarse"):
        found = sa.solve(game, objective=[1, -2], concept=concept, max_rounds=10)
        assert found.objective_bound >= best_by_one_program(game, np.array([1, -2]), concept) - 1e-8
