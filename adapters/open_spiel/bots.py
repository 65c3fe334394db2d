"""Policies and rl_agents as bots, for loops that hold the state itself."""

import random
from typing import Any

import pyspiel

from swap_agents.adapters.open_spiel.playable import is_repeated
from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest, own_view
from swap_agents.adapters.open_spiel.walk import Namer
from swap_agents.games.player import Policy


def as_bot(player: Any, game: Any, seat: int) -> Any:
    if isinstance(player, pyspiel.Bot):
        return player
    if not OpenSpielGuest.takes(player):
        raise TypeError(f"it gave a {type(player).__name__}, not a pyspiel.Bot or an rl_agent")
    return AgentSeat(player, game, seat)


class AgentSeat:
    """Shows an rl_agent its own observation, and all its rewards since it last moved.

    A caller that keeps the accounts itself passes earned, the agent's return so far.
    """

    def __init__(self, agent: Any, game: Any, seat: int, env_id: str | None = None) -> None:
        self.agent, self._seat, self._repeated = agent, seat, is_repeated(game)
        self._guest = OpenSpielGuest(agent, seat, env_id)
        self.restart()

    def restart(self) -> None:
        self._paid: float | None = None

    def inform_action(self, state: Any, mover: int, action: int) -> None:
        """An rl_agent learns of moves only through its observations."""

    def step(self, state: Any, earned: float | None = None) -> Any:
        reward = None if self._paid is None else self._reward(state, earned)
        self._paid = self._paid or 0.0
        return self._guest.ask(self._view(state), reward, evaluation=False)[0]

    def inform_result(self, state: Any, earned: float | None = None) -> None:
        # QLearner breaks if told the end of a game that it sat out. Our agents count it.
        if self._paid is not None or hasattr(self.agent, "certificate"):
            self._guest.tell_end(self._view(state), self._reward(state, earned), evaluation=False)

    def _view(self, state: Any) -> Any:
        return own_view(state, self._seat, with_state=getattr(self.agent, "reads_states", False))

    def _reward(self, state: Any, earned: float | None) -> Any:
        if earned is None and self._repeated:  # Its returns take time in proportion to its length.
            return state.rewards()[self._seat]
        paid = self._paid or 0.0
        self._paid = state.returns()[self._seat] if earned is None else earned
        return self._paid - paid


class PolicyBot(pyspiel.Bot):  # type: ignore[misc]
    """Plays a table of policies by the states' names. With no table it plays uniformly."""

    def __init__(self, policy: Policy | None, seat: int, name_of: Namer, seed: int) -> None:
        super().__init__()
        self.policy, self._seat, self._name_of = policy, seat, name_of
        self._random = random.Random(seed)
        self._uniform = pyspiel.make_uniform_random_bot(seat, seed)

    def step(self, state: Any) -> int:
        if self.policy is None:
            return int(self._uniform.step(state))
        entry = self.policy[self._name_of(state, self._seat)]
        return self._random.choices(list(entry), list(entry.values()))[0]
