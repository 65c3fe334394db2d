"""The user's process stays as it was, and a file's text cannot steer its terminal."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pyspiel
import pytest

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.loader import open_game, silenced
from swap_agents.adapters.open_spiel.policies import as_mapping
from swap_agents.adapters.open_spiel.sizing import tree_if_within

RED = "\x1b[31m\x9b0m"
GLOBAL_STATE = """
import logging, os, random, sys, warnings
import gymnasium, numba, numpy as np, open_spiel.python.games, pettingzoo, pyspiel
import scipy.linalg, scipy.optimize, scipy.sparse
import swap_agents as sa

def state():
    return {
        "streams": (sys.stdout, sys.stderr, [os.fstat(number)[1:3] for number in (1, 2)]),
        "descriptors": os.listdir("/dev/fd"),
        "warnings": list(warnings.filters),
        "logging": (logging.root.level, logging.root.manager.disable, list(logging.root.handlers)),
        "seeds": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]),
        "numpy": (np.geterr(), np.get_printoptions()),
        "interpreter": (sys.getrecursionlimit(), list(sys.path), os.getcwd()),
        "environment": dict(os.environ),
        "games": pyspiel.registered_names(),
        "envs": [name for name in gymnasium.registry if not name.startswith("swap_agents/")],
        "methods": [dict(vars(each)) for each in (pyspiel.Game, pyspiel.State, gymnasium.Env)],
    }

before = state()
for source in ("kuhn_poker", "python_kuhn_poker", "pricing_game", "bayesian_game"):
    sa.save_game(source, "game.efg")
    env = sa.envs.seat_env("game.efg", observation="tensor")
    env.reset(seed=0)
    env.step(0)
sa.envs.aec_env("repeated_game(stage_game=random_game(),num_repetitions=2)").reset(seed=0)
sa.sets.InequalityPolytope([[1], [-1]], [1, 1]).position
try:
    sa.load_game("kuhn_poker(colour=1)")
except sa.GameError:
    sys.exit(str([name for name, now in state().items() if now != before[name]]))
"""


def test_games_and_envs_change_no_global_state(tmp_path):
    command = [sys.executable, "-c", GLOBAL_STATE]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert done.stderr.splitlines()[-1] == "[]"


def test_open_spiels_own_warning_is_shown(capfd):
    pyspiel.load_game("quoridor")
    warning = capfd.readouterr().err
    open_game("quoridor")
    assert capfd.readouterr().err == warning


def test_only_the_echo_of_an_error_is_dropped(capfd):
    with silenced():
        thread = threading.Thread(target=os.write, args=[2, b"before\n"])
        thread.start()
        thread.join()
        with pytest.raises(sa.GameError, match="Unknown parameter"):
            open_game("kuhn_poker(colour=1)")
        os.write(2, b"after\n")
    assert capfd.readouterr().err == "before\nafter\n"


def test_a_walk_leaves_stderr_alone():
    before, seen = os.fstat(2), []
    tree_if_within(open_game("kuhn_poker"), Limits(), lambda *_: seen.append(os.fstat(2)))
    assert {os.path.samestat(before, each) for each in seen} == {True}


def test_a_game_loads_with_no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert sa.load_game("kuhn_poker").terminals == 30


def test_attempts_that_are_meant_to_fail_print_nothing(capfd):
    assert tree_if_within(open_game("mfg_garnet"), Limits()) is None
    solver = pyspiel.CFRSolver(pyspiel.load_game_as_turn_based("matrix_rps"))
    assert as_mapping(sa.load_game("matrix_rps"), 0, solver.average_policy())
    assert capfd.readouterr().err == ""


def message_of(call, *arguments, **options):
    with pytest.raises(ValueError, match=r"\\x1b\[31m") as caught:
        call(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (f"{RED}.efg", "EFG 2"),
        (f"{RED}.npz", "PK"),
        (f"{RED}.csv", ""),
        ("token.nfg", f"NFG 1 R {RED}"),
        ("player.efg", f'EFG 2 R "" {{ "{RED}" }} p "" 1 1 {{ "a" }} 0 p "" 1 1 0 t "" 0'),
        ("cell.csv", f"a,b\n(1 2),(3 4)\n(1 2),{RED}"),
    ],
)
def test_a_readers_error_has_no_escape_codes(name, text, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert message_of(sa.load_game, tmp_path / name).isprintable()


def test_nor_has_an_error_that_names_a_saved_game(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    sa.save_game("matrix_pd", f"{RED}.nfg")
    assert message_of(sa.load_game(f"{RED}.nfg").loss, 2, []).isprintable()
    record = json.loads((Path(__file__).parents[1] / "samples/solution_v1.json").read_text())
    record["game"] |= {"name": RED, "open_spiel_string": f"kuhn_poker({RED}=1)"}
    Path("solution.json").write_text(json.dumps(record))
    solution = sa.load_solution("solution.json")
    assert message_of(sa.load_solution, "solution.json", "matrix_pd").isprintable()
    assert message_of(solution.game.loss, 9, []).isprintable()
    assert message_of(solution.turn_based_game).isprintable()
    assert capfd.readouterr().err == ""


def test_nor_has_a_warning_about_a_header():
    pandas = pytest.importorskip("pandas")
    with pytest.warns(UserWarning, match=r"2, 1, \\x1b\[31m\\x9b"):
        sa.load_game(pandas.DataFrame(np.eye(3), columns=["2", "1", RED]), zero_sum=True)
