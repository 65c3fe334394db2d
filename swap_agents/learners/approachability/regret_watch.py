"""The inner guard's test: whether measured regret is more than noise could explain."""

import math
from collections.abc import Callable
from typing import ClassVar

from swap_agents.storage.state import Keys, Saved, Stateful, tally

# While the alarm is on, it is checked again after this share of the rounds so far.
_PATIENCE = 1 / 200


class RegretWatch(Stateful):
    """Measuring costs sequences^2, so it waits for as long as a cheap bound shows no need.

    Attributes:
        regret: bounds the total linear swap regret so far.
    """

    SAVED: ClassVar[Keys] = {
        "regret": Saved("regret", 0),
        "squared_widths": Saved("_squared_widths", 0),
        "alarm_until": tally("_alarm_until"),
    }

    def __init__(self) -> None:
        self.regret = self._squared_widths = 0.0
        self._alarm_until = 0

    @classmethod
    def joining(cls, rounds: int, radius: float) -> "RegretWatch":
        """For a learner that has played rounds with losses of this radius, and kept no watch."""
        watch = cls()
        watch.regret, watch._squared_widths = 2 * radius * rounds, 4 * radius**2 * rounds
        return watch

    @property
    def allowance(self) -> float:
        return math.sqrt(self._squared_widths) * (1 + 1e-9)

    def add(self, suffered: float, least: float, most: float) -> None:
        """In one round no deviation gains more than a best response does."""
        if (gain := suffered - least) > 1e-13 * max(-least, most):
            self.regret += gain
        self._squared_widths += (most - least) ** 2

    def alarmed(
        self, rounds: int, suspect: Callable[[], bool], measure: Callable[[], float]
    ) -> bool:
        """Whether to overrule the proposal now.

        Args:
        suspect: whether U may be larger than the response step would have left it.
        measure: the exact total regret. It also sharpens suspect.
        """
        # Once it has sounded, the proposal must wait for a margin, or it would soon use it up.
        sounding = 0 < self._alarm_until == rounds
        most = self.allowance / 2 if sounding else self.allowance
        if rounds >= self._alarm_until and self.regret > most and (sounding or suspect()):
            self.regret = measure()
            if self.regret > most and (sounding or suspect()):
                self._alarm_until = rounds + 1 + int(_PATIENCE * rounds)
        return rounds < self._alarm_until
