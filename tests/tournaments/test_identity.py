"""Games and entrants are not their names, and tournaments take any game."""

import json
import os
import sys
import threading
import time
import warnings
from functools import partial

import numpy as np
import pyspiel
import pytest
from open_spiel.python.games import kuhn_poker
from pettingzoo.classic.rps import rps

import swap_agents as sa
from swap_agents.adapters import endless
from swap_agents.command_line.main import main
from swap_agents.tournaments import arena
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.identities import default_name

MINE = pyspiel.create_matrix_game(
    "matrix_pd", "", ["a", "b"], ["a", "b"], [[300, 0], [500, 100]], [[300, 500], [0, 100]]
)


def richer_kuhn():
    """A user's own Python game, under a name that OpenSpiel has."""

    class State(kuhn_poker.KuhnPokerState):
        def returns(self):
            return [100 + each for each in super().returns()] if self.is_terminal() else [0, 0]

    class Game(kuhn_poker.KuhnPokerGame):
        def new_initial_state(self):
            return State(self)

    return Game()


SOURCES = {
    "misnamed": (lambda: MINE, 225),
    "repeated": (lambda: pyspiel.create_repeated_game(MINE, {"num_repetitions": 2}), 450),
    "converted": (lambda: pyspiel.convert_to_turn_based(MINE), 225),
    "flattened": (lambda: pyspiel.extensive_to_matrix_game(pyspiel.load_game("kuhn_poker")), 0),
    "text": (lambda: pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data()), 0),
    "python": (richer_kuhn, 100),
    "arrays": (lambda: [np.full((2, 3), 7)] * 2, 7),
    "benchmark": (lambda: "repeated_game(stage_game=biased_shapley(bias=1),num_repetitions=3)", 1),
    "large": (lambda: "connect_four", 0),
    "sampled": (lambda: "negotiation(rng_seed=3)", None),
    "env": (lambda: rps.parallel_env(max_cycles=3), 0),
    "env maker": (lambda: partial(rps.env, num_actions=5), 0),
}


@pytest.mark.parametrize("name", SOURCES)
def test_one_worker_and_two_play_the_same_game(name):
    make, mean = SOURCES[name]
    one, two = (
        sa.tournament(make(), ["random"], matches=4, episodes=200, workers=count)
        for count in (1, 2)
    )
    assert one.to_dict() == two.to_dict()
    assert one.finished == one.planned
    assert mean is None or one.returns[0, 0] == pytest.approx(mean, rel=0.1, abs=1e-9)


@pytest.mark.parametrize("name", ["misnamed", "converted", "flattened", "python"])
def test_a_saved_solution_never_exports_as_another_game(name, tmp_path):
    source = SOURCES[name][0]()
    sa.solve(source).save(tmp_path / "saved")
    with pytest.raises(sa.GameError, match="Give the game too"):
        sa.load_solution(tmp_path / "saved").turn_based_game()
    document = json.loads((tmp_path / "saved").read_text())
    document["game"]["open_spiel_string"] = str(source)  # As release 0.1 wrote it.
    (tmp_path / "saved").write_text(json.dumps(document))
    with pytest.raises(sa.GameError, match="Give the game too"):
        sa.load_solution(tmp_path / "saved").turn_based_game()
    exported = sa.load_solution(tmp_path / "saved", source).turn_based_game()
    assert exported.num_distinct_actions() == source.num_distinct_actions()


class Always(pyspiel.Bot):
    def __init__(self, action):
        super().__init__()
        self.action = action

    def step(self, state):
        return self.action


def always(action):
    return lambda game, seat, seed: Always(action)


def seat_one(action, game, seat, seed):
    return Always(action)


