"""Opens a game file of any supported kind."""

import codecs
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
from swap_agents.adapters.gambit.tokens import Tokens
from swap_agents.adapters.sheet_labels import Labelled
from swap_agents.adapters.sheets import Sheet, read_sheet
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.storage.archives import is_damage, read_array

SUFFIXES = (".efg", ".nfg", ".npy", ".npz", ".csv", ".tsv")


def read_game_file(
    path: str, limits: Limits, zero_sum: bool, encoding: str | None, labels: Labelled | None
) -> Game:
    """The content decides the format, except that a table of text must be named as one."""
    content, name = _content(path, limits), Path(path).name
    if content.startswith((b"\x93NUMPY", b"PK")):
        try:
            arrays = _arrays(content, limits)
            return replace(from_payoff_arrays(arrays, limits, zero_sum), name=name)
        except GameError as error:
            raise GameError(f"{path}: {error}") from error
        except Exception as error:
            if not is_damage(error):
                raise
            raise GameError(f"{path}: it is no readable NumPy file ({error}).") from error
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
    """With plain line ends. Only labels can depend on a wrongly guessed code page."""
    try:
        text = content.decode((known := encoding or _wide_encoding(content)) or "utf-8")
    except (LookupError, UnicodeError) as error:
        if known:
            raise GameError(f"{path}: cannot decode it: {error}.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, the zero byte of a first ASCII character gives the order away.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content.find(0, 0, 2))


def _content(path: str, limits: Limits) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as stream:
            # A pipe has no size to check beforehand.
            content, size = io.BytesIO(), Path(stream.name).stat().st_size
            while size <= limits.max_bytes and (block := stream.read(1 << 20)):
                content.write(block)
                size = max(size, content.tell())
    except (OSError, RuntimeError, ValueError) as error:
        raise GameError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    limits.check(path, "max_bytes", size)
    return content.getvalue()


def _arrays(content: bytes, limits: Limits) -> Any:
    if not content.startswith(b"PK"):
        return read_array(io.BytesIO(content), len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.check("Unpacked, it", "max_bytes", sum(member.file_size for member in members))
        numbered = {each: re.fullmatch(r"(\D*)(\d{1,9})\.npy", each.filename) for each in members}
        if len({match and match[1] for match in numbered.values()}) == 1:
            members.sort(key=lambda member: int(match[2]) if (match := numbered[member]) else 0)
        arrays = [read_array(archive.open(member), member.file_size) for member in members]
    return arrays[0] if len(arrays) == 1 and arrays[0].ndim > 1 else arrays
