"""Follows an AEC or Parallel env, however it reports its rewards and ends."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pettingzoo import AECEnv

from swap_agents.errors import GameError


class Ledger:
    """The accounts of one episode. It takes an AEC env's steps for agents that are done.

    Attributes:
        movers: the agents whose actions the next step needs.
        joined: those that the env has listed, in order.
        owed: for each agent that has joined or been paid, the rewards that nobody has collected.
        ends: termination and truncation, for each agent that is done.
        tables: what a Parallel env last returned.
    """

    def __init__(self, env: Any) -> None:
        self.env, self._in_turns = env, isinstance(env, AECEnv)
        self.movers: list[Any] = []
        self.over = True

    def reset(self, seed: int | None, options: Any) -> None:
        self.joined: dict[Any, None] = {}
        self.owed: dict[Any, float] = {}
        self.ends: dict[Any, tuple[bool, bool]] = {}
        self._seen: dict[Any, tuple[Any, Any]] = {}
        self._sums: dict[Any, float] = {}  # What last() ought to say.
        results = self.env.reset(seed=seed, options=options)
        self._read_turns() if self._in_turns else self._read(results[0], {}, {}, {}, results[1])

    def step(self, actions: Mapping[Any, Any]) -> None:
        if self._in_turns:
            self.env.step(actions[self.movers[0]])
            self._read_turns()
        else:
            self._read(*self.env.step(actions))

    def look(self, name: Any) -> tuple[Any, Any]:
        """An agent's observation and info: the latest that the env gave."""
        waiting = self._in_turns and name not in self.movers and name not in self.ends
        if waiting and name in self.env.agents:
            self._see(name, self.env.observe(name), self.info(name))
        return self._seen.get(name, (None, {}))

    def info(self, name: Any) -> Any:
        """In an AEC env, at no cost of an observation."""
        seen = self._seen.get(name, (None, {}))[1]
        return seen if name in self.movers or name in self.ends else self.env.infos.get(name, seen)

    def _read(self, *tables: Any) -> None:
        self.tables = observations, rewards, terminations, truncations, infos = tables
        live, self.movers = dict.fromkeys(self.env.agents), []
        self._pay(live, rewards)
        for name in self.owed:
            end = bool(terminations.get(name)), bool(truncations.get(name))
            if name in live and name in observations and not any(end):
                self.movers.append(name)
            elif name in self.ends:
                continue
            elif any(end):
                self.ends[name] = end
            self._see(name, observations.get(name), infos.get(name, {}))
        self._close_if_over(live)

    def _read_turns(self) -> None:
        """Each attribute is read once, as that is slow through an env's wrappers."""
        env, self.movers = self.env, []
        live, rewards = env.agents, env.rewards
        self._pay(live, rewards)
        for _ in range(1000 + len(live)):
            if all(name in self.ends and self._is_done(name) for name in live):
                break
            name = env.agent_selection
            observation, reward, terminated, truncated, info = env.last()
            done, expected = terminated or truncated, self._sums.pop(name, 0.0)
            if not (done and name in self.ends):
                self._see(name, observation, info)
                self._compare(reward, expected)
            if not done:
                self.movers = [name]
                break
            self.ends.setdefault(name, (bool(terminated), bool(truncated)))
            before = dict(rewards)
            env.step(None)
            live, rewards = env.agents, env.rewards
            # Some envs leave the last move's rewards standing, which is not to pay them again.
            self._pay(live, {} if rewards.items() <= before.items() else rewards)
        else:
            raise GameError(f"The env keeps selecting {name!r}, which is done, and never moves on.")
        self._close_if_over(live)

    def _is_done(self, name: Any) -> bool:
        return bool(self.env.terminations[name] or self.env.truncations[name])

    def _compare(self, reward: Any, expected: float) -> None:
        if reward != expected and not np.isclose(reward, expected, rtol=1e-4, atol=1e-4):
            warnings.warn(
                "The reward in this env's last() is not the sum of what its rewards table paid. "
                "The table is used. Check that the env pays what you intend.",
                stacklevel=1,
            )

    def _pay(self, live: Iterable[Any], rewards: Mapping[Any, Any]) -> None:
        for name in live:
            self.joined[name], self.owed[name] = None, self.owed.get(name, 0.0)
        for name, reward in rewards.items():
            if reward:
                for table in (self.owed, self._sums):
                    table[name] = table.get(name, 0.0) + np.asarray(reward).item()

    def _see(self, name: Any, observation: Any, info: Any) -> None:
        earlier = self._seen.get(name, (None, {}))[0]
        self._seen[name] = earlier if observation is None else observation, info

    def _close_if_over(self, live: Iterable[Any]) -> None:
        self.over = not self.movers and all(name in self.ends for name in live)
        if self.over:  # Some envs drop an agent without a word.
            self.ends = dict.fromkeys(self.owed, (True, False)) | self.ends
