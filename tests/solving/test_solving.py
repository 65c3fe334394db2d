import json
import pickle
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from references import GOOFSPIEL, SHERIFF, loaded

import swap_agents as sa
from swap_agents.solving.comparison import trace
from swap_agents.solving.solver import SOLVING_METHODS

SAMPLES = Path(__file__).parents[1] / "samples"
MATRIX = np.random.default_rng(0).normal(size=(2, 3, 4))


def test_response_reaches_its_target_on_kuhn():
    solution = sa.solve("kuhn_poker", method="response", max_rounds=1000)
    assert solution.gaps.linear_swap.max() <= 1.5e-2
    assert (solution.rounds, solution.converged) == (1000, False)
    last = list(trace(solution.game, "response", 1000))[-1]
    assert last.joint_linear_swap_gap <= 1.5e-2


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", SHERIFF, GOOFSPIEL, "leduc_poker"])
def test_the_gap_of_response_play_falls(name):
    points = list(trace(loaded(name), "response", 150))
    early = next(point for point in points if point.rounds >= 10)
    assert points[-1].joint_linear_swap_gap < early.joint_linear_swap_gap / 2


@pytest.mark.parametrize("method", [name for name in SOLVING_METHODS if name != "polynomial"])
@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "biased_shapley", GOOFSPIEL])
def test_a_solution_reports_the_gaps_of_its_own_policies(method, name):
    solution = sa.solve(loaded(name), method, max_rounds=150)
    gaps = sa.equilibrium_gaps(loaded(name), solution.weights, solution.policies)
    assert gaps.linear_swap == pytest.approx(solution.gaps.linear_swap, abs=1e-10)
    assert gaps.coarse == pytest.approx(solution.gaps.coarse, abs=1e-10)
    assert solution.converged == (solution.gaps.linear_swap.max() <= 1e-6)


def test_ggm_finds_the_value_of_kuhn():
    solution = sa.solve("kuhn_poker", "ggm", tolerance=1e-8)
    assert solution.converged
    assert solution.payoffs == pytest.approx([-1 / 18, 1 / 18], abs=1e-7)


@pytest.mark.parametrize("method", SOLVING_METHODS)
@pytest.mark.parametrize(
    "source",
    [
        "nim(pile_sizes=0;1)",
        "markov_soccer(horizon=1)",
        np.ones((2, 2, 2)),
        [[1, 3, 2]],
        [[[4]], [[5]]],
    ],
)
def test_degenerate_games(method, source):
    assert sa.solve(source, method, max_rounds=200, polish=True).converged


def test_limits_end_a_run():
    assert sa.solve("kuhn_poker", "cfr", tolerance=0, time_limit=0).rounds < 1000
    assert sa.solve("kuhn_poker", "cfr", tolerance=0).rounds == 10_000


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "best"},
        {"tolerance": np.nan},
        {"max_rounds": 0},
        {"max_rounds": 2.5},
        {"time_limit": -1},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        sa.solve("matrix_rps", **arguments)


@pytest.mark.parametrize(
    "source",
    [
        "kuhn_poker",
        "matching_pennies_3p",
        "oshi_zumo(coins=2,size=1,horizon=2)",
        "bayesian_game(types=2,actions=2)",
        MATRIX,
    ],
)
def test_open_spiel_confirms_the_exports(source):
    solution = sa.solve(source, "response", tolerance=0, max_rounds=4, form="joint")
    game = solution.turn_based_game()
    for deterministic in (False, True):
        distance = pyspiel.cce_dist(
            game, solution.to_correlation_device(deterministic=deterministic)
        )
        assert distance.deviation_incentives == pytest.approx(solution.gaps.coarse, abs=1e-8)
        assert distance.on_policy_values == pytest.approx(solution.payoffs, abs=1e-8)
    gains = sa.equilibrium_gaps(source, [1], solution.policies[-1:]).coarse.sum()
    for turn_based in (False, True):
        policy = solution.to_tabular_policy(len(solution.weights) - 1, turn_based=turn_based)
        assert exploitability.nash_conv(policy.game, policy) == pytest.approx(gains, abs=1e-8)


