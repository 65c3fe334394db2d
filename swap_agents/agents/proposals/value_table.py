"""Mean returns by state and action, in a hash table of bounded size."""

from typing import ClassVar

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, tally

# DRIFT is the mean of the latest surprises, and BEST the highest return so far.
MEAN, COUNT, VARIANCE, DRIFT, BEST = range(5)
_COLUMNS = 5
_LEAST_SLOTS, MOST_SLOTS = 2**15, 2**19
_PROBES = 8

Table = tuple[Indices, Floats]


class ValueTable(Stateful):
    """It doubles up to MOST_SLOTS. From then on a new entry replaces a little-visited one."""

    SAVED: ClassVar[Keys] = {
        "keys": Saved("_keys"),
        "entries": Saved("_entries"),
        "writes": tally("_writes"),
    }

    def __init__(self) -> None:
        self._allocate(_LEAST_SLOTS)
        self._writes = 0  # Since the load was last looked at.

    def restore(self, saved: Snapshot) -> None:
        slots = len(saved["keys"])
        if slots < _LEAST_SLOTS or slots & (slots - 1) or saved["entries"][:, COUNT].min() < 0:
            raise ValueError("its table of values is inconsistent")
        self._allocate(slots)
        super().restore(saved)

    @property
    def arrays(self) -> Table:
        return self._keys, self._entries

    def reserve(self, writes: int) -> None:
        """Make room for this many new entries."""
        self._writes += writes
        slots = len(self._keys)
        if self._writes > slots // 8 and slots < MOST_SLOTS:
            self._writes = 0
            if np.count_nonzero(self._keys) > 0.4 * slots:
                old = self.arrays
                self._allocate(2 * slots)
                _copy(old, self.arrays)

    def _allocate(self, slots: int) -> None:
        self._keys = np.zeros(slots, np.int64)
        self._entries = np.zeros((slots, _COLUMNS))


def state_code(digest: str, as_history: bool = False) -> int:
    """Never 0, which stands for no state."""
    return int(digest[8:23] if as_history else digest[:15], 16) | 1


@compiled
def entry_key(state: int, action: int) -> int:
    return (state + (action + 1) * 0x2545F4914F6CDD1D) * 2 + 1


@compiled
def find(table: Table, key: int) -> int:
    """The key's slot, or -1."""
    keys = table[0]
    for probe in range(_PROBES):
        slot = ((key >> 24) + probe) & (len(keys) - 1)
        if keys[slot] == key:
            return slot
        if keys[slot] == 0:
            break
    return -1


@compiled
def claim(table: Table, key: int) -> int:
    """The key's slot, which is made if need be."""
    keys, entries = table
    slot = find(table, key)
    if slot < 0:
        for probe in range(_PROBES):
            other = ((key >> 24) + probe) & (len(keys) - 1)
            if slot < 0 or keys[other] == 0 or entries[other, COUNT] < entries[slot, COUNT]:
                slot = other
            if keys[other] == 0:
                break
        keys[slot] = key
        for column in range(_COLUMNS):
            entries[slot, column] = 0.0
    return slot


@compiled
def _copy(old: Table, new: Table) -> None:
    for slot in range(len(old[0])):
        if old[0][slot]:
            target = claim(new, old[0][slot])
            for column in range(_COLUMNS):
                new[1][target, column] = old[1][slot, column]
