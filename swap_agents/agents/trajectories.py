"""An episode under way, for an agent that learns its game from its own observations."""

from dataclasses import dataclass, field
from typing import Any

from swap_agents._support.numerics import finite_array
from swap_agents.agents.core import Episode
from swap_agents.agents.proposals.value_learner import Move
from swap_agents.storage.state import Snapshot

# A history is no longer followed once this many of its decisions were new.
_MOST_NOVELTIES = 3
# A long episode is learnt from in stretches: short ones if they hold a reward.
_PAID_STRETCH, _UNPAID_STRETCH = 32, 1024


@dataclass
class Trajectory(Episode):
    """An episode, with what the value learner needs of it.

    Attributes:
        history: the digest so far, or None once it is no longer followed.
        parent: its last sequence in the tree, or None once it has left the tree.
        curious: whether it explores beyond the tree, or None before it gets there.
        moves: those that the value learner has yet to learn from.
        trials: for the StageWatch, the latest moves' keys, odds, positions and rewards since.
    """

    history: str | None = ""
    parent: int | None = 0
    curious: bool | None = None
    novelties: int = 0
    length: int = 0
    moves: list[Move] = field(default_factory=list)
    trials: list[list[Any]] = field(default_factory=list)

    @property
    def left_tree(self) -> bool:
        return self.parent != (self.path[-1] if self.path else 0)

    @property
    def stretch_is_over(self) -> bool:
        if len(self.moves) < _PAID_STRETCH:
            return False
        paid = any(move.reward for move in self.moves[-_PAID_STRETCH:])
        return paid or len(self.moves) >= _UNPAID_STRETCH

    def add(self, move: Move, key: str | None, novel: bool) -> None:
        """Take in a move that was made after the history with this digest."""
        self.parent = move.sequence + move.position if move.sequence else None
        if self.parent and self.held and self.parent < len(self.held.played):
            self.path.append(self.parent)
        self.novelties += novel and not move.sequence
        followed = key is not None and self.novelties < _MOST_NOVELTIES
        self.history = f"{key}:{move.position}" if followed else None
        self.moves.append(move)
        self.length += 1

    def start_round(self) -> None:
        self.held, self.path, self.total, self.guided = None, [], 0.0, False

    def leave_tree(self) -> None:
        self.start_round()
        self.parent, self.trials = None, []
        for move in self.moves:
            move.sequence = 0

    def record(self) -> Snapshot:
        """What it adds to an Episode."""
        names = "history", "parent", "curious", "novelties", "length"
        return {
            **{name: getattr(self, name) for name in names},
            "moves": [move.record() for move in self.moves],
            "trials": [list(trial) for trial in self.trials],
        }

    def restore(self, saved: Snapshot, actions: int, sequences: int, menu: int) -> None:
        history, parent, curious = saved["history"], saved["parent"], saved["curious"]
        self.history = None if history is None else str(history)
        self.parent = None if parent is None else range(sequences)[parent]
        self.curious = None if curious is None else bool(curious)
        self.novelties, self.length = int(saved["novelties"]), int(saved["length"])
        self.moves = [Move.of(each, actions, sequences) for each in saved["moves"]]
        for key, odds, position, later in saved["trials"] if menu else ():  # Or no watch is left.
            chances = finite_array(odds, (menu,)).tolist()
            self.trials.append([str(key), chances, range(menu)[position], later and float(later)])