def test_ce_dist_accepts_the_deterministic_device():
    solution = sa.solve("biased_shapley", "response", max_rounds=200)
    assert len(solution.weights) > 1
    device = solution.to_correlation_device(deterministic=True)
    distance = pyspiel.ce_dist(solution.turn_based_game(), device)
    assert distance.deviation_incentives == pytest.approx(solution.gaps.linear_swap, abs=1e-8)

    solution = sa.solve("kuhn_poker", "response", max_rounds=20, form="joint")
    device = solution.to_correlation_device(deterministic=True)
    distance = pyspiel.ce_dist(solution.turn_based_game(), device)
    assert np.all(distance.deviation_incentives >= solution.gaps.linear_swap - 1e-9)


def test_too_many_pure_profiles_are_refused():
    solution = sa.solve(loaded("leduc_poker"), "cfr", max_rounds=20)
    with pytest.raises(ValueError, match="too large to determinize"):
        solution.to_correlation_device(deterministic=True)


@pytest.mark.parametrize("source", ["kuhn_poker", "biased_shapley", "bayesian_game", MATRIX])
def test_saving_and_pickling_lose_nothing(source, tmp_path):
    solution = sa.solve(source, "response", max_rounds=30, form="joint")
    solution.save(tmp_path / "saved.json")
    for copy in (
        sa.load_solution(tmp_path / "saved.json", source),
        pickle.loads(pickle.dumps(solution)),
    ):
        assert (copy.policies, copy.gaps) == (solution.policies, solution.gaps)
        assert copy.weights.tolist() == solution.weights.tolist()
        assert repr(copy) == repr(solution)
        assert len(copy.to_correlation_device()) == len(solution.weights)


def test_a_game_with_no_load_string_is_needed_again_only_for_export(tmp_path):
    source = pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data())
    sa.solve(source, max_rounds=5).save(tmp_path / "saved.json")
    with pytest.raises(sa.GameError, match="Give the game too"):
        sa.load_solution(tmp_path / "saved.json").to_tabular_policy()
    assert sa.load_solution(tmp_path / "saved.json", source).to_tabular_policy().game is source


def test_the_version_1_sample_opens():
    solution = sa.load_solution(SAMPLES / "solution_v1.json", "kuhn_poker")
    gaps = sa.equilibrium_gaps("kuhn_poker", solution.weights, solution.policies)
    assert gaps.linear_swap == pytest.approx(solution.gaps.linear_swap, abs=1e-12)
    assert (solution.method, solution.rounds, len(solution.weights)) == ("response", 10, 10)
    with pytest.raises(sa.GameError, match="another game"):
        sa.load_solution(SAMPLES / "solution_v1.json", "matrix_rps")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda saved: saved.update(version=99), "upgrade"),
        (lambda saved: saved.update(format="other"), "not a swap-agents solution"),
        (lambda saved: saved.pop("weights"), "lacks 'weights'"),
        (lambda saved: saved["weights"].pop(), "sum to 1"),
        (lambda saved: saved["strategies"][0][0].__setitem__(1, 7), "valid probabilities"),
        (lambda saved: saved["game"]["entry_sequences"][0].__setitem__(0, 999), "do not exist"),
        (lambda saved: saved["game"]["players"][0]["parents"].__setitem__(0, 999), "parent"),
    ],
)
def test_damaged_files_are_refused(damage, cause, tmp_path):
    saved = json.loads((SAMPLES / "solution_v1.json").read_text())
    damage(saved)
    (tmp_path / "damaged.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match=cause):
        sa.load_solution(tmp_path / "damaged.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError("disk full")

    (tmp_path / "saved.json").write_text("old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        sa.solve("matrix_rps").save(tmp_path / "saved.json")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_solution_pickled_by_the_first_release_opens():
    solution = pickle.loads((Path(__file__).parents[1] / "samples/solution_v1.pickle").read_bytes())
    gaps = sa.equilibrium_gaps(solution.game, solution.weights, solution.policies)
    assert solution.payoffs == pytest.approx([-1 / 18, 1 / 18])
    assert gaps.linear_swap == pytest.approx(solution.gaps.linear_swap, abs=1e-12)
    assert sa.solve(solution.game, "cfr", max_rounds=5).rounds == 5
