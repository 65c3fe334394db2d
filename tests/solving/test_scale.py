"""Payoffs and coefficients of very different sizes."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import swap_agents as sa
from swap_agents._support.programs import Program, ProgramError
from swap_agents.sets import InequalityPolytope


def forbidding_game(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 6, size=2) if seed % 4 else random.integers(2, 4, size=3)
    tables = random.integers(10, size=(len(shape), *shape)).astype(float)
    for _ in range(random.integers(1, 4)):
        players = slice(None) if random.random() < 0.5 else random.integers(len(shape))
        tables[(players, *map(random.integers, shape))] = -(10.0 ** random.integers(3, 10))
    return tables


def exact_gap(tables, solution):
    """Of the solution's own numbers, in rational arithmetic."""
    joint = np.zeros(tables.shape[1:], dtype=object)
    for weight, profile in zip(solution.weights, solution.policies, strict=True):
        for cell in itertools.product(*map(range, joint.shape)):
            odds = [
                Fraction(policy["start"][action])
                for policy, action in zip(profile, cell, strict=True)
            ]
            joint[cell] += Fraction(weight) * np.prod(odds)
    gaps = []
    for player, table in enumerate(tables.astype(np.int64).astype(object)):
        told, paid = (
            np.moveaxis(each, player, 0).reshape(table.shape[player], -1) for each in (joint, table)
        )
        values = told @ paid.T
        gaps.append(sum(values.max(axis=1) - values.diagonal()))
    return max(gaps)


@pytest.mark.parametrize("objective", [None, "welfare"])
@pytest.mark.parametrize("seed", range(40))
def test_games_with_forbidden_outcomes_are_solved(seed, objective):
    tables = forbidding_game(seed)
    solution = sa.solve(tables, objective=objective, time_limit=60)
    assert solution.converged
    assert exact_gap(tables, solution) <= 1e-6


@pytest.mark.parametrize(
    ("tables", "welfare"),
    [
        ([[[6, 8, 4], [9, 5, 5], [-1e9, 3, 6]], [[8, 1, 6], [4, 3, 6], [-1e9, 4, 2]]], 10.99999997),
        ([[[2, 2, 6], [2, 4, 0], [8, 3, -1e6]], [[2, 7, 4], [8, 6, 9], [8, 9, -1e6]]], 13.9999508),
    ],
)
def test_the_best_welfare_is_that_of_a_rational_program(tables, welfare):
    assert sa.solve(tables, objective="welfare").payoffs.sum() == pytest.approx(welfare, abs=1e-6)


@pytest.mark.parametrize("scale", [1e-12, 1e-9, 1e10, 1e15, 1e25])
def test_a_square_is_a_square_however_it_is_written(scale):
    rows = np.vstack([np.eye(2), -np.eye(2)])
    for matrix, bounds, side in [(rows * scale, scale, 1), (rows, scale, scale)]:
        square = InequalityPolytope(matrix, np.full(4, bounds))
        assert square.best_response([1, -1]) / side == pytest.approx([-1, 1])


def test_a_program_says_what_went_wrong():
    with pytest.raises(ProgramError, match="infeasible"):
        Program([[1.0]], -np.inf, -1.0).minimize(np.ones(1))
    with pytest.raises(ProgramError, match="unbounded"):
        Program([[1.0]], 1.0, np.inf).minimize(-np.ones(1))
    optimum = Program([[1e9, 2e9], [1e-9, 0.0]], -np.inf, [4e9, 1e-9]).minimize(
        np.array([-1.0, -1])
    )
    assert optimum.point == pytest.approx([1, 1.5])
    assert optimum.prices == pytest.approx([-0.5e-9, -0.5e9])
