"""A turn as PettingZoo and Gymnasium give it."""

from typing import Any

import numpy as np

from swap_agents.adapters.observations import Sight
from swap_agents.adapters.petting_zoo.guests import Shown
from swap_agents.adapters.petting_zoo.seats import legal_actions
from swap_agents.adapters.turns import Turn


class ObservedTurn(Turn):
    def __init__(
        self, menu: range, seen: Any, paid: float, info: Any, ended: Any = False, cut: Any = False
    ) -> None:
        self._menu, self._seen, self._paid, self._info = menu, seen, paid, info
        self._ended, self.last = bool(ended), bool(ended or cut)
        self.moving = not self.last
        if self.moving:
            self.actions = legal_actions(seen, info, menu.start, len(menu))

    def action(self, choice: tuple[int, Any] | None) -> int:
        """With an empty mask, as on another agent's turn in a Parallel env, any action will do."""
        return self.actions[choice[0]] if choice and self.actions else self._menu.start

    def reward(self, paid: float) -> float:
        return self._paid

    def sight(self) -> Sight:
        return Sight(self._seen, self.actions)

    def shown(self) -> Shown:
        return Shown(self._seen, self._ended, self._info, np.isin(self._menu, self.actions))

    def advice(self, proposal: Any) -> Any:
        return proposal(self._seen, list(self.actions))
