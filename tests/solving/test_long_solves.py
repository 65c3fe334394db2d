"""Interrupts, checkpoints and memory."""

import shutil
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from references import GOOFSPIEL, loaded, pure_strategies, regret_by_program

import swap_agents as sa
from swap_agents.solving import driver
from swap_agents.solving.comparison import trace
from swap_agents.solving.methods import automatic
from swap_agents.solving.methods.history import CAPACITY, History
from swap_agents.solving.solver import SOLVING_METHODS

SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint_v1.npz"


@pytest.fixture
def no_pivoting(monkeypatch):
    monkeypatch.setattr(automatic, "nash_by_lemke", lambda *arguments: None)


@pytest.mark.usefixtures("no_pivoting")
@pytest.mark.parametrize("method", SOLVING_METHODS)
def test_ctrl_c_returns_a_solution_and_the_run_resumes(method, tmp_path):
    def interrupt(rounds, gap):
        signal.raise_signal(signal.SIGINT)

    game = loaded("kuhn_poker" if method == "polynomial" else GOOFSPIEL)
    rounds = {"auto": 6000, "corrective": 60}.get(method, 600)
    options = {"tolerance": 0, "max_rounds": rounds}
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        stopped = sa.solve(game, method, checkpoint=tmp_path / "run", progress=interrupt, **options)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stopped.interrupted
    assert 0 < stopped.rounds < rounds
    gaps = sa.equilibrium_gaps(game, stopped.weights, stopped.policies)
    assert gaps.linear_swap == pytest.approx(stopped.gaps.linear_swap)

    resumed = sa.solve(game, method, checkpoint=tmp_path / "run", **options)
    unbroken = sa.solve(game, method, **options)
    assert (resumed.rounds, resumed.interrupted) == (unbroken.rounds, False)
    assert resumed.gaps.linear_swap == pytest.approx(unbroken.gaps.linear_swap, rel=1e-6, abs=1e-12)
    again = sa.solve(game, method, checkpoint=tmp_path / "run", **options)
    assert again.gaps.linear_swap == pytest.approx(resumed.gaps.linear_swap, abs=1e-12)


def test_a_crash_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    def crash(rounds, gap):
        if rounds > 300:
            raise MemoryError

    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0.0)
    with pytest.raises(MemoryError):
        sa.solve("kuhn_poker", "cfr", checkpoint=tmp_path / "run", progress=crash)
    assert sa.solve("kuhn_poker", "cfr", max_rounds=1, checkpoint=tmp_path / "run").rounds > 100


@pytest.mark.parametrize(("method", "version"), [("guarded", 1), ("response", 1), ("guarded", 2)])
def test_saved_checkpoints_of_the_learners_resume(method, version, tmp_path):
    path = shutil.copy(SAMPLE.with_name(f"checkpoint_{method}_v{version}.npz"), tmp_path)
    assert sa.solve("matrix_brps", method, 0, 1, checkpoint=path).rounds == 20
    assert sa.solve("matrix_brps", method, 0, 60, checkpoint=path).rounds == 60


def test_the_version_1_sample_resumes_and_is_kept_from_other_runs(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    with pytest.raises(sa.GameError, match="another game"):
        sa.solve("matrix_rps", "ggm", checkpoint=path)
    with pytest.raises(ValueError, match="was made with"):
        sa.solve("kuhn_poker", "cfr", checkpoint=path)
    assert Path(path).read_bytes() == SAMPLE.read_bytes()
    assert sa.solve("kuhn_poker", "ggm", max_rounds=1, checkpoint=path).rounds == 20
    assert sa.solve("kuhn_poker", "ggm", checkpoint=path).converged


def test_a_finished_run_can_be_taken_to_a_tighter_tolerance(tmp_path):
    for tolerance in (10, 1e-3, 1e-9):
        solution = sa.solve(
            "kuhn_poker(players=3)", tolerance=tolerance, checkpoint=tmp_path / "run"
        )
        assert solution.converged


def test_history_keeps_the_average_in_bounded_space():
    random, history = np.random.default_rng(0), History((2, 3))
    weights, profiles = random.random(5000), random.random((5000, 2, 3))
    for part in np.array_split(np.arange(5000), 7):
        history.add(weights[part], profiles[part])
    assert len(history.profiles()) <= 2 * CAPACITY
    expected = np.tensordot(weights / weights.sum(), profiles, axes=1)
    assert history.mixture().marginals().profiles[0] == pytest.approx(expected)


def test_a_long_joint_play_is_returned_with_no_larger_gap():
    game = loaded("biased_shapley")
    exact = list(trace(game, "response", 3000))[-1].joint_linear_swap_gap
    solution = sa.solve(game, "response", max_rounds=3000, form="joint")
    assert len(solution.weights) <= 2 * CAPACITY
    assert solution.gaps.linear_swap.max() <= 1.01 * exact


def trigger_gain(polytope, moment):
    """By enumeration: at each trigger, obey on, or switch to the best continuation from its set."""

    def obeying(sequence):
        gain = 0.0
        for node in np.flatnonzero(polytope.parents == sequence):
            own = range(polytope.starts[node], polytope.starts[node + 1])
            paths = map(polytope.path_to, range(polytope.sequences))
            below = np.array([bool(set(path) & set(own)) for path in paths])
            plans = [each * below for each in pure_strategies(polytope) if each[sequence]]
            for trigger in own:
                after = [
                    each for each in np.flatnonzero(below) if trigger in polytope.path_to(each)
                ]
                switching = moment.diagonal()[after].sum() - min(plans @ moment[:, trigger])
                gain += max(switching, obeying(trigger))
        return gain

    return obeying(0)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("biased_shapley", "guarded"),
        ("sheriff(num_rounds=1,max_bribe=1,max_items=1)", "response"),
    ],
)
def test_a_joint_play_too_long_to_store_has_all_three_gaps(name, method):
    game, rounds = loaded(name), 2500
    points = list(trace(game, method, rounds))
    assert None not in [gap for each in points for gap in (each.coarse_gap, each.efce_gap)]
    exact = [each for each in points if each.linear_swap_gap == each.joint_linear_swap_gap]
    point = exact[-1]
    assert point.rounds > CAPACITY
    learners = [sa.make_learner(game, player, method) for player in range(2)]
    moments = [np.zeros((count, count)) for count in game.sequences]
    for _ in range(point.rounds):
        strategies = [learner.next_strategy() for learner in learners]
        for player, learner in enumerate(learners):
            learner.observe_loss(loss := game.loss(player, strategies))
            moments[player] += np.outer(loss, strategies[player]) / point.rounds
    pairs = list(zip(game.polytopes, moments, strict=True))
    coarse = [moment.trace() - min(pure_strategies(tree) @ moment[:, 0]) for tree, moment in pairs]
    assert point.coarse_gap == pytest.approx(max(0, *coarse), abs=1e-9)
    assert point.efce_gap == pytest.approx(max(trigger_gain(*each) for each in pairs), abs=1e-9)
    linear = max(regret_by_program(*each) for each in pairs)
    assert point.linear_swap_gap == pytest.approx(linear, abs=1e-8)


def test_memory_does_not_grow_with_rounds():
    game, peaks = loaded("kuhn_poker"), []
    for rounds in (2000, 2000, 200_000):
        tracemalloc.start()
        sa.solve(game, "cfr", tolerance=0, max_rounds=rounds)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] <= 1.2 * peaks[1]
