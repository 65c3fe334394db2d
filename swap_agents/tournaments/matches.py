"""Runs each match in a process of its own, so that no entrant can harm another match."""

import faulthandler
import json
import mmap
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import IO, Any, NoReturn

from swap_agents._support.blas import one_thread
from swap_agents.adapters.open_spiel.sampled import reseeder
from swap_agents.agents.frontends.bot import OpenSpielBot
from swap_agents.learners.methods import METHODS, LearnerName
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.entrants import Factory, prepare
from swap_agents.tournaments.petting_zoo_matches import REFEREE
from swap_agents.tournaments.referee import Match, play_match, seed_globals

Record = dict[str, Any]

_THROWS = "repeated_game(stage_game=matrix_brps(),num_repetitions=300)"
_REHEARSALS = (_THROWS, 1), ("kuhn_poker", 300), ("pig(winscore=8)", 300)


def run_match(match: Match) -> Record:
    """The result, or the failure and who was running when it came."""
    game, factories = _loaded(match)
    started = time.perf_counter()
    with mmap.mmap(-1, 1) as running, tempfile.TemporaryFile("w+") as report:

        def announce(seat: int) -> None:
            running[0] = 1 + seat
            # The alarm's default action ends the process, even inside C code.
            signal.setitimer(signal.ITIMER_REAL, 0 if seat == REFEREE else match.timeout)

        def play() -> Record:
            seed_globals(match.own_seed % 2**31)
            sys.path += [each.folder for each in match.lineup if each.folder]  # For late imports.
            return play_match(match, game, factories, announce)

        with one_thread():
            status = _in_child(play, report)
        report.seek(0)
        text, seat = report.read(), running[0] - 1
    reported = text and status == 0
    outcome: Record = json.loads(text) if reported else {"failure": _cause(status, match)}
    if "failure" in outcome:
        outcome["culprit"] = None if seat == REFEREE else match.names[seat]
    seconds = round(time.perf_counter() - started, 4)
    return {"lineup": match.names, "number": match.number, **outcome, "seconds": seconds}


def _loaded(match: Match) -> tuple[Any, list[Factory]]:
    arena, factories = match.arena, []
    game, prepared = _opened(arena)
    for entrant in match.lineup:
        built_in = isinstance(entrant.source, str) and not entrant.folder
        if built_in and entrant.source not in prepared:
            prepared[entrant.source] = prepare(entrant, arena)
        factories.append(prepared[entrant.source] if built_in else prepare(entrant, arena))
        if not built_in or entrant.source in METHODS:
            _load_compiled_code(entrant.source if built_in else "guarded")
    # A game that samples its own chance would otherwise deal every match the same.
    reseeded = None if arena.petting_zoo else reseeder(game)
    return (reseeded(match.own_seed) if reseeded else game), factories


@lru_cache(maxsize=1)
def _opened(arena: Arena) -> tuple[Any, dict[str, Factory]]:
    """The game of this worker's latest match, and room for its built-in entrants."""
    return arena.open(), {}


@cache
def _load_compiled_code(method: LearnerName) -> None:
    """A rehearsal here, or every child would load the same code again."""
    factory = partial(OpenSpielBot, method=method)
    for source, episodes in _REHEARSALS:
        match = Match(Arena.of(source), (), number=0, episodes=episodes, seed=0, timeout=0.0)
        play_match(match, match.arena.open(), [factory] * 2, lambda seat: None)
    if method == "guarded":  # Its response step may not have come up.
        _load_compiled_code("response")


def _in_child(play: Callable[[], Record], report: IO[str]) -> int:
    """The child's exit code, or minus the signal that ended it."""
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    if (child := os.fork()) == 0:
        _be_child(play, report)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except BaseException:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        raise


def _be_child(play: Callable[[], Record], report: IO[str]) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is no entrant's fault.
        faulthandler.disable()
        for number in (signal.SIGALRM, signal.SIGTERM, signal.SIGSEGV):  # pygame takes the last.
            signal.signal(number, signal.SIG_DFL)
        os.dup2(2, 1)  # What entrants print must not mix with the results.
        sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115
        try:
            outcome = play()
        except BaseException as error:
            outcome = {"failure": f"{type(error).__name__}: {error}"[:500]}
        signal.setitimer(signal.ITIMER_REAL, 0)
        json.dump(outcome, report)
        report.flush()
    finally:
        os._exit(0)


def _cause(status: int, match: Match) -> str:
    if status == -signal.SIGALRM:
        return f"it took more than {match.timeout:g} s over one call"
    if status < 0:
        return f"its process was killed: {signal.strsignal(-status)}"
    return f"it ended its process with exit code {status}"
