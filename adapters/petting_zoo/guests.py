"""A user's own agent or model, as the proposal of a PettingZooAgent."""

import inspect
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from swap_agents.adapters.petting_zoo.seats import legal_mask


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
        keywords = {key: offered[key] for key in offered.keys() & self._keywords}
        result = self._agent.predict(seen, **keywords)
        return np.asarray(result[0] if isinstance(result, tuple) else result).item(), None

    def tell_end(self, shown: Shown, reward: float, evaluation: bool) -> None:
        if self._steps:
            self._step(shown, reward, shown.termination, not shown.termination, evaluation)

    def _step(self, shown: Shown, reward: float, ended: bool, cut: bool, evaluation: bool) -> Any:
        options = {"is_evaluation": True} if evaluation else {}
        return self._agent.step(shown.observation, reward, ended, cut, shown.info, **options)


class Stepper:
    """One seat of one env, played by an object with step or predict.

    Args:
        env_id: the agent's name for this env, if it takes one.
    """

    def __init__(self, agent: Any, space: Any, env_id: str) -> None:
        self._agent, self._space, self._options = agent, space, dict[str, str]()
        self._predicts = None if hasattr(agent, "step") else PettingZooGuest(agent)
        if self._predicts is None and "env_id" in inspect.signature(agent.step).parameters:
            self._options = {"env_id": env_id}
        self._under_way = False

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        self._under_way = not (ended or cut)
        if self._predicts is None:
            return self._agent.step(observation, reward, ended, cut, info, **self._options)
        if not self._under_way:
            return None
        shown = Shown(observation, False, info, legal_mask(observation, info, self._space))
        return self._predicts.ask(shown, reward, evaluation=False)[0]

    def abandon(self) -> None:
        if self._under_way and hasattr(self._agent, "abandon_episode"):
            self._agent.abandon_episode(**self._options)
        self._under_way = False


class RandomPlayer:
    """Plays a legal action at random."""

    def __init__(self, space: Any, seed: Any = None) -> None:
        self._space, self.random = space, np.random.default_rng(seed)

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        if ended or cut:
            return None
        legal = np.flatnonzero(legal_mask(observation, info, self._space))
        action = legal[self.random.integers(len(legal))] if len(legal) else 0
        return int(self._space.start + action)


def as_stepper(agent: Any, env: Any, name: Hashable, env_id: str) -> Stepper:
    if not PettingZooGuest.takes(agent) or hasattr(agent, "set_opponents"):
        raise ValueError(
            f"The agent for {name!r} must be a PettingZooAgent, or have its step or a predict, but "
            f"it is a {type(agent).__name__}."
        )
    return Stepper(agent, env.action_space(name), env_id)
