"""A user's own agent or model, as the proposal of a PettingZooAgent."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces


class Shown(NamedTuple):
    """What an agent's step was given, and the mask of the legal actions."""

    observation: Any
    termination: bool
    info: Any
    mask: Any


class PettingZooGuest:
    """Calls an object that has PettingZooAgent's step, or predict as in Stable-Baselines3."""

    def __init__(self, agent: Any) -> None:
        self._agent, self._steps = agent, callable(getattr(agent, "step", None))
        self._keywords: set[str] = set()
        if not self._steps:
            parameters = inspect.signature(agent.predict).parameters.values()
            takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
            names = {each.name for each in parameters}
            self._keywords = {"action_masks", "deterministic"} if takes_any else names

    @staticmethod
    def takes(proposal: Any) -> bool:
        return any(callable(getattr(proposal, name, None)) for name in ("step", "predict"))

    def ask(self, shown: Shown, reward: float | None, evaluation: bool) -> tuple[Any, None]:
        if self._steps:
            return self._step(shown, reward or 0.0, False, False, evaluation), None
        seen, space = shown.observation, getattr(self._agent, "observation_space", None)
        # PettingZoo's own tutorials train on the observation without its mask.
        flat = isinstance(space, spaces.Space) and not isinstance(space, spaces.Dict)
        if flat and isinstance(seen, Mapping) and "observation" in seen:
            seen = seen["observation"]
        offered = {"action_masks": shown.mask, "deterministic": evaluation}
        result = self._agent.predict(
            seen, **{key: offered[key] for key in offered.keys() & self._keywords}
        )
        return np.asarray(result[0] if isinstance(result, tuple) else result).item(), None

    def tell_end(self, shown: Shown, reward: float, evaluation: bool) -> None:
        if self._steps:
            self._step(shown, reward, shown.termination, not shown.termination, evaluation)

    def _step(self, shown: Shown, reward: float, ended: bool, cut: bool, evaluation: bool) -> Any:
        options = {"is_evaluation": True} if evaluation else {}
        return self._agent.step(shown.observation, reward, ended, cut, shown.info, **options)