def test_closures_of_one_factory_are_different_entrants(tmp_path):
    options = {"matches": 2, "episodes": 3}
    with pytest.raises(ValueError, match="Two different entrants"):
        sa.tournament("matrix_rps", [always(1)], [always(0)], **options)
    assert sa.tournament("matrix_rps", [always(1)], [always(1)], **options).returns[0, 0] == 0
    for _ in range(2):
        sa.tournament("matrix_rps", {"a": always(1)}, store=tmp_path / "store", **options)
    with pytest.raises(ValueError, match="another entrant"):
        sa.tournament("matrix_rps", {"a": always(2)}, store=tmp_path / "store", **options)


def test_a_bot_whose_class_is_local_reaches_workers():
    class Paper(pyspiel.Bot):
        def step(self, state):
            return 1

    entrants = {"paper": lambda game, seat, seed: Paper()}
    result = sa.tournament("matrix_rps", entrants, {"rock": always(0)}, episodes=2, workers=2)
    assert result.returns.tolist() == [[1]]


def test_no_name_holds_an_address():
    entrants = [partial(seat_one, action) for action in (0, 1)]
    result = sa.tournament("matrix_rps", entrants, matches=2, episodes=3)
    assert result.returns.tolist() == [[0, -1], [1, 0]]
    assert result.entrants == tuple(default_name(partial(seat_one, each)) for each in (0, 1))
    assert "0x" not in "".join(result.entrants)


