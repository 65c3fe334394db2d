"""What every agent shares: its options, its certificate, and saving, loading and copying."""

import copy
import warnings
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any, ClassVar, Self, get_args

import numpy as np

from swap_agents.adapters.turns import Turn
from swap_agents.agents import saving, settings
from swap_agents.agents.core import Core
from swap_agents.agents.episodes import Choice, EnvId, checked_id
from swap_agents.agents.history_tree import Round
from swap_agents.agents.migrations import migrated
from swap_agents.agents.proposals.users import GuestMaker, Live, hosted
from swap_agents.agents.trees import Tree
from swap_agents.errors import check_amount, check_choice, check_count
from swap_agents.learners.interface import Certificate
from swap_agents.learners.methods import check_options, chosen_options
from swap_agents.storage.files import PathLike
from swap_agents.storage.state import Snapshot

_MODULES = {
    "OpenSpielAgent": "open_spiel",
    "OpenSpielBot": "bot",
    "PettingZooAgent": "observing",
    "GymnasiumAgent": "observing",
}
# Stands in a saved file for a proposal that is code.
OUTSIDE = "outside"


class Agent:
    """It is not an ABC, since pyspiel.Bot has a metaclass of its own."""

    KIND: ClassVar[str]
    # What to tell a user whose loop does not show the ends of episodes.
    _UNSEEN_END: ClassVar[str]

    seat: int
    _core: Core
    _options: dict[str, Any]
    _outside_proposal: Any = None
    _roster: Any = None  # Watches a PettingZoo env, until the agent is first told of an end.
    _warned: frozenset[str] = frozenset()

    @property
    def loss(self) -> float | None:
        """Minus the return of the latest round of training, or None before the first."""
        return self._core.last_loss

    @property
    def round(self) -> str:
        """What a round is now: "auto" until that is decided, and then "episode" or "step"."""
        return self._core.tree.round

    def abandon_episode(self, env_id: EnvId = 0) -> None:
        """Forget the episode under way. Call this if you reset the env before the agent is done.

        Returns:
            None.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("kuhn_poker", 0).abandon_episode()
        """
        for evaluation in (False, True):
            self._core.abandon(checked_id(env_id), evaluation)
        self._roster = None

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

        A live proposal is saved with it, if that has save(folder) and restore(folder). Otherwise a
        warning says that the file lacks its weights.

        Args:
            path: the file, or a folder, in which each seat has its own agent_SEAT.npz. A path that
                ends in a slash is a folder, and is made if need be.

        Returns:
            None. A failure leaves any old file as it was.

        Example:
            >>> import swap_agents as sa
            >>> sa.OpenSpielAgent("kuhn_poker", 0).save("checkpoints/")
        """
        saving.write(path, self.seat, {"kind": self.KIND, **self._record()}, self._outside_proposal)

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
        file, proposal = saving.seats_file(path, self.seat), self._outside_proposal
        saved, files = saving.read(file, partial(revived, proposal=proposal))
        if (saved.KIND, saved.seat) != (self.KIND, self.seat):
            raise ValueError(
                f"{file} holds a {saved.KIND} for seat {saved.seat}, but this is a "
                f"{self.KIND} for seat {self.seat}."
            )
        saved._match(self, str(file))
        saving.restore_proposal(proposal, files)
        if (before := self._live) and (after := saved._live) and after.holder is None:
            after.holder = before.holder  # The guest is still in that episode.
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
        return saving.seats_file(path, self.seat).is_file()

    def copy_with_noise(self, sigma: float = 0.0, copy_weights: bool = True) -> Self:
        """Copy the agent, as OpenSpiel's PSRO asks for.

        Args:
            sigma: each value that the default proposal has learnt is multiplied by 1 + sigma times
                a normal draw. In a tree of histories, a state shows it after its next visit in
                training. A live proposal with this method is given both arguments.
            copy_weights: False gives an untrained agent with the same settings.

        Returns:
            An independent agent, with random draws of its own.

        Example:
            >>> import swap_agents as sa
            >>> twin = sa.OpenSpielAgent("kuhn_poker", 0).copy_with_noise(sigma=0.1)
        """
        check_amount("sigma", sigma)
        proposal = self._outside_proposal
        if hasattr(proposal, "copy_with_noise"):
            proposal = proposal.copy_with_noise(sigma, copy_weights)
        elif sigma and (self._options["method"] != "guarded" or "proposal" in self._options):
            raise ValueError("Only the default method and proposal have values to put noise on.")
        else:
            proposal = saving.copy_of(proposal)
        record = copy.deepcopy(self._record())
        record["options"]["seed"] = seed = self._core.seed_for_copy()
        record["core"] = record["core"] | {"episodes": []} if copy_weights else None
        twin: Self = _unpickle(type(self), {**record, "version": saving.VERSION}, proposal)
        twin._match(self, "The copy")
        twin._core.reseed(seed)
        if (live := twin._live) and (own := self._live):
            live.holder, live.unsure = own.holder, True
        if sigma:
            twin._core.perturb(sigma)
        return twin

    def reseed(self, seed: int) -> None:
        """Mix a seed into its random draws, which sets it apart from its copies."""
        check_count("seed", seed, least=0)
        self._core.stir(int(seed))

    def __reduce__(self) -> tuple[Any, ...]:
        record = {**self._record(), "version": saving.VERSION}
        return _unpickle, (type(self), record, self._outside_proposal)

    @property
    def _live(self) -> Live | None:
        user = self._core.contest and self._core.contest.user
        return user if isinstance(user, Live) else None

    def _start(
        self, tree: Tree, options: dict[str, Any], guest: GuestMaker | None, adapted: Any = None
    ) -> None:
        """Make the core. A proposal may come adapted to the tree."""
        self._options, self._outside_proposal, user = dict(options), None, None
        if (given := options.get("proposal")) is not None:
            check_options(options["method"], ["proposal"])
            user = partial(hosted, adapted or given, guest)
        if not isinstance(given, str | None):
            self._options["proposal"], self._outside_proposal = OUTSIDE, given
        ours = "proposal", "max_sequences", "round", "use_rules"
        rest = {name: each for name, each in options.items() if name not in ours}
        self._core = Core(tree, self.seat, user, **rest)

    def _answer(self, env_id: EnvId, turn: Turn, evaluation: bool) -> Choice | None:
        core, env = self._core, checked_id(env_id)
        choice = core.evaluate(env, turn) if evaluation else core.train(env, turn)
        if not evaluation:
            self._roster = None if turn.last else self._roster
            roster = self._roster if env == 0 else None  # It watches only the first env.
            left, exact = (roster.was_left(), roster.exact) if roster else (False, False)
            if left or (core.missed_end and not exact):
                self._warn_once(self._UNSEEN_END)
            if core.broken_rule is not None:
                self._warn_once(
                    f"By the rules, these moves cannot have earned {core.broken_rule:g}. The "
                    "rewards may be scaled or shaped, the episode cut short, or the game another "
                    "variant. The agent keeps what it has learnt, and goes on from rewards "
                    "alone, as with use_rules=False."
                )
        return choice

    def _record(self) -> Snapshot:
        """All that _revive needs. Evaluation changes none of it."""
        return {"options": self._options, "core": self._core.snapshot()}

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        """Stand in for the constructor."""
        raise NotImplementedError

    def _match(self, other: Any, file: str) -> None:
        """Check that a revived agent fits this game, env or agent, and take what no file holds."""
        raise NotImplementedError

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
    if exploration is None:
        exploration = settings.EXPLORATION * (1 if method == "guarded" else 2)
    check_choice("round", arguments["round"], get_args(Round))
    cap = settings.MAX_SEQUENCES if (given := arguments["max_sequences"]) is None else given
    check_count("max_sequences", cap, least=3)
    options = {"seed": seed, "method": method, "exploration": exploration}
    options |= {"round": arguments["round"], "max_sequences": int(cap)}
    return options | chosen_options(arguments)


def revived(record: Snapshot, proposal: Any) -> Agent:
    """From the record in a file."""
    if (record["options"].get("proposal") == OUTSIDE) != (proposal is not None):
        raise ValueError(
            "pass proposal= exactly when the agent had your own object or function as proposal"
        )
    kind = getattr(import_module(f"{__package__}.{_MODULES[record['kind']]}"), record["kind"])
    agent: Agent = _unpickle(kind, record, proposal)
    if live := agent._live:
        live.unsure = True
    return agent


def read_agent(path: PathLike, proposal: Any, game: Any) -> Agent:
    """See load_agent."""
    agent, files = saving.read(path, partial(revived, proposal=proposal))
    if game is not None:
        agent._match(game, str(path))
    saving.restore_proposal(proposal, files)
    return agent


def _unpickle(kind: type[Agent], record: Snapshot, proposal: Any) -> Any:
    """Released pickles name this function. Those of version 1 carry no number."""
    version = record.get("version", 1)
    if version > saving.VERSION:
        raise ValueError(
            f"This agent was pickled in format version {version}. Upgrade swap-agents."
        )
    agent = kind.__new__(kind)
    record = migrated(record, version)
    agent._revive(record, record["options"] | ({} if proposal is None else {"proposal": proposal}))
    if record["core"] is not None:  # Or it starts afresh.
        agent._core.restore(record["core"])
    return agent
