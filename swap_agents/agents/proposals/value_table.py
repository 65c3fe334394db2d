"""Mean returns by state and action, in a hash table of bounded size."""

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices
from swap_agents.storage.state import Snapshot, Stateful, keyed, tally

MEAN, COUNT, VARIANCE = range(3)
MOST_SLOTS, _PROBES = 2**19, 16

Table = tuple[Indices, Floats]


class ValueTable(Stateful):
    """It doubles up to MOST_SLOTS. From then on a new entry replaces a little-visited one."""

    SAVED = keyed("arrays", tally("_writes"))

    def __init__(self, least: int) -> None:
        slots = min(MOST_SLOTS, 2 ** (least - 1).bit_length())
        self.arrays: Table = np.zeros(slots, np.int64), np.zeros((slots, 3))
        self._writes = 0  # Since the load was last looked at.

    def restore(self, saved: Snapshot) -> None:
        keys, entries = saved["arrays"]
        if len(keys) & (len(keys) - 1) or entries[:, COUNT].min() < 0:
            raise ValueError("its table of values is inconsistent")
        self.arrays = ValueTable(len(keys)).arrays
        super().restore(saved)

    def reserve(self, writes: int) -> None:
        """Make room for this many new entries."""
        self._writes += writes
        while (slots := len(self.arrays[0])) < min(MOST_SLOTS, 8 * self._writes):
            if np.count_nonzero(self.arrays[0]) + writes < slots // 3:
                self._writes = 0
            else:
                old, self.arrays = self.arrays, ValueTable(2 * slots).arrays
                _copy(old, self.arrays)


def state_code(digest: str, as_history: bool = False) -> int:
    """Never 0, which stands for no state."""
    return int(digest[8:23] if as_history else digest[:15], 16) | 1


@in_place
def find(table: Table, state: int, action: int) -> int:
    """The entry's slot, or -1."""
    key = _key(state, action)
    slot = _probe(table, key)
    return slot if table[0][slot] == key else -1


@in_place
def claim(table: Table, state: int, action: int) -> int:
    """The entry's slot, which is made if need be."""
    key = _key(state, action)
    slot = _probe(table, key)
    if table[0][slot] != key:
        table[0][slot] = key
        table[1][slot, MEAN] = table[1][slot, COUNT] = table[1][slot, VARIANCE] = 0.0
    return slot


@in_place
def _key(state: int, action: int) -> int:
    return int((state + np.int64(action + 1) * 0x2545F4914F6CDD1D) * 2 + 1)  # It wraps around.


@in_place
def _probe(table: Table, key: int) -> int:
    """The key's slot, or else a free one, or else the least visited."""
    keys, entries = table
    least = (key >> 24) & (len(keys) - 1)
    for probe in range(_PROBES):
        slot = ((key >> 24) + probe) & (len(keys) - 1)
        if keys[slot] == key or keys[slot] == 0:
            return slot
        if entries[slot, COUNT] < entries[least, COUNT]:
            least = slot
    return least


@in_place
def _copy(old: Table, new: Table) -> None:
    for slot in range(len(old[0])):
        if old[0][slot]:
            target = _probe(new, old[0][slot])
            new[0][target] = old[0][slot]
            for column in range(3):
                new[1][target, column] = old[1][slot, column]