@pytest.mark.parametrize("game", ["connect_four", "classic/leduc_holdem"])
def test_games_with_no_tree_from_the_command_line(game, capsys):
    if "/" in game and not hasattr(pytest.importorskip("pettingzoo"), "make"):
        pytest.skip("This PettingZoo has no registry.")

    def run(*words):
        assert main(["tournament", game, "guarded", *words, "--matches", "2", "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        assert not result["failures"]
        return result

    one, two = (run("qlearner", "random", "--episodes", "15", "--workers", each) for each in "12")
    assert one == two
    assert run("--population", "random", "--episodes", "150")["returns"][0][0] > 0.2


def test_swap_regret_in_a_tree_is_the_exact_gap_of_fixed_play():
    result = sa.tournament("kuhn_poker", ["random"], matches=2, episodes=5)
    assert result.standings[0].swap_regret == pytest.approx(0.916667 / 2, abs=1e-6)  # NashConv.
    entrants = {"guarded": "guarded", "qlearner": "qlearner", "hidden": always(0)}
    result = sa.tournament("kuhn_poker", entrants, ["random"], matches=2, episodes=1500)
    regrets = {each.name: each.swap_regret for each in result.standings}
    assert regrets["hidden"] is None
    for name, returns in zip(["guarded", "qlearner"], result.returns, strict=False):
        assert regrets[name] == pytest.approx(0.916667 / 2 - returns[0], abs=0.08)


def test_the_standings_say_their_order_and_have_no_empty_column(capsys):
    main(["tournament", "tic_tac_toe", "random", "--matches", "4", "--episodes", "5"])
    text = capsys.readouterr().out
    assert "Sorted by aggregate" in text
    assert "swap regret" not in text
    assert "failures" not in text


@pytest.mark.parametrize("timeout", [0, 1e12, float("inf")])
def test_a_timeout_can_be_turned_off(timeout):
    assert not sa.tournament(
        "matrix_rps", ["random"], matches=2, episodes=2, timeout=timeout
    ).failures


def test_a_system_with_no_fork_is_told_so(monkeypatch):
    monkeypatch.delattr(os, "fork")
    with pytest.raises(ValueError, match="forked process"):
        sa.tournament("matrix_rps", ["random"])


def test_a_store_needs_no_fcntl(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    run = partial(sa.tournament, "matrix_rps", ["random"], episodes=2, store=tmp_path / "store")
    assert run().finished == run(progress=pytest.fail).finished == 5


def test_a_store_has_one_writer(tmp_path):
    run, refusals = (
        partial(sa.tournament, "matrix_rps", ["random"], episodes=2, store=tmp_path / "store"),
        [],
    )

    def intrude(done, planned):
        with pytest.raises(ValueError, match="Another tournament") as refusal:
            run()
        refusals.append(refusal)

    assert run(progress=intrude).finished == len(refusals) == run().finished


def test_threads_that_load_games_leave_stderr_as_it_was():
    before = os.fstat(2)
    threads = [threading.Thread(target=sa.load_game, args=["leduc_poker"]) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert os.path.samestat(before, os.fstat(2))


class Plays:
    def __init__(self, action):
        self.action = action

    def step(self, observation, reward, ended, cut, info):
        return None if ended or cut else self.action


def paper_against_rock(throws, **options):
    return sa.tournament(
        lambda: rps.env(max_cycles=throws),
        {"paper": lambda *_: Plays(1)},
        {"rock": lambda *_: Plays(0)},
        matches=2,
        episodes=1,
        **options,
    ).returns[0, 0]


def test_envs_that_start_alike_are_different_games(tmp_path):
    path = tmp_path / "store"
    assert [paper_against_rock(1001, store=path), paper_against_rock(1100)] == [1001, 1100]
    with pytest.raises(ValueError, match="another game"):
        paper_against_rock(1100, store=path)
    assert paper_against_rock(1001, store=path, progress=pytest.fail) == 1001


def test_a_released_store_of_an_env_resumes(tmp_path):
    paper_against_rock(3, store=(path := tmp_path / "store"))
    header, *lines = path.read_text().splitlines(keepends=True)
    header = json.loads(header)
    header["settings"]["digest"] = "076da8c2ae9c6c38"  # As those releases wrote it.
    del header["check"]
    path.write_text("".join([json.dumps(header), "\n", *lines]))
    assert paper_against_rock(3, store=path, progress=pytest.fail) == 3


def test_an_envs_settings_count_and_its_state_does_not():
    def digest(**settings):
        def make():
            env = rps.env(max_cycles=2)
            vars(env.unwrapped).update(settings, made=time.time_ns())
            return env

        return Arena.of(make).digest

    values = [1, 2, {(0, 1): 1}, {(0, 1): 2}, np.zeros(2), np.ones(2), always(0), always(1)]
    digests = [digest(rule=value) for value in values]
    assert digests == [digest(rule=value) for value in values]
    assert len(set(digests)) == len(values)


def test_what_a_worker_keeps_is_for_one_tournament(monkeypatch):
    monkeypatch.setattr(arena, "_digest", lambda content: "alike")
    for payoff in (1, 2):
        result = sa.tournament([[[payoff]]] * 2, ["random"], matches=2, episodes=1)
        assert result.returns[0, 0] == payoff


class EndlessState(kuhn_poker.KuhnPokerState):
    def _apply_action(self, action):
        if self.is_chance_node():
            super()._apply_action(action)


class EndlessGame(kuhn_poker.KuhnPokerGame):
    def new_initial_state(self):
        return EndlessState(self)


@pytest.mark.parametrize("make", [lambda: rps.parallel_env(max_cycles=10**15), EndlessGame])
def test_an_episode_that_never_ends_spoils_its_match(make, monkeypatch):
    monkeypatch.setattr(endless, "_MOST_STEPS", 2000)
    result = sa.tournament(make(), ["random"], matches=1, episodes=1, timeout=0.5)
    assert [(each["culprit"], "has not ended" in each["failure"]) for each in result.failures] == [
        (None, True)
    ]


def test_a_long_episode_is_first_warned_of_and_has_no_limit_without_a_timeout():
    with pytest.warns(UserWarning, match="may never end"):
        endless.check_length(1000, time.monotonic() - 2, 1)
    with pytest.raises(TimeoutError, match="100,000 steps"):
        endless.check_length(100_000, time.monotonic() - 2, 1)
    with warnings.catch_warnings(action="error"):
        endless.check_length(100_000, time.monotonic() - 2, 0)
        endless.check_length(100_000, time.monotonic(), 60)
