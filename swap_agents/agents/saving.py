"""The file of an agent, and the part of it that belongs to a user's live learner."""

import contextlib
import copy
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.files import PathLike
from swap_agents.storage.state import Snapshot

_FORMAT = "swap-agents agent"
VERSION = 4
_Agent = TypeVar("_Agent")


def seats_file(path: PathLike, seat: int) -> Path:
    return Path(path, f"agent_{seat}.npz") if Path(path).is_dir() else Path(path)


def write(path: PathLike, seat: int, record: Snapshot, proposal: Any) -> None:
    """What the proposal's own save writes goes into the same file, so both are saved or neither."""
    files = None
    if _saves(proposal):
        with tempfile.TemporaryDirectory() as folder:
            proposal.save(Path(folder))
            files = {
                each.relative_to(folder).as_posix(): np.fromfile(each, np.uint8)
                for each in Path(folder).rglob("*")
                if each.is_file()
            }
    elif _learns(proposal):
        _warn(proposal, "has no save and restore, so the file lacks what it has learnt")
    if os.fspath(path).endswith(("/", os.sep)):
        Path(path).mkdir(parents=True, exist_ok=True)
    write_archive(seats_file(path, seat), _FORMAT, VERSION, record | {"proposal_files": files})


def read(path: PathLike, build: Callable[[Snapshot], _Agent]) -> tuple[_Agent, dict[Path, bytes]]:
    """The agent, and the files for restore_proposal."""

    def both(record: Snapshot) -> tuple[_Agent, dict[Path, bytes]]:
        saved = record.get("proposal_files") or {}
        files = {Path(name): content.tobytes() for name, content in saved.items()}
        if any(name.anchor or ".." in name.parts or not name.parts for name in files):
            raise ValueError("it names a file outside its proposal's folder")
        return build(record), files

    if Path(path).is_dir():
        found = sorted(Path(path).glob("agent_*.npz"))
        if len(found) != 1:
            names = [file.name for file in found]
            raise ValueError(f"{path} holds {len(found)} saved agents {names}. Name one file.")
        path = found[0]
    return read_archive(path, _FORMAT, VERSION, both)


def restore_proposal(proposal: Any, files: dict[Path, bytes]) -> None:
    if files and _saves(proposal):
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            proposal.restore(Path(folder))
    elif _learns(proposal):
        _warn(proposal, "is used as it stands: nothing that it had learnt was read from the file")


def copy_of(proposal: Any) -> Any:
    if hasattr(proposal, "action_probabilities") and not _learns(proposal):
        return proposal
    with contextlib.suppress(RuntimeError, TypeError):  # As for the tensors that a DQN holds.
        return copy.deepcopy(proposal)
    try:
        return cloudpickle.loads(cloudpickle.dumps(proposal))
    except Exception as error:
        raise ValueError(
            f"The proposal, a {type(proposal).__name__}, cannot be copied ({error}). Give it a "
            "copy_with_noise method."
        ) from error


def _saves(proposal: Any) -> bool:
    return all(callable(getattr(proposal, name, None)) for name in ("save", "restore"))


def _learns(proposal: Any) -> bool:
    return any(hasattr(proposal, name) for name in ("step", "predict", "observe_loss"))


def _warn(proposal: Any, lack: str) -> None:
    kind = type(proposal).__name__
    warnings.warn(f"The proposal, a {kind}, {lack}. Keep its weights yourself.", stacklevel=4)
