"""A tournament's file: a header, and then one line of JSON for each plan and finished match."""

import json
from pathlib import Path
from typing import Any

from swap_agents.files import PathLike, check_header, check_writable, replacing

Line = dict[str, Any]

_FORMAT = "swap-agents tournament"
_VERSION = 1


def read_store(path: PathLike) -> tuple[Line, list[Line], list[Line]]:
    """The settings, the plans and the matches. A last line that was cut short is left out."""
    lines = Path(path).read_bytes().split(b"\n")[:-1]
    try:
        header = json.loads(lines[0]) if lines and lines[0].startswith(b"{") else None
        check_header(header, _FORMAT, _VERSION)
        assert header is not None
        entries = [json.loads(line) for line in lines[1:] if line.strip()]
        plans = [entry["plan"] for entry in entries if "plan" in entry]
        return header["settings"], plans, [entry for entry in entries if "plan" not in entry]
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"Cannot read the tournament in {path}: {error}.") from None


def open_store(path: PathLike, settings: Line, plan: Line) -> list[Line]:
    """Start a file or go on with one, and return the matches that it already holds."""
    check_writable(path)
    file = Path(path)
    if not file.exists() or file.stat().st_size == 0:
        with replacing(file) as stream:
            stream.write(_encoded({"format": _FORMAT, "version": _VERSION, "settings": settings}))
    saved, plans, matches = read_store(file)
    for key in ("digest", "episodes", "seed"):
        if saved.get(key) != settings[key]:
            shown = "game" if key == "digest" else key
            raise ValueError(
                f"{path} holds a tournament with another {shown}: {saved.get(shown)!r}."
            )
    for earlier in plans:
        for name, identity in plan["identities"].items():
            if earlier["identities"].get(name, identity) != identity:
                raise ValueError(
                    f"In {path}, {name!r} is another entrant: {earlier['identities'][name]}."
                )
    with file.open("r+b") as stream:
        stream.truncate(stream.read().rindex(b"\n") + 1)
    if plans[-1:] != [plan]:
        append(file, {"plan": plan})
    return matches


def append(path: PathLike, line: Line) -> None:
    with Path(path).open("ab") as stream:
        stream.write(_encoded(line))


def _encoded(line: Line) -> bytes:
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"
