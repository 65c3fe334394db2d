"""A cache of compiled code that is never stale, and whose faults cost only time."""

import contextlib
import hashlib
import io
import pickle
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_DIGEST_BYTES = 32


@cache
def _sources_digest() -> str:
    """numba looks only at a function's own file, but builds in what it uses from others."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        content = path.read_bytes()
        if b"_support.compiling import" in content or path.name == "settings.py":
            digest.update(content)
    return digest.hexdigest()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in a digest, since damaged machine code would run all the same."""

    def _dump(self, item: Any) -> bytes:
        content: bytes = super()._dump(item)
        return content + hashlib.sha256(content).digest()

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):
            stream = io.BytesIO(Path(self._index_path).read_bytes())
            if pickle.load(stream) == self._version:
                stamp, overloads = _checked(stream.read())
                return overloads if stamp == self._source_stamp else {}
        return {}

    def _save_data(self, name: str, data: Any) -> None:
        # The index is written first. If this write fails, it may name an older release's file.
        super()._save_data(name, (self._source_stamp, self._key, data))

    def _load_data(self, name: str) -> Any:
        stamp, key, data = _checked(Path(self._data_path(name)).read_bytes())
        return data if (stamp, key) == (self._source_stamp, self._key) else None

    def save(self, key: Any, data: Any) -> None:
        self._key = key
        with contextlib.suppress(OSError):
            super().save(key, data)

    def load(self, key: Any) -> Any:
        self._key = key
        with contextlib.suppress(Exception):
            return super().load(key)


class SourceCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _sources_digest()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # Its folder may have gone, or the disk be full.
            super().save_overload(signature, data)


def _checked(content: bytes) -> Any:
    if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
        raise ValueError("The cached file is damaged.")
    return pickle.loads(content)
