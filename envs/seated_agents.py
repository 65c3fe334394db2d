"""A PettingZoo env with some of its seats filled by agents, which learn inside it."""

import uuid
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.petting_zoo.guests import as_stepper


def with_agents(env: AECEnv | ParallelEnv, agents: Mapping[Any, object]) -> AECEnv | ParallelEnv:
    """Fill some seats of a PettingZoo env with agents, which go on learning inside it.

    They see all their rewards and endings. One agent may sit in several envs.

    Args:
        agents: by name, a PettingZooAgent, or any object with its step or with predict.

    Returns:
        The same env, AEC or Parallel, less those seats.

    Example:
        >>> import swap_agents as sa
        >>> env = sa.envs.aec_env("kuhn_poker")
        >>> opponent = sa.PettingZooAgent(env, "player_1")
        >>> sa.envs.with_agents(env, {"player_1": opponent}).possible_agents
        ['player_0']
    """
    if not isinstance(env, AECEnv | ParallelEnv):
        raise ValueError(f"Expected a PettingZoo env, not {type(env).__name__}.")
    return (_TurnEnv if isinstance(env, AECEnv) else _ParallelEnv)(env, agents)


class _Seated:
    """What the two APIs have in common."""

    def __init__(self, env: Any, agents: Mapping[Any, Any]) -> None:
        if hasattr(env, "possible_agents"):
            if unknown := [name for name in agents if name not in env.possible_agents]:
                raise ValueError(f"The env has agents {env.possible_agents}, not {unknown[0]!r}.")
            self.possible_agents = [name for name in env.possible_agents if name not in agents]
            if not self.possible_agents:
                raise ValueError("The agents fill every seat, which leaves none to train.")
        self.env, self.metadata = env, getattr(env, "metadata", {})
        self.render_mode = getattr(env, "render_mode", None)
        tag = uuid.uuid4().hex
        self._seated = {
            name: as_stepper(agent, env, name, f"{tag} {number}")
            for number, (name, agent) in enumerate(agents.items())
        }

    def observation_space(self, agent: Hashable) -> Any:
        return self.env.observation_space(agent)

    def action_space(self, agent: Hashable) -> Any:
        return self.env.action_space(agent)

    @property
    def state_space(self) -> Any:
        return self.env.state_space

    def state(self) -> Any:
        return self.env.state()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self._abandon()
        self.env.close()

    def _abandon(self) -> None:
        for seat in self._seated.values():
            seat.abandon()


class _TurnEnv(_Seated, AECEnv):  # type: ignore[misc]
    """It takes the inner env's last steps itself, since many trainers reset without them."""

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        self._abandon()
        self.env.reset(seed=seed, options=options)
        self.agents: list[Any] = []
        self.rewards: dict[Any, float] = {}
        self._cumulative_rewards: dict[Any, float] = {}
        self.terminations: dict[Any, bool] = {}
        self.truncations: dict[Any, bool] = {}
        self.infos: dict[Any, Any] = {}
        self._owed: dict[Any, float] = {}
        self._finals: dict[Any, tuple[Any, ...]] = {}  # What the inner env last showed each.
        self._play_seated()
        # An env must not start with a reward or an end, so those wait for the first step.
        self._stalled = not self.env.agents
        self.agent_selection = self.agents[0] if self._stalled else self.env.agent_selection

    def observe(self, agent: Hashable) -> Any:
        if agent not in self._finals:
            return self.env.observe(agent)
        seen = self._finals[agent][0]
        if self._stalled and isinstance(seen, Mapping) and "action_mask" in seen:
            return {**seen, "action_mask": np.ones_like(seen["action_mask"])}
        return seen

    def step(self, action: Any) -> None:
        name = self.agent_selection
        if self.terminations[name] or self.truncations[name]:
            if action is not None:
                raise ValueError("When an agent is done, its only valid action is None.")
            self.agents.remove(name)
            for table in self._tables():
                del table[name]
        else:
            if not self._stalled:
                self._step_inner(action)
                self._play_seated()
            self._cumulative_rewards[name], self._stalled = 0.0, False
        ended = None
        for each in reversed(self.agents):
            self.rewards[each] = paid = self._owed.pop(each, 0.0)
            self._cumulative_rewards[each] += paid
            if each in self._finals:
                _, _, self.terminations[each], self.truncations[each], _ = self._finals[each]
                ended = (each,)
        if self.agents:
            self.agent_selection = ended[0] if ended else self.env.agent_selection

    def _tables(self) -> tuple[dict[Any, Any], ...]:
        ends = self.terminations, self.truncations
        return self.rewards, self._cumulative_rewards, *ends, self.infos

    def _step_inner(self, action: Any) -> None:
        self.env.step(action)
        for name, reward in self.env.rewards.items():
            if reward:
                self._owed[name] = self._owed.get(name, 0.0) + reward

    def _play_seated(self) -> None:
        """Until it is the turn of an open seat that is not done."""
        env = self.env
        while names := env.agents:
            for name in names:
                if not (name in self._seated or name in self.rewards or name in self._finals):
                    self.agents.append(name)
                    blanks: tuple[Any, ...] = 0.0, 0.0, False, False, {}
                    for table, blank in zip(self._tables(), blanks, strict=True):
                        table[name] = blank
            name = env.agent_selection
            if name in self._seated:
                last = env.last()
                action = self._seated[name].step(*last)
                env.step(None) if last[2] or last[3] else self._step_inner(action)
            elif env.terminations[name] or env.truncations[name]:
                self._finals[name] = last = env.last()
                self.infos[name] = last[4]
                env.step(None)
            else:
                self.infos.update(each for each in env.infos.items() if each[0] in self.infos)
                return


class _ParallelEnv(_Seated, ParallelEnv):  # type: ignore[misc]
    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._abandon()
        observations, infos = self.env.reset(seed=seed, options=options)
        self._news = {
            name: (observations[name], 0.0, False, False, infos.get(name, {}))
            for name in self._seated
            if name in observations
        }
        self.agents = [name for name in self.env.agents if name not in self._seated]
        return self._open(observations), self._open(infos)

    def step(self, actions: Mapping[Any, Any]) -> tuple[Any, ...]:
        results = tuple(map(self._open, self._step_inner(actions)))
        while self.env.agents and all(name in self._seated for name in self.env.agents):
            for table, more in zip(results, self._step_inner({}), strict=True):
                table.update(self._open(more))  # Of open seats that join later.
        self.agents = [name for name in self.env.agents if name not in self._seated]
        return results

    def _step_inner(self, actions: Mapping[Any, Any]) -> Any:
        chosen = {name: self._seated[name].step(*news) for name, news in self._news.items()}
        results, self._news = self.env.step({**actions, **chosen}), {}
        for name, seat in self._seated.items():
            if name in results[0]:
                news = (*(table[name] for table in results[:4]), results[4].get(name, {}))
                if news[2] or news[3]:
                    seat.step(*news)
                else:
                    self._news[name] = news
        return results

    def _open(self, table: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: value for name, value in table.items() if name not in self._seated}
