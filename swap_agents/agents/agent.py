"""What every agent shares: its certificate, and saving, loading and copying."""

import copy
import os
import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from swap_agents.agents.core import Core
from swap_agents.agents.migrations import from_version_1
from swap_agents.errors import check_amount
from swap_agents.learners.interface import Certificate
from swap_agents.learners.methods import chosen_options
from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.files import PathLike
from swap_agents.storage.state import Snapshot

_FORMAT = "swap-agents agent"
_VERSION = 3
_MODULES = {
    "OpenSpielAgent": "open_spiel_agent",
    "OpenSpielBot": "open_spiel_bot",
    "PettingZooAgent": "petting_zoo_agent",
}
# Stands in a saved file for a proposal that is code.
OUTSIDE = "outside"


class Agent:
    """It is not an ABC, since pyspiel.Bot has a metaclass of its own."""

    KIND: ClassVar[str]

    _core: Core
    _options: dict[str, Any]
    _outside_proposal: Any = None
    _warned: frozenset[str] = frozenset()

    @property
    def loss(self) -> float | None:
        """Minus the return of the latest round of training, or None before the first."""
        return self._core.last_loss

    def certificate(self) -> Certificate:
        """Report the average linear swap regret of training play, exploration included.

        Returns:
            Its figures, which print as a sentence.

        Example:
            >>> import swap_agents as sa
            >>> print(sa.OpenSpielAgent("kuhn_poker", 0).certificate())
            No round has been completed, so there is no regret to report.
        """
        return self._core.certificate()

    def save(self, path: PathLike) -> None:
        """Write a file for load_agent or restore.

        Args:
            path: the file, or a folder, in which each seat has its own agent_SEAT.npz. A path that
                ends in a slash is a folder, and is made if need be.

        Returns:
            None. A failure leaves any old file as it was.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("kuhn_poker", 0).save("checkpoints/")
        """
        if os.fspath(path).endswith(("/", os.sep)):
            Path(path).mkdir(parents=True, exist_ok=True)
        write_archive(self._file(path), _FORMAT, _VERSION, {"kind": self.KIND, **self._record()})

    def restore(self, path: PathLike) -> None:
        """Become the agent that save wrote to this file or folder.

        Returns:
            None. Training goes on exactly as it would have.

        Example:
            >>> import swap_agents as sa
            >>> agent = sa.OpenSpielAgent("kuhn_poker", 0)
            >>> agent.save("checkpoints/")
            >>> agent.restore("checkpoints/")
        """
        file = self._file(path)
        saved = read_agent(file, self._outside_proposal)
        if (saved.KIND, saved.seat) != (self.KIND, self.seat):
            raise ValueError(
                f"{file} holds a {saved.KIND} for seat {saved.seat}, but this is a "
                f"{self.KIND} for seat {self.seat}."
            )
        saved._match_agent(self, str(file))
        self.__dict__ = saved.__dict__

    def has_checkpoint(self, path: PathLike) -> bool:
        """Look for this seat's file.

        Returns:
            Whether restore would find one.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("kuhn_poker", 0).has_checkpoint("nowhere")
            False
        """
        return self._file(path).is_file()

    def copy_with_noise(self, sigma: float = 0.0, copy_weights: bool = True) -> Self:
        """Copy the agent, as OpenSpiel's PSRO asks for.

        Args:
            sigma: each value that the default proposal has learnt is multiplied by 1 + sigma times
                a normal draw. In a tree of histories, a state shows it after its next visit in
                training.
            copy_weights: False gives an untrained agent with the same settings.

        Returns:
            An independent agent, with random draws of its own.

        Example:
            >>> import swap_agents as sa
            >>> twin = sa.OpenSpielAgent("kuhn_poker", 0).copy_with_noise(sigma=0.1)
        """
        check_amount("sigma", sigma)
        if sigma and (self._options["method"] != "guarded" or "proposal" in self._options):
            raise ValueError("Only the default method and proposal have values to put noise on.")
        proposal = self._outside_proposal
        read_only = hasattr(proposal, "action_probabilities") and not hasattr(proposal, "step")
        twin = self._copy(proposal if read_only else copy.deepcopy(proposal), copy_weights)
        if sigma:
            twin._core.perturb(sigma)
        return twin

    def _copy(self, proposal: Any, trained: bool = True) -> Self:
        record = copy.deepcopy(self._record())
        record["options"]["seed"] = seed = self._core.seed_for_copy()
        record["core"] = record["core"] if trained else None
        twin: Self = _unpickle(type(self), {**record, "version": _VERSION}, proposal)
        twin._match_agent(self, "The copy")
        twin._core.reseed(seed)
        for env in list(twin._core.episodes):
            twin._core.abandon(env)
        return twin

    def reseed(self, seed: int) -> None:
        """Start its random draws afresh."""
        self._core.reseed(seed)

    def __reduce__(self) -> tuple[Any, ...]:
        record = {**self._record(), "version": _VERSION}
        return _unpickle, (type(self), record, self._outside_proposal)

    @property
    def seat(self) -> int:
        raise NotImplementedError

    def _record(self) -> Snapshot:
        """All that _revive needs. Evaluation changes none of it."""
        raise NotImplementedError

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        """Stand in for the constructor."""
        raise NotImplementedError

    def _match(self, game: Any, file: str) -> None:
        """Check that a revived agent is for this game or env, and take what no file holds."""
        raise NotImplementedError

    def _match_agent(self, other: Self, file: str) -> None:
        """The same, for the game or env of another agent."""
        raise NotImplementedError

    def _file(self, path: PathLike) -> Path:
        return Path(path, f"agent_{self.seat}.npz") if Path(path).is_dir() else Path(path)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned |= {message}
            warnings.warn(message, stacklevel=4)


