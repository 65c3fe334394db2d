"""Random PettingZoo envs, with the habits that real ones have. Each keeps its own count."""

from collections import Counter

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv

NAMES = ["a", "b", "c", "d"]
HABITS = ["reports_twice", "no_last_observation", "drops_unflagged", "pays_the_dead", "lists_early"]


class _Random:
    """In each episode, each agent joins and ends at random times. Anyone may be paid at any step.

    Attributes:
        episodes, paid: by name, the episodes that it has joined and all its rewards.
    """

    metadata, render_mode, possible_agents = {"name": "random"}, None, NAMES
    seen, moves = spaces.Box(0, 1, (3,)), spaces.Discrete(3)

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.habits = {habit for habit in HABITS if self.random.random() < 0.5}
        self.episodes, self.paid = Counter(), Counter()

    def observation_space(self, agent):
        return self.seen

    def action_space(self, agent):
        return self.moves

    def observation(self):
        return np.eye(3, dtype=np.float32)[self.time % 3]

    def begin(self):
        joins = self.random.choice([0, 0, 0, 1, 3], len(NAMES))
        joins[self.random.integers(len(NAMES))] = 0
        self.joins = dict(zip(NAMES, joins.tolist(), strict=True))
        self.lasts = {name: time + self.random.integers(1, 8) for name, time in self.joins.items()}
        self.time, self.agents, self.dead = 0, [], []
        self.admit()

    def admit(self):
        new = [name for name in NAMES if self.joins[name] == self.time]
        self.episodes.update(new)
        self.agents += new
        return new

    def pay(self, names):
        rewards = {name: float(self.random.integers(-2, 4)) for name in names}
        self.paid.update(rewards)
        return rewards


class RandomParallel(_Random, ParallelEnv):
    def reset(self, seed=None, options=None):
        self.begin()
        return {name: self.observation() for name in self.agents}, {
            name: {} for name in self.agents
        }

    def step(self, actions):
        assert actions.keys() == set(self.agents)
        assert all(map(self.moves.contains, actions.values()))
        self.time += 1
        habits, before = self.habits, list(self.dead)
        rewards = self.pay(self.agents + before * ("pays_the_dead" in habits))
        ending = [name for name in self.agents if self.lasts[name] == self.time]
        self.agents = [name for name in self.agents if name not in ending]
        self.dead += ending
        self.admit()
        flagged = ending * ("drops_unflagged" not in habits) + before * ("reports_twice" in habits)
        listed = NAMES if "lists_early" in habits else self.agents + flagged
        shown = self.agents if "no_last_observation" in habits else listed
        return (
            {name: self.observation() for name in shown},
            dict.fromkeys(listed, 0.0) | rewards,
            {name: name in flagged and name != "c" for name in listed},
            {name: name in flagged and name == "c" for name in listed},
            {name: {} for name in shown},
        )


class RandomTurns(_Random, AECEnv):
    def reset(self, seed=None, options=None):
        self.rewards, self._cumulative_rewards, self.infos = {}, {}, {}
        self.terminations, self.truncations = {}, {}
        self.begin()
        self.select()

    def admit(self):
        for name in super().admit():
            self.rewards[name] = self._cumulative_rewards[name] = 0.0
            self.terminations[name], self.truncations[name], self.infos[name] = False, False, {}

    def is_done(self, name):
        return self.terminations[name] or self.truncations[name]

    def select(self):
        """An agent that is done may have to wait for its last turn."""
        if self.agents:
            self.agent_selection = self.agents[self.random.integers(len(self.agents))]

    def observe(self, agent):
        hidden = self.is_done(agent) and "no_last_observation" in self.habits
        return None if hidden else self.observation()

    def step(self, action):
        mover = self.agent_selection
        self._cumulative_rewards[mover] = 0.0
        self._clear_rewards()
        if self.is_done(mover):
            assert action is None
            if mover in self.dead or "reports_twice" not in self.habits:
                self.remove(mover)
            self.dead.append(mover)
        else:
            assert self.moves.contains(action)
            self.move()
        self.select()

    def move(self):
        self.time += 1
        ending = [name for name in self.agents if self.lasts[name] == self.time]
        for name in ending * ("drops_unflagged" in self.habits):
            self.remove(name)
        generous = "pays_the_dead" in self.habits
        self.rewards |= self.pay(
            [name for name in self.agents if generous or not self.is_done(name)]
        )
        self._accumulate_rewards()
        for name in set(ending) & set(self.agents):
            (self.truncations if name == "c" else self.terminations)[name] = True
        self.admit()

    def remove(self, name):
        self.agents.remove(name)
        tables = self.terminations, self.truncations, self.infos
        for table in (self.rewards, self._cumulative_rewards, *tables):
            del table[name]
