"""A tournament's file: a header, and then one line of JSON for each plan and finished match."""

import contextlib
import json
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from swap_agents.errors import printable
from swap_agents.storage.archives import refusing_damage
from swap_agents.storage.files import PathLike, check_header, check_writable
from swap_agents.tournaments.identities import same_identity

Line = dict[str, Any]

_FORMAT = "swap-agents tournament"
_VERSION = 2  # A match of version 1 does not count the episodes that each seat won.
_locked: set[BinaryIO] = set()


def read_store(path: PathLike) -> tuple[Line, list[Line], list[Line]]:
    """The settings, the plans and the matches. A last line that was cut short is left out."""
    lines = Path(path).read_bytes().split(b"\n")[:-1]
    with refusing_damage(f"Cannot read the tournament in {path}"):
        header = _decoded(lines[0]) if lines and lines[0].startswith(b"{") else {}
        check_header(header, _FORMAT, _VERSION)
        entries = [_decoded(each) for each in lines[1:] if each.strip()]
        plans = [entry["plan"] for entry in entries if "plan" in entry]
        matches = [entry for entry in entries if "plan" not in entry]
        _check(header["settings"], plans, matches)
    return header["settings"], plans, matches


@contextlib.contextmanager
def open_store(
    path: PathLike, settings: Line, plan: Line
) -> Iterator[tuple[list[Line], Callable[[Line], None]]]:
    """Start a file or go on with one. Yields the matches that it holds, and a way to add more."""
    check_writable(path)
    with Path(path).open("a+b", buffering=0) as stream:
        _lock(stream, f"Another tournament is writing to {path}. Wait for it to end.")

        def append(line: Line) -> None:
            content = _encoded(line)
            while content:
                content = content[stream.write(content) :]
            os.fsync(stream.fileno())

        if stream.tell() == 0:
            append({"format": _FORMAT, "version": _VERSION, "settings": settings})
        saved, plans, matches = read_store(path)
        _check_same(str(path), saved, plans, settings, plan)
        stream.truncate(Path(path).read_bytes().rindex(b"\n") + 1)
        if plans[-1:] != [plan]:
            append({"plan": plan})
        _locked.add(stream)
        try:
            yield matches, append
        finally:
            _locked.remove(stream)


def _lock(stream: BinaryIO, refusal: str) -> None:
    with contextlib.suppress(ImportError, OSError):  # Windows and some network disks have no flock.
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(refusal) from None


def _check_same(path: str, saved: Line, plans: list[Line], settings: Line, plan: Line) -> None:
    for key in ("digest", "episodes", "seed"):
        if not same_identity(str(saved.get(key)), str(settings[key])):
            name = "game" if key == "digest" else key
            stored = printable(str(saved.get(name)))
            raise ValueError(f"{path} holds a tournament with another {name}: {stored}.")
    for earlier in plans:
        for name, identity in plan["identities"].items():
            if not same_identity(stored := earlier["identities"].get(name, identity), identity):
                raise ValueError(f"In {path}, {name!r} is another entrant: {stored}.")


def _check(settings: Line, plans: list[Line], matches: list[Line]) -> None:
    players = settings["players"]
    sound = isinstance(settings["game"], str) and type(players) is int and 1 <= players < 1000
    for plan in plans:
        names = [*plan["entrants"], *plan["population"]]
        sound &= type(plan["matches"]) is int and 1 <= plan["matches"] < 10**8
        sound &= all(isinstance(plan["identities"][name], str) for name in names)
        sound &= all(set(plan["seats"][name]) <= set(range(players)) for name in names)
    for match in matches:
        sound &= type(match["number"]) is int
        sound &= list(map(type, match["lineup"])) == [str] * players
        if "failure" in match:
            sound &= isinstance(match["failure"], str)
            sound &= match["culprit"] in (None, *match["lineup"])
            continue
        wins = match.get("wins", [0] * players)
        sound &= list(map(type, wins)) == [int] * players
        sound &= min(wins) >= 0 and sum(wins) <= settings["episodes"]
        regrets = [each or 0.0 for each in match["swap_regrets"] or match["returns"]]
        for values, axes in ((match["returns"], 1), (regrets, 1), (match["curves"], 2)):
            numbers = np.array(values)
            sound &= numbers.dtype.kind in "if" and (len(numbers), numbers.ndim) == (players, axes)
            sound = sound and bool(numbers.size and (np.abs(numbers) < 1e150).all())
    if not sound:
        raise ValueError("it is damaged: a line does not fit the tournament")


def _encoded(line: Line) -> bytes:
    text = json.dumps(line, separators=(",", ":"))
    return f'{text[:-1]},"check":{zlib.crc32(text.encode())}}}\n'.encode()


def _decoded(content: bytes) -> Line:
    """Lines from release 0.1 have no check."""
    line: Line = json.loads(content)
    check = line.pop("check", None)
    if check not in (None, zlib.crc32(json.dumps(line, separators=(",", ":")).encode())):
        raise ValueError("it is damaged: a line does not match its checksum")
    return line


def _leave_locks() -> None:
    """A match that outlives a killed tournament must not keep its store locked."""
    for stream in _locked:
        stream.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_locks)
