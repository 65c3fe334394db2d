"""What the core knows of one decision, and of one episode under way."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats, Indices, finite_array
from swap_agents.agents.tree_learner import Commitment
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.storage.state import Snapshot

# Tells apart the envs that share one agent.
EnvId = int | str
# Which of the legal actions was taken, and the odds of each.
Choice = tuple[int, list[float]]


@dataclass(slots=True)
class Move:
    """A decision, and once it is made, its outcome.

    Attributes:
        vector: the numbers of the observation.
        state: its code.
        history: that of the whole history, or 0 if it is not followed.
        actions: the legal ones, counted from 0.
        position: which of them was taken.
        reward: all that came before the next decision.
        sequence: where the guard's tree has these actions, or 0.
        sight, key: the observation and the history's digest, which are not saved.
    """

    vector: Floats
    state: int
    history: int
    actions: Indices
    position: int = 0
    reward: float = 0.0
    sequence: int = 0
    sight: Any = None
    key: str | None = None

    def record(self) -> list[Any]:
        codes = [self.state, self.history]
        return [self.vector, *codes, self.actions, self.position, self.reward, self.sequence]

    @classmethod
    def of(cls, record: list[Any], actions: int, sequences: int) -> "Move":
        """The inverse of record. It checks each index, since compiled passes do not."""
        vector, state, history, legal, position, reward, sequence = record
        numbers = np.array([range(actions)[action] for action in legal], np.int64)
        return cls(
            np.array(vector, np.float64).ravel(),
            range(1, 2**60)[state - 1],
            range(2**60)[history],
            numbers,
            range(len(numbers))[position],
            _number(reward),
            sequence and range(1, sequences - len(numbers) + 1)[sequence - 1],
        )


@dataclass(slots=True)
class Episode:
    """One episode under way. A round of the guard is the whole of it, or one move.

    Attributes:
        held: the round's commitment, once it has had a move.
        path: the round's sequences in the guard's tree.
        total: the round's rewards so far, and paid the episode's.
        parent: its last sequence in the tree, or None once it has left the tree.
        history: the digest so far, or None once it is no longer followed.
        guesses: in evaluation, further histories that may have led here.
        moves: those that the value learner has yet to learn from.
        trials: for the StageWatch, the latest moves' keys, odds, positions and rewards since.
        mark, throw: in a repeated game, what Turn.throw last gave.
        side: in a contest, whether the user's proposal plays, on what chance, and paid at the draw.
        stint: the rounds since that draw.
        guided: whether a live learner chose a move of the round.
        offer: its latest choice, and owed its rewards since, or None before it has moved.
        helper: what calls that learner, or the copy of the core that plays an evaluation.
    """

    env: EnvId = 0
    evaluating: bool = False
    held: Commitment | None = None
    path: list[int] = field(default_factory=list)
    total: float = 0.0
    paid: float = 0.0
    length: int = 0
    parent: int | None = 0
    history: str | None = ""
    guesses: Sequence[str] = ()
    curious: bool | None = None
    moves: list[Move] = field(default_factory=list)
    trials: list[list[Any]] = field(default_factory=list)
    mark: Sequence[float] = ()
    throw: Sequence[int] | None = None
    side: tuple[bool, float, float] | None = None
    stint: int = 0
    guided: bool = False
    offer: int = 0
    owed: float | None = None
    helper: Any = None

    def pay(self, reward: float) -> None:
        self.total += reward
        self.paid += reward
        if self.moves:
            self.moves[-1].reward += reward
        if self.owed is not None:
            self.owed += reward

    def follow(self, move: Move) -> None:
        self.parent = move.sequence + move.position if move.sequence else None
        self.history = move.key and f"{move.key}:{move.position}"

    def start_round(self) -> None:
        self.held, self.path, self.total, self.guided = None, [], 0.0, False

    def leave_tree(self) -> None:
        self.start_round()
        self.parent, self.trials = None, []
        for move in self.moves:
            move.sequence = 0

    def record(self) -> Snapshot:
        plain = {name: getattr(self, name) for name in (*_READERS, "parent")}
        return plain | {
            "held": self.held and list(astuple(self.held)),
            "path": list(self.path),
            "moves": [move.record() for move in self.moves],
            "trials": [list(trial) for trial in self.trials],
        }

    def restore(
        self, saved: Snapshot, polytope: SequencePolytope, actions: int, held: Commitment
    ) -> None:
        """The polytope has all the tree's decisions. Version 1 kept no commitment but this one."""
        for name, read in _READERS.items():
            blank = saved[name] is None and name in ("history", "curious", "side", "owed")
            setattr(self, name, None if blank else read(saved[name]))
        sequences, parent = polytope.sequences, saved["parent"]
        self.parent = None if parent is None else range(sequences)[parent]
        self.offer = range(sequences)[self.offer]
        self.moves = [Move.of(each, actions, sequences) for each in saved["moves"]]
        if saved["held"] or saved["path"]:
            self.held = Commitment.of(saved["held"], polytope) if saved["held"] else held
            self.path = [range(1, len(self.held.played))[step - 1] for step in saved["path"]]
        for key, odds, position, later in saved["trials"]:
            chances = finite_array(odds, (len(odds),)).tolist()
            self.trials.append([str(key), chances, range(len(odds))[position], later and later + 0])


def checked_id(env_id: Any) -> EnvId:
    if type(env_id) is int or isinstance(env_id, str):
        return env_id
    if isinstance(env_id, Integral):
        return int(env_id)
    raise ValueError(f"env_id must be a whole number or text, not {type(env_id).__name__}.")


def _number(value: Any) -> float:
    return float(finite_array(value, ()))


def _side(saved: Any) -> tuple[bool, float, float]:
    user, chance, paid = saved
    if not 0 <= chance < 1:
        raise ValueError("an episode's chance is out of range")
    return bool(user), chance, _number(paid)


_READERS: dict[str, Any] = {
    **dict.fromkeys(("total", "paid", "owed"), _number),
    **dict.fromkeys(("length", "stint", "offer"), int),
    **{"env": checked_id, "history": str, "curious": bool, "guided": bool, "side": _side},
    "mark": lambda mark: list(map(float, mark)),
}
