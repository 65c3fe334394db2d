"""Descent on the joint distribution, and the arrays that go with it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from references import loaded
from scipy.optimize import minimize_scalar

import swap_agents as sa
from swap_agents.games.mixture import Mixture, pad
from swap_agents.games.normal_form import joint_of, mixture_of, payoff_tables
from swap_agents.measures.gaps import as_lists, measure, measure_joint
from swap_agents.solving.methods import automatic, descent
from swap_agents.solving.methods.self_play import SelfPlay

SAMPLES = Path(__file__).parents[1] / "samples"
SHAPES = [(4,), (3, 5), (5, 1), (2, 4, 3), (2, 1, 3, 2)]


def swap_gap(tables, joint):
    """One swap at a time."""
    gaps = []
    for player, table in enumerate(tables):
        payoffs, play = np.moveaxis(table, player, 0), np.moveaxis(joint, player, 0)
        pairs = zip(payoffs, play, strict=True)
        gaps.append(sum(max(np.sum(p * (other - own)) for other in payoffs) for own, p in pairs))
    return max(gaps)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_an_array_and_its_mixture_have_the_same_figures(shape):
    random = np.random.default_rng(0)
    tables = random.normal(size=(len(shape), *shape))
    game, joint = sa.load_game(list(tables)), random.random(shape) * (random.random(shape) < 0.7)
    joint /= joint.sum()
    mixture = mixture_of(game, joint).checked(game)
    assert joint_of(game, mixture) == pytest.approx(joint)
    (payoffs, gaps), (expected, theirs) = measure_joint(tables, joint), measure(game, mixture)
    assert payoffs == pytest.approx(expected)
    assert list(as_lists(gaps).values()) == pytest.approx(np.array([*as_lists(theirs).values()]))
    assert gaps.linear_swap.max() == pytest.approx(swap_gap(tables, joint))


def test_the_array_of_many_mixed_components():
    random, game = np.random.default_rng(0), loaded("random_game(actions=3,players=3)")
    weights, plays = random.dirichlet(np.ones(600)), random.dirichlet(np.ones(3), (3, 600))
    profiles = [pad([np.append(1, each) for each in row]) for row in plays.swapaxes(0, 1)]
    expected = np.einsum("k,ka,kb,kc->abc", weights, *plays)
    assert joint_of(game, Mixture(weights, np.array(profiles))) == pytest.approx(expected)


def test_only_a_normal_form_game_has_an_array():
    assert sa.solve("nim(pile_sizes=0;1)").to_array().tolist() == [[1]]
    with pytest.raises(ValueError, match="several decisions"):
        sa.solve("kuhn_poker").to_array()


@pytest.mark.parametrize("seed", range(4))
def test_each_level_leaves_the_least_sum_of_squares(seed):
    random = np.random.default_rng(seed)
    values, margin = random.normal(size=(7, 7)), seed / 3
    found = np.empty_like(values)
    descent._find_excesses(values, margin, random.normal(size=(3, 7)), found)
    for told, column in enumerate(values.T):
        swaps, obeying = np.delete(column, told) + margin, column[told]

        def squares(level, swaps=swaps, obeying=obeying):
            return ((swaps - level).clip(0) ** 2).sum() + (level - obeying) ** 2

        assert (found[:, told] ** 2).sum() == pytest.approx(minimize_scalar(squares).fun, abs=1e-9)
    assert found.sum(axis=0) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(15))
def test_descent_alone_converges_with_ties_and_dominated_actions(seed):
    random, shape = np.random.default_rng(seed), SHAPES[seed % 5]
    tables = random.integers(4, size=(len(shape), *shape)) * 1.0
    tables[0, 0] -= 5 * (seed % 2)
    run = descent.Descent(sa.load_game(list(tables * 10.0 ** (6 * (seed % 3 - 1)))))
    gap = np.inf
    while gap > 1e-7 and run.rounds < 20_000:
        run.advance(100 + run.rounds)
        gap = swap_gap(tables, joint_of(run.game, run.read().mixture))
    assert gap <= 1e-7


@pytest.mark.parametrize("size", ["actions=200,correlation=-0.95", "actions=30,players=3"])
def test_auto_solves_a_large_game_in_few_rounds(size, tmp_path):
    solution = sa.solve(f"random_game({size})", tolerance=1e-9, max_rounds=80)
    assert (solution.stage, solution.converged) == ("descent", True)
    assert swap_gap(payoff_tables(solution.game), solution.to_array()) <= 1e-9
    solution.save(tmp_path / "solution")
    assert sa.load_solution(tmp_path / "solution").converged


def test_a_zero_sum_game_in_any_units_is_left_to_cfr():
    matrix = np.random.default_rng(0).normal(size=(5, 5))
    assert not automatic._suits_descent(sa.load_game([matrix, 7 - 3 * matrix]))
    assert automatic._suits_descent(sa.load_game([matrix, matrix.T]))


@pytest.mark.parametrize("stop", [45, 65, 80])
def test_a_resumed_descent_is_the_unbroken_one(stop, tmp_path, monkeypatch):
    monkeypatch.setattr(automatic, "nash_by_lemke", lambda *arguments: None)
    game, path = loaded("random_game(actions=100,correlation=-0.98,seed=1)"), tmp_path / "run"
    stopped = sa.solve(game, max_rounds=stop, checkpoint=path)
    assert stopped.gaps.linear_swap.max() == pytest.approx(
        swap_gap(payoff_tables(game), stopped.to_array())
    )
    resumed, unbroken = (sa.solve(game, max_rounds=2000, checkpoint=each) for each in (path, None))
    assert resumed.stage == "descent"
    assert resumed.to_array() == pytest.approx(unbroken.to_array(), abs=1e-7)


def test_an_old_run_keeps_the_stages_that_it_had(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint_auto_v1.npz", tmp_path)
    game = loaded("random_game(actions=12,correlation=-0.9,seed=3)")
    for _ in range(2):  # The second time, it has been saved in the present version.
        assert sa.solve(game, max_rounds=1, checkpoint=path).rounds == 500
    assert sa.solve(game, checkpoint=path).converged


def test_an_old_first_stage_keeps_its_joint_play():
    game = loaded("biased_shapley")
    old, new = (automatic.Automatic(game, automatic.Goal(0)) for _ in range(2))
    old._join()
    old._stages = (SelfPlay(game, "pcfr+", {}),)
    old._stages[0].advance(9)
    new.restore({key: each for key, each in old.snapshot().items() if key != "descending"})
    assert len(new.profiles()) == 9 + 2


def test_the_version_3_sample_resumes_its_descent(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint_auto_v3.npz", tmp_path)
    tables = payoff_tables(loaded("random_game(actions=8,players=3,correlation=-0.9)")).round(2)
    solution = sa.solve(tables + 1e6, checkpoint=path)
    joint = solution.to_array()
    assert (solution.stage, swap_gap(tables, joint) <= 1e-6) == ("descent", True)
    assert solution.payoffs - 1e6 == pytest.approx(np.tensordot(tables, joint, 3), abs=1e-8)
