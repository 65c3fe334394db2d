"""The tree on which the guard works when the whole game's is out of reach."""

import numpy as np

from swap_agents.geometry.polytope import SequencePolytope

# Until the tree has this many sequences, a history joins it when first met.
_FIRST_SEQUENCES = 64
# The last of the room goes to histories that were met this often.
_MOST_VISITS = 256


class HistoryTree:
    """Information sets, keyed by the agent's own history, in the order in which they joined.

    None ever leaves, so the fuller the tree, the more often a history must recur to join.
    """

    def __init__(self, max_sequences: int) -> None:
        self.max_sequences = max_sequences
        self.nodes: dict[str, int] = {}
        self.parents: list[int] = []
        self.actions: list[tuple[int, ...]] = []
        self.starts = [1]

    def admits(self, visits: float, actions: int) -> bool:
        sequences = self.starts[-1] + actions
        if sequences <= min(_FIRST_SEQUENCES, self.max_sequences / 8):
            return True
        fill = sequences / self.max_sequences
        return fill <= 1 and visits >= max(2, _MOST_VISITS ** (fill**1.5))

    def add(self, key: str, parent: int, actions: tuple[int, ...]) -> int:
        """The number of the new information set."""
        fits = 0 <= parent < self.starts[-1] < self.starts[-1] + len(actions) <= self.max_sequences
        if key in self.nodes or not fits:
            raise ValueError("its tree of histories is inconsistent")
        self.nodes[key] = len(self.parents)
        self.parents.append(parent)
        self.actions.append(actions)
        self.starts.append(self.starts[-1] + len(actions))
        return self.nodes[key]

    def polytope(self, sets: int | None = None) -> SequencePolytope:
        return SequencePolytope(self.parents[:sets], np.diff(self.starts)[:sets])
