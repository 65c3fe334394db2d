"""Opens a game file of any supported kind."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from swap_agents.adapters.arrays import from_payoff_arrays
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.gambit.efg_reader import read_efg
from swap_agents.adapters.gambit.nfg_reader import read_nfg
from swap_agents.adapters.gambit.tokens import Tokens, decode
from swap_agents.adapters.sheet_labels import Labelled
from swap_agents.adapters.sheets import Sheet, read_sheet
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.storage.archives import DAMAGE, read_array

SUFFIXES = (".efg", ".nfg", ".npy", ".npz", ".csv", ".tsv")


def read_game_file(
    path: str,
    limits: Limits,
    zero_sum: bool = False,
    encoding: str | None = None,
    labels: Labelled | None = None,
) -> Game:
    """The content decides the format, except that a table of text must be named as one."""
    content, name = _content(path, limits), Path(path).name
    if content.startswith((b"\x93NUMPY", b"PK")):
        try:
            game = from_payoff_arrays(_arrays(content, limits), limits, zero_sum)
        except GameError as error:
            raise GameError(f"{path}: {error}") from None
        except DAMAGE as error:
            raise GameError(f"{path}: it is no readable NumPy file ({error}).") from None
        return replace(game, name=name)
    text = _text(path, content, encoding)
    gambit = re.match(r"(?i)\W*[EN]FG\s+\d", text)
    if Path(path).suffix.lower() in (".csv", ".tsv") and not gambit:
        try:
            payoffs, names = read_sheet(Sheet.of_text(text), not zero_sum, labels)
            return replace(from_payoff_arrays(payoffs, limits, zero_sum, names), name=name)
        except GameError as error:
            raise GameError(f"{path}: {error}") from None
    if zero_sum:
        raise GameError(f"zero_sum is for one payoff matrix, which {path} is not.")
    tokens = Tokens(path, text)
    read = {"EFG": read_efg, "NFG": read_nfg}.get(tokens.next.upper())
    if read is None:
        raise tokens.unexpected("a header that starts with EFG or NFG")
    return read(tokens, name, limits)


def read_text(path: str, encoding: str | None) -> str:
    return _text(path, _content(path, Limits()), encoding)


def _text(path: str, content: bytes, encoding: str | None) -> str:
    try:
        return decode(content, encoding)
    except (LookupError, UnicodeError) as error:
        raise GameError(f"{path}: cannot decode it: {error}.") from None


def _content(path: str, limits: Limits) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as stream:
            # A pipe has no size to check beforehand.
            content, size = io.BytesIO(), Path(stream.name).stat().st_size
            while size <= limits.max_bytes and (block := stream.read(1 << 20)):
                content.write(block)
                size = max(size, content.tell())
    except (OSError, RuntimeError, ValueError) as error:
        raise GameError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if size > limits.max_bytes:
        raise limits.refusal(path, "max_bytes", "bytes")
    return content.getvalue()


def _arrays(content: bytes, limits: Limits) -> Any:
    if not content.startswith(b"PK"):
        return read_array(io.BytesIO(content), len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.max_bytes:
            raise limits.refusal("Unpacked, it", "max_bytes", "bytes")
        numbered = {each: re.fullmatch(r"(\D*)(\d{1,9})\.npy", each.filename) for each in members}
        if len({match and match[1] for match in numbered.values()}) == 1:
            members.sort(key=lambda member: int(match[2]) if (match := numbered[member]) else 0)
        arrays = [read_array(archive.open(member), member.file_size) for member in members]
    return arrays[0] if len(arrays) == 1 and arrays[0].ndim > 1 else arrays
