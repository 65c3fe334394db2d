"""What an agent notices about its episodes as a whole."""

from typing import ClassVar

from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, shares, tally

_MEMORY = 300
_SURE = 50


class EpisodeStatistics(Stateful):
    """The lengths and returns of an agent's episodes.

    Attributes:
        episodes: those that were seen to end.
        moves: the decisions before the first of them ended.
    """

    SAVED: ClassVar[Keys] = {
        "episodes": tally("episodes"),
        "moves": tally("moves"),
        "returns_to_start": tally("_returns_to_start"),
        "length": Saved("_length", -1),
        "midway_moves": tally("_midway_moves"),
        "midway_mean": Saved("_midway_mean"),
        "lowest": Saved("_lowest"),
        "highest": Saved("_highest"),
        "usual": Saved("_usual"),
        "votes": tally("_votes"),
        "outcomes": shares("_outcomes"),
    }

    def __init__(self) -> None:
        self.episodes = self.moves = self._returns_to_start = 0
        self._start = ""
        self._length = 0  # That of every episode so far, or -1 if they differ.
        self._midway_moves = 0
        self._midway_mean = self._lowest = self._highest = 0.0
        self._usual, self._votes = 0.0, 0  # The return of most episodes, by majority vote.
        self._outcomes = 0.0, 0.0, 0.0  # Lately: the shares below it, at it and above it.

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "start": self._start}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self._start = str(saved["start"])

    @property
    def centre(self) -> float:
        """The mean reward of a move, if taking it from each cannot change what is best.

        Without that, values in a long episode would mostly measure the time that is left.
        """
        one_length = self._length >= 0 and (self.episodes >= 5 or self.moves >= 30)
        return self._midway_mean if one_length else 0.0

    @property
    def spread(self) -> float:
        return self._highest - self._lowest

    @property
    def standoff(self) -> float:
        """From 0 to 1: how far play has settled on one outcome, though better and worse occur.

        Two learners that always draw teach each other nothing, unless they make mistakes.
        """
        below, usual, above = self._outcomes
        if self._votes < _SURE:
            return 0.0
        return min(1.0, max(0.0, 8 * (usual - 0.5))) * min(1.0, 100 * below, 100 * above)

    @property
    def circling(self) -> bool:
        """Whether the first episode keeps starting again, and never pays."""
        return self.moves >= 200 and self._returns_to_start >= 3 and not self.spread

    def see(self, key: str) -> None:
        if not self.episodes:
            self._returns_to_start += key == self._start
            self._start = self._start or key
            self.moves += 1

    def pay_midway(self, reward: float) -> None:
        self._midway_moves += 1
        self._midway_mean += (reward - self._midway_mean) * max(2 / (self._midway_moves + 1), 0.01)
        self._lowest, self._highest = min(self._lowest, reward), max(self._highest, reward)

    def end(self, length: int, total: float) -> None:
        self._length = length if not self.episodes or length == self._length else -1
        self.episodes += 1
        if not self._votes and total != self._usual:
            self._usual, self._outcomes = total, (0.0, 0.0, 0.0)
        self._votes = min(2 * _SURE, self._votes + (1 if total == self._usual else -1))
        below, usual, above = self._outcomes
        self._outcomes = (
            below + ((total < self._usual) - below) / _MEMORY,
            usual + ((total == self._usual) - usual) / _MEMORY,
            above + ((total > self._usual) - above) / _MEMORY,
        )
