"""What the Gymnasium envs of one seat have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.envs.opponents import by_name
from swap_agents.envs.simulator import FORFEIT
from swap_agents.errors import GameError, check_choice

SeatIllegal = Literal["replace", "raise", "forfeit"]


def other_seats(opponents: Any, names: Sequence[Any], own: Any) -> dict[Any, Any]:
    """What was given for each other seat, or None. One policy may stand for all."""
    others = [name for name in names if name != own]
    if not isinstance(opponents, Mapping | Sequence):
        return dict.fromkeys(others, opponents)
    listed = opponents if isinstance(opponents, Mapping) else dict(enumerate(opponents))
    given = by_name(listed, names)
    if own in given and len(given) < len(names):
        raise ValueError(f"{own!r} is the env's own seat. Give the opponents under the others.")
    return {name: given.get(name) for name in others}


class GymnasiumSeat(gymnasium.Env[Any, np.int64]):
    """One open seat of a Seating.

    Args:
        drawing: the parts that draw from the env's own generator.
    """

    _spec: EnvSpec | None = None

    def __init__(self, seating: Seating, name: Any, illegal: str, drawing: Sequence[Any]) -> None:
        check_choice("illegal", illegal, get_args(SeatIllegal))
        self._seating, self._name, self._illegal, self._drawing = seating, name, illegal, drawing
        self._legal: Sequence[int] = ()  # Empty if any action will do.
        self._under_way = False

    @property
    def nondeterministic(self) -> bool:
        """Agents and bots do not start afresh with a seed, and Gymnasium's tools ask."""
        return any(player.agent is not None for player in self._seating.players.values())

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """gymnasium.make sets its own, which knows nothing of the opponents."""
        flagged = spec and replace(spec, nondeterministic=True)
        self._spec = flagged if self.nondeterministic else spec

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        for part in self._drawing:
            part.random = self.np_random
        for attempt in range(1000):  # An episode that the seat never joins has nothing to show it.
            self._seating.reset(None if attempt else seed, options)
            if (seen := self._look(starting=True))[0] is not None:
                self._under_way = True
                return seen
        raise GameError(f"{self._name!r} took no part in 1,000 episodes in a row.")

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._under_way:
            raise gymnasium.error.ResetNeeded("No game is under way. Call reset.")
        seating, name, legal = self._seating, self._name, self._legal
        known = isinstance(action, int | np.integer) and int(action) in legal  # The quick case.
        if not (known or self.action_space.contains(action)):
            raise ValueError(f"{action!r} is not in {self.action_space}.")
        illegal = not known and bool(legal) and int(action) not in legal
        if illegal and self._illegal == "raise":
            raise ValueError(f"{name!r} may play {list(legal)} here, not {action!r}.")
        if forfeit := illegal and self._illegal == "forfeit":
            seating.finish((True, False))
        elif not seating.ledger.over:  # Or it ended before this seat's first turn.
            seating.step({name: int(self.np_random.choice(legal) if illegal else action)})
        self._under_way = not (forfeit or seating.ledger.over)
        terminated, truncated = (False, False) if self._under_way else (True, False)
        if seating.ledger.over:
            terminated, truncated = seating.ledger.ends[name]
        observation, info = self._look()
        info["illegal_action"] = illegal
        return observation, seating.collect(name) + forfeit * FORFEIT, terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions, under the name that masking wrappers look for."""
        space: Any = self.action_space
        mask = np.full(space.n, not self._legal)
        mask[np.array(self._legal, int) - space.start] = True
        return mask

    def close(self) -> None:
        self._under_way = False
        self._seating.finish()

    def _look(self, starting: bool = False) -> tuple[Any, dict[str, Any]]:
        """The seat's observation and a new info. It also notes the legal actions."""
        raise NotImplementedError
