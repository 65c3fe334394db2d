"""A PettingZoo env with some of its seats filled by agents, which learn inside it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.petting_zoo.ledger import Ledger
from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.envs.opponents import as_player, by_name


def with_agents(env: AECEnv | ParallelEnv, agents: Mapping[Any, object]) -> AECEnv | ParallelEnv:
    """Fill some seats of a PettingZoo env with agents, which go on learning inside it.

    Each gets all its rewards, and one ending an episode. One agent may sit in several envs.

    Args:
        agents: by the seat's name or number, a PettingZooAgent, or any object with its step or with
            predict. The envs of aec_env and parallel_env also take OpenSpiel's agents, bots and
            policies. In a repeated_game, a policy for the whole game sees the history.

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


def unmasked(observation: Any) -> Any:
    """For a seat whose episode ended before its first turn. Trainers cannot take an empty mask."""
    if isinstance(observation, Mapping) and "action_mask" in observation:
        return {**observation, "action_mask": np.ones_like(observation["action_mask"])}
    return observation


class _Seated:
    """What the two APIs have in common."""

    def __init__(self, env: Any, agents: Mapping[Any, Any]) -> None:
        if hasattr(env, "possible_agents"):
            agents = by_name(agents, env.possible_agents)
            self.possible_agents = [name for name in env.possible_agents if name not in agents]
            if not self.possible_agents:
                raise ValueError("The agents fill every seat, which leaves none to train.")
        self.env, self.metadata = env, getattr(env, "metadata", {})
        self.render_mode = getattr(env, "render_mode", None)
        self._seated = {name: as_player(agent, env, name) for name, agent in agents.items()}
        self._ledger, self.simulator = Ledger(env), getattr(env.unwrapped, "simulator", None)
        self._seating = Seating(self._ledger, self._seated)
        self._gone: set[Any] = set()  # The open seats that have been shown their end.
        self.agents: list[Any] = []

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
        self._seating.finish()
        self.env.close()

    def _present(self) -> list[Any]:
        """The open seats that have joined, and have not been shown their end."""
        self._gone.difference_update(self._ledger.movers)
        joined = self._ledger.joined
        return [name for name in joined if not (name in self._seated or name in self._gone)]


class _TurnEnv(_Seated, AECEnv):  # type: ignore[misc]
    """It takes the inner env's last steps itself, since many trainers reset without them."""

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        self._seating.reset(seed, options)
        self._gone.clear()
        self._cumulative_rewards: dict[Any, float] = {}
        self._stalled = self._ledger.over
        self._show(starting=True)

    def observe(self, agent: Hashable) -> Any:
        seen = self._ledger.look(agent)[0]
        return unmasked(seen) if self._stalled else seen

    def step(self, action: Any) -> None:
        if not self.agents:
            raise RuntimeError("No game is under way. Call reset.")
        name = self.agent_selection
        if self.terminations[name] or self.truncations[name]:
            if action is not None:
                raise ValueError("When an agent is done, its only valid action is None.")
            self._gone.add(name)
        elif not self._stalled:
            self._seating.step({name: action})
        self._cumulative_rewards[name], self._stalled = 0.0, False
        self._show()

    def _show(self, starting: bool = False) -> None:
        """An env must not start with a reward or an end, so those wait for the first step."""
        ledger, sums, collect = self._ledger, self._cumulative_rewards, self._seating.collect
        self.agents, ends = self._present(), {} if starting else ledger.ends
        self.rewards = paid = {name: 0.0 if starting else collect(name) for name in self.agents}
        self._cumulative_rewards = {name: sums.get(name, 0.0) + paid[name] for name in paid}
        self.terminations = {name: name in ends and ends[name][0] for name in self.agents}
        self.truncations = {name: name in ends and ends[name][1] for name in self.agents}
        self.infos = {name: ledger.info(name) for name in self.agents}
        ended = (name for name in self.agents if name in ends)
        self.agent_selection: Any = [*ended, *ledger.movers, *self.agents, *self._gone, None][0]


class _ParallelEnv(_Seated, ParallelEnv):  # type: ignore[misc]
    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._seating.reset(seed, options)
        self._gone.clear()
        observations, *_, infos = self._show(starting=True)
        return observations, infos

    def step(self, actions: Mapping[Any, Any]) -> tuple[Any, ...]:
        if not self.agents:
            raise RuntimeError("No game is under way. Call reset.")
        if not self._ledger.over:
            self._seating.step(actions)
        return self._show()

    def _show(self, starting: bool = False) -> tuple[Any, ...]:
        """The env's own tables, in which each open seat gets the sum of the steps just played."""
        ledger, present = self._ledger, self._present()
        tables = tuple(
            {name: value for name, value in table.items() if name not in self._seated}
            for table in ledger.tables
        )
        ends = {} if starting else ledger.ends
        observations, rewards, terminations, truncations, infos = tables
        for name in present:
            observations[name], infos[name] = ledger.look(name)
            terminations[name], truncations[name] = ends.get(name, (False, False))
        for name, owed in () if starting else ledger.owed.items():
            if name not in self._seated and (owed or name in present or name in rewards):
                rewards[name] = self._seating.collect(name)
        self._gone.update(ends.keys() & present)
        self.agents = [name for name in present if name not in ends]
        return tables
