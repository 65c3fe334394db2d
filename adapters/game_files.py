"""Opens a game file of any supported kind."""

import io
import math
import re
import tokenize
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.efg_reader import read_efg
from swap_agents.adapters.gambit_text import Tokens, decode
from swap_agents.adapters.nfg_reader import read_nfg
from swap_agents.adapters.payoff_arrays import from_payoff_arrays
from swap_agents.errors import GameError
from swap_agents.games.game import Game

SUFFIXES = (".efg", ".nfg", ".npy", ".npz")
_DAMAGE = (
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_game_file(
    path: str, limits: Limits, zero_sum: bool = False, encoding: str | None = None
) -> Game:
    """The content decides the format, whatever the extension says."""
    content, name = _content(path, limits), Path(path).name
    if content.startswith((b"\x93NUMPY", b"PK")):
        try:
            return replace(
                from_payoff_arrays(_arrays(content, limits), limits, zero_sum), name=name
            )
        except _DAMAGE as error:
            cause = (
                error
                if isinstance(error, GameError)
                else f"it is no readable NumPy file ({error})."
            )
            raise GameError(f"{path}: {cause}") from None
    if zero_sum:
        raise GameError(f"zero_sum is for one payoff matrix, which {path} is not.")
    try:
        tokens = Tokens(path, decode(content, encoding))
    except (LookupError, UnicodeError) as error:
        raise GameError(f"{path}: cannot decode it: {error}.") from None
    read = {"EFG": read_efg, "NFG": read_nfg}.get(tokens.next.upper())
    if read is None:
        raise tokens.unexpected("a header that starts with EFG or NFG")
    return read(tokens, name, limits)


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
        return _array(io.BytesIO(content), len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.max_bytes:
            raise limits.refusal("Unpacked, it", "max_bytes", "bytes")
        numbered = {
            member: re.fullmatch(r"(\D*)(\d{1,9})\.npy", member.filename) for member in members
        }
        if len({match and match[1] for match in numbered.values()}) == 1:
            members.sort(key=lambda member: int(match[2]) if (match := numbered[member]) else 0)
        arrays = [_array(archive.open(member), member.file_size) for member in members]
    return arrays[0] if len(arrays) == 1 and arrays[0].ndim > 1 else arrays


def _array(stream: IO[bytes], size: int) -> Any:
    """NumPy takes the memory that a header asks for before it reads any data."""
    first = np.lib.format.read_magic(stream) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    )
    shape, _, kind = read_header(stream)
    if not kind.hasobject and math.prod(shape) * max(1, kind.itemsize) > size:
        raise GameError(f"its header declares the shape {shape}, which is too large for its data.")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
