"""What every agent shares: its certificate, and saving and loading."""

import warnings
from importlib import import_module
from typing import Any, ClassVar

from swap_agents.agents.episodes import EpisodeLearner
from swap_agents.files import PathLike
from swap_agents.learners.interface import Certificate
from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.state import Snapshot

_FORMAT = "swap-agents agent"
_VERSION = 1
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

    _core: EpisodeLearner
    _outside_proposal: Any = None
    _warned: frozenset[str] = frozenset()

    def certificate(self) -> Certificate:
        """The average linear swap regret of all training play, exploration included."""
        return self._core.certificate()

    def save(self, path: PathLike) -> None:
        """Write a file for load_agent. A failure leaves any old file as it was."""
        write_archive(path, _FORMAT, _VERSION, {"kind": self.KIND, **self._record()})

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (type(self), self._record(), self._outside_proposal)

    def _record(self) -> Snapshot:
        """All that _revive needs. Evaluation changes none of it."""
        raise NotImplementedError

    def _revive(self, record: Snapshot, proposal: Any) -> None:
        """Stand in for the constructor."""
        raise NotImplementedError

    def _match(self, game: Any, file: str) -> None:
        """Check that a revived agent is for this game or env."""
        raise NotImplementedError

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned |= {message}
            warnings.warn(message, stacklevel=4)


def load_agent(path: PathLike, game: Any = None, *, proposal: Any = None) -> Any:
    """Read what an agent's save method wrote. No code in the file is run.

    Args:
        game: checks that the agent is for this game, or this PettingZoo env.
        proposal: a file holds no code, so an agent whose proposal was your own object or function
            needs it again.
    """

    def build(record: Snapshot) -> Agent:
        if (record["options"].get("proposal") == OUTSIDE) != (proposal is not None):
            raise ValueError(
                "pass proposal= exactly when the agent had your own object or function as proposal"
            )
        module = import_module(f"swap_agents.agents.{_MODULES[record['kind']]}")
        return _unpickle(getattr(module, record["kind"]), record, proposal)

    agent = read_archive(path, _FORMAT, _VERSION, build)
    if game is not None:
        agent._match(game, str(path))
    return agent


def _unpickle(kind: type[Agent], record: Snapshot, proposal: Any) -> Agent:
    agent = kind.__new__(kind)
    agent._revive(record, proposal)
    return agent
