"""A user's own agent or model, as the proposal of a PettingZooAgent or in a seat of an env."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from swap_agents.adapters.petting_zoo.seats import legal_mask
from swap_agents.errors import keywords_of


class Shown(NamedTuple):
    """What an agent's step was given, and the mask of the legal actions."""

    observation: Any
    termination: bool
    info: Any
    mask: Any


class PettingZooGuest:
    """Calls an object that has PettingZooAgent's step, or predict as in Stable-Baselines3.

    Each env needs a guest of its own, which holds a recurrent model's state.

    Args:
        env_id: the object's name for this env, if it takes one.

    Attributes:
        concurrent: whether it can learn in several episodes at once.
        evaluates: whether it can play without learning.
    """

    def __init__(self, agent: Any, env_id: str) -> None:
        self._agent, self._steps = agent, callable(getattr(agent, "step", None))
        self._keywords, self._open_ended = keywords_of(agent.step if self._steps else agent.predict)
        self._options = {"env_id": env_id} if self._steps and "env_id" in self._keywords else {}
        self._keywords |= {"action_masks", "deterministic"} if self._open_ended else set()
        self.concurrent = bool(self._options) or not self._steps
        self.evaluates = self._open_ended or "is_evaluation" in self._keywords or not self._steps
        self._state: Any = None

    @staticmethod
    def takes(proposal: Any) -> bool:
        return any(callable(getattr(proposal, name, None)) for name in ("step", "predict"))

    def ask(self, shown: Shown, reward: float | None, evaluation: bool) -> tuple[Any, None]:
        """Its action. The first reward of an episode is None."""
        if self._steps:
            return self.step(shown, reward or 0.0, False, False, evaluation), None
        seen, space = shown.observation, getattr(self._agent, "observation_space", None)
        # PettingZoo's own tutorials train on the observation without its mask.
        flat = isinstance(space, spaces.Space) and not isinstance(space, spaces.Dict)
        if flat and isinstance(seen, Mapping) and "observation" in seen:
            seen = seen["observation"]
        offered = {"action_masks": shown.mask, "deterministic": evaluation}
        offered["state"] = None if reward is None else self._state
        offered["episode_start"] = np.array([reward is None])
        keywords = {key: offered[key] for key in offered.keys() & self._keywords}
        result = self._agent.predict(seen, **keywords)
        action, self._state = (*result, None)[:2] if isinstance(result, tuple) else (result, None)
        if self._open_ended and self._state is not None:  # A wrapper of a recurrent model.
            self._keywords |= {"state", "episode_start"}
        return np.asarray(action).item(), None

    def tell_end(self, shown: Shown, reward: float, evaluation: bool) -> None:
        if self._steps:
            self.step(shown, reward, shown.termination, not shown.termination, evaluation)

    def step(self, shown: Shown, reward: float, ended: bool, cut: bool, evaluation: bool) -> Any:
        options = self._options | ({"is_evaluation": True} if evaluation else {})
        return self._agent.step(shown.observation, reward, ended, cut, shown.info, **options)

    def abandon(self) -> None:
        if hasattr(self._agent, "abandon_episode"):
            self._agent.abandon_episode(**self._options)


class Player:
    """What fills one seat of one env.

    Attributes:
        agent: the user's object, if that makes draws or learns by itself.
        blind: whether it needs no observation and no info.
        concurrent: whether the agent can be in several episodes at once.
        under_way: whether it has moved in an episode that has not ended.
    """

    agent: Any = None
    blind, concurrent, under_way = False, True, False

    def start(self) -> None:
        """An episode is about to begin."""

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        raise NotImplementedError

    def abandon(self) -> bool:
        """Forget the episode. False if it cannot, and must be given an ending."""
        return True


class Stepper(Player):
    """An object with step or predict."""

    def __init__(self, agent: Any, space: Any, env_id: str) -> None:
        self.agent, self._guest, self._space = agent, PettingZooGuest(agent, env_id), space
        self._steps, self.concurrent = hasattr(agent, "step"), self._guest.concurrent

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        if self._steps:
            shown = Shown(observation, ended, info, None)
            return self._guest.step(shown, reward, ended, cut, evaluation=False)
        if ended or cut:
            return None
        shown = Shown(observation, False, info, legal_mask(observation, info, self._space))
        return self._guest.ask(shown, reward if self.under_way else None, evaluation=False)[0]

    def abandon(self) -> bool:
        self._guest.abandon()
        return hasattr(self.agent, "abandon_episode")


class RandomPlayer(Player):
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
        wanted = "must be a PettingZooAgent, or have its step or a predict"
        raise ValueError(f"The agent for {name!r} {wanted}, but it is a {type(agent).__name__}.")
    return Stepper(agent, env.action_space(name), env_id)
