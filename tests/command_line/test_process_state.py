"""The library leaves its caller's process as it found it."""

import ctypes
import gc
import io
import logging
import os
import random
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import swap_agents as sa
from swap_agents._support import blas
from swap_agents._support.compiling import compilations
from swap_agents.command_line.main import main


def process_state():
    os.umask(umask := os.umask(0))
    return {
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "timer": signal.getitimer(signal.ITIMER_REAL),
        "warnings": list(warnings.filters),
        "logging": (logging.root.level, list(logging.root.handlers), logging.root.manager.disable),
        "random": (random.getstate(), np.random.get_state()[1].tolist()),  # noqa: NPY002
        "numpy": (np.geterr(), np.get_printoptions()),
        "path": list(sys.path),
        "environment": dict(os.environ),
        "folder": (os.getcwd(), umask),  # noqa: PTH109
        "collector": (gc.isenabled(), gc.get_threshold()),
        "joblib": type(joblib.parallel.get_active_backend()[0]),
        "blas": [pool["num_threads"] for pool in threadpool_info()],
        "streams": (sys.stdout, sys.stdout.errors, sys.stderr),
        "announcing": compilations.announcing,
    }


def test_solves_tournaments_and_commands_change_no_global_setting(tmp_path, monkeypatch):
    def work():
        sa.solve("random_game(actions=50)", "ggm", max_rounds=5)
        sa.solve("matrix_pd", objective="entropy")
        game = "repeated_game(stage_game=matrix_rps(),num_repetitions=5)"
        sa.tournament(game, ["guarded", "qlearner", "randbot"], matches=2)
        assert main(["compare", "matrix_pd", "--methods", "cfr", "--rounds", "5"]) == 0

    monkeypatch.chdir(tmp_path)
    work()  # Other packages set things as they are imported.
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "utf-8"))
    monkeypatch.setattr(compilations, "announcing", None)
    (libc := ctypes.CDLL(None)).srandom(1)
    first_draw, before = libc.random(), process_state()
    libc.srandom(1)
    work()
    assert process_state() == before
    assert libc.random() == first_draw


def test_overlapping_limits_on_blas_are_lifted(monkeypatch):
    """With a stand-in, since some releases of threadpoolctl hide the fault and one core would."""
    threads = [8]

    class Controller:
        def limit(self, limits, user_api):
            threads.append(limits)
            return Limit(threads[-2])

    class Limit:
        def __init__(self, original):
            self.original = original

        def __enter__(self):
            pass

        def __exit__(self, *_):
            threads.append(self.original)

    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def solve(inside, awaited):
        sa.solve(game, "cfr", 0.0, 2, progress=lambda *_: inside.set() or awaited.wait(20))

    game = sa.load_game("random_game(actions=50)")
    monkeypatch.setattr(blas, "_controller", Controller)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(solve, first_in, second_in)
        first_in.wait(60)
        second = pool.submit(solve, second_in, first_out)
        first.result()
        first_out.set()
        second.result()
    assert (min(threads), threads[-1]) == (1, 8)


def test_a_handler_that_a_callback_sets_is_kept():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        sa.solve("matrix_pd", "cfr", progress=lambda *_: signal.signal(signal.SIGINT, print))
        assert signal.getsignal(signal.SIGINT) is print
    finally:
        signal.signal(signal.SIGINT, previous)


def test_an_entrants_folder_is_searched_but_not_left_on_the_path(tmp_path, monkeypatch):
    (tmp_path / "late_rock.py").write_text("from sample_entrants import first\n")
    (tmp_path / "folder_entrant.py").write_text(
        "def make(*seat):\n    import late_rock\n    return late_rock.first(*seat)\n"
    )
    monkeypatch.chdir(tmp_path)
    before = list(sys.path)
    assert not sa.tournament("matrix_rps", ["folder_entrant:make"], matches=2, episodes=1).failures
    with pytest.raises(ValueError, match="Cannot import"):
        sa.tournament("matrix_rps", ["folder_entrant:missing"])
    assert sys.path == before


def test_a_warning_that_was_shown_once_is_not_shown_again_after_a_match():
    def play_and_warn():
        sa.tournament("matrix_rps", ["random"], matches=2, episodes=1)
        warnings.warn("once", stacklevel=1)

    with warnings.catch_warnings(record=True, action="ignore"):
        play_and_warn()  # An import may add a filter, which has the same effect.
    with warnings.catch_warnings(record=True, action="default") as shown:
        play_and_warn()
        play_and_warn()
    assert [str(each.message) for each in shown].count("once") == 1