def agent_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """What a constructor was given for the core, with a seed that is a plain number to save."""
    seed, method, exploration = (arguments[name] for name in ("seed", "method", "exploration"))
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = np.random.default_rng(seed).integers(2**63)
    if isinstance(seed, np.ndarray | np.generic) and seed.size == 1:
        seed = seed.item()
    if exploration is None:  # The default proposal also explores by itself.
        exploration = 0.25 if method == "guarded" else 0.5
    return {"seed": seed, "method": method, "exploration": exploration, **chosen_options(arguments)}


def read_agent(path: PathLike, proposal: Any, game: Any = None) -> Agent:
    """See load_agent."""

    def build(record: Snapshot) -> Agent:
        if (record["options"].get("proposal") == OUTSIDE) != (proposal is not None):
            raise ValueError(
                "pass proposal= exactly when the agent had your own object or function as proposal"
            )
        module = import_module(f"swap_agents.agents.{_MODULES[record['kind']]}")
        revived: Agent = _unpickle(getattr(module, record["kind"]), record, proposal)
        return revived

    if Path(path).is_dir():
        files = sorted(Path(path).glob("agent_*.npz"))
        if len(files) != 1:
            names = [file.name for file in files]
            raise ValueError(f"{path} holds {len(files)} saved agents {names}. Name one file.")
        path = files[0]
    agent = read_archive(path, _FORMAT, _VERSION, build)
    if game is not None:
        agent._match(game, str(path))
    return agent


def _unpickle(kind: type[Agent], record: Snapshot, proposal: Any) -> Any:
    """Released pickles name this function and module. Those of version 1 carry no number."""
    version = record.get("version", 1)
    if version > _VERSION:
        raise ValueError(
            f"This agent was pickled in format version {version}. Upgrade swap-agents."
        )
    agent = kind.__new__(kind)
    record = from_version_1(record) if version == 1 else record
    agent._revive(record, record["options"] | ({} if proposal is None else {"proposal": proposal}))
    if record["core"] is not None:  # Or it starts afresh.
        agent._core.restore(record["core"])
    return agent
