"""Time steps for an rl_agent that is not called by its own rl_environment loop."""

import contextlib
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation
from open_spiel.python.rl_environment import StepType, TimeStep

from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, silenced
from swap_agents.adapters.open_spiel.tensors import tensor_reader
from swap_agents.errors import keywords_of


def array_reader(game: Any, reader: str, size: int) -> Callable[[Any, int], Any]:
    """Gives what this method of a state does, as an array. A game in C++ needs no list for it."""
    kind = INFO_STATE_OBS_TYPE if reader == "information_state_tensor" else None
    observer: Any = None
    if type(game).__module__.partition(".")[0] == "pyspiel":
        # It reads the first state, which some games refuse if chance moves there.
        with contextlib.suppress(*OPEN_SPIEL_ERRORS), silenced():
            observer = make_observation(game, kind)
    direct = observer is not None and np.size(observer.tensor) == size
    pack = struct.Struct(f"{size}f").pack_into

    def read(state: Any, player: int) -> Any:
        if direct:
            observer.set_from(state, player)
            return observer.tensor.copy()
        tensor = np.empty(size, np.float32)
        pack(tensor.data, 0, *getattr(state, reader)(player))  # Far quicker than np.array.
        return tensor

    return read


def own_view(state: Any, seat: int, with_state: bool = False) -> Any:
    """A time step that shows one player its own observation, and no reward."""
    tensors, legal = ([list[Any]() for _ in range(state.num_players())] for _ in range(2))
    tensors[seat] = getattr(state, tensor_reader(state.get_game()))(seat)
    legal[seat] = state.legal_actions(seat)
    observations = {
        "info_state": tensors,
        "legal_actions": legal,
        "current_player": state.current_player(),
        "all_rewards": True,  # Those on the others' turns are passed on too.
        "serialized_state": f"[State]\n{state.serialize()}\n" if with_state else [],
    }
    return TimeStep(observations, None, None, StepType.MID)


class OpenSpielGuest:
    """Calls an rl_agent on its own turns only, with all its rewards since the last.

    Its other argument and its attributes are those of PettingZooGuest.
    """

    def __init__(self, agent: Any, seat: int, env_id: str | None = None) -> None:
        self._agent, self._seat = agent, seat
        keywords, open_ended = keywords_of(agent.step)
        self._options = {"env_id": env_id} if env_id and "env_id" in keywords else {}
        self.concurrent = bool(self._options)
        self.evaluates = open_ended or "is_evaluation" in keywords
        self._unfinished: Any = None  # The last time step of an episode of training.

    @staticmethod
    def takes(proposal: Any) -> bool:
        return callable(getattr(proposal, "step", None)) and not isinstance(proposal, pyspiel.Bot)

    def ask(self, shown: Any, reward: float | None, evaluation: bool) -> tuple[Any, Any]:
        """Its action, and its probabilities if it gives any. The first reward is None."""
        kind = StepType.FIRST if reward is None else StepType.MID
        if not evaluation:
            if reward is None and self._unfinished is not None:  # Or QLearner would break.
                self.tell_end(self._unfinished, 0.0, evaluation)
            self._unfinished = shown
        output = self._step(shown, reward, kind, evaluation)
        return getattr(output, "action", output), getattr(output, "probs", None)

    def tell_end(self, shown: Any, reward: float, evaluation: bool) -> None:
        self._unfinished = self._unfinished if evaluation else None
        self._step(shown, reward, StepType.LAST, evaluation)

    def abandon(self) -> None:
        """The first time step of the next episode tells it."""

    def _step(self, shown: Any, reward: float | None, kind: Any, evaluation: bool) -> Any:
        rewards = discounts = None
        if reward is not None:
            players = len(shown.observations["info_state"])
            rewards = list(shown.rewards or [0.0] * players)
            rewards[self._seat] = reward
            onward = shown.discounts or [1.0] * players
            discounts = [0.0] * players if kind == StepType.LAST else onward
        time_step = TimeStep(shown.observations, rewards, discounts, kind)
        options = self._options | ({"is_evaluation": True} if evaluation else {})
        return self._agent.step(time_step, **options)
