"""A cache of compiled code that is never stale, and whose faults cost only time."""

import contextlib
import pickle
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_DIGEST_BYTES = 32


@cache
def _sources_digest() -> str:
    """numba looks only at a function's own file, but builds in what it uses from others."""
    digest = sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        content = path.read_bytes()
        if b"_support.compiling import" in content or path.name == "settings.py":
            digest.update(content)
    return digest.hexdigest()


class _CheckedFiles:
    """One file for each signature. It starts with a digest of its content and of the sources.

    So a file that is stale, damaged or half written counts as missing. Its code would still run.
    """

    def __init__(self, stem: Path, stamp: object) -> None:
        self._stem, self._stamp = stem, repr(stamp).encode()

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        self._path(key).write_bytes(sha256(self._stamp + content).digest() + content)

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):
            stored = self._path(key).read_bytes()
            if stored[:_DIGEST_BYTES] == sha256(self._stamp + stored[_DIGEST_BYTES:]).digest():
                saved_key, data = pickle.loads(stored[_DIGEST_BYTES:])
                return data if saved_key == key else None
        return None

    def _path(self, key: Any) -> Path:
        """The key starts with the signature and the processor, and both may vary in one folder."""
        return Path(f"{self._stem}.{sha256(repr(key[:2]).encode()).hexdigest()[:16]}.nbc")


class SourceCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = numba.__version__, self._impl.locator.get_source_stamp(), _sources_digest()
        self._cache_file = _CheckedFiles(Path(self._cache_path, self._impl.filename_base), stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # Its folder may have gone, or the disk be full.
            super().save_overload(signature, data)
