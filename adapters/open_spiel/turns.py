"""A turn as OpenSpiel gives it: a time step for an rl_agent, and a state for a bot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from open_spiel.python.rl_environment import StepType

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.observations import Sight, checked_reward
from swap_agents.adapters.open_spiel.export import probabilities_at
from swap_agents.adapters.open_spiel.sequence_form import state_namer
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.time_steps import own_view
from swap_agents.adapters.open_spiel.views import View
from swap_agents.adapters.turns import Turn
from swap_agents.errors import GameError
from swap_agents.games.player import PlayerTree

_FIRST, _LAST = StepType.FIRST, StepType.LAST


class MergedError(GameError):
    """The state is needed, and the time step does not hold it."""


class TimeStepTurn(Turn):
    def __init__(self, view: View, time_step: Any) -> None:
        self._view, self._step, kind = view, time_step, time_step.step_type
        self.first, self.last, self.query = kind == _FIRST, kind == _LAST, kind is None
        if not self.last:
            self.actions = tuple(map(int, time_step.observations["legal_actions"][view.seat]))
            self.moving = len(self.actions) > 0

    def reward(self, paid: float) -> float:
        rewards = self._step.rewards
        return 0.0 if rewards is None else checked_reward(rewards[self._view.seat])

    def sight(self) -> Sight:
        return self._view.sight_of(np.asarray(self._tensor()), self.actions)

    def shown(self) -> Any:
        return self._step

    def advice(self, proposal: Any) -> Any:
        if hasattr(proposal, "action_probabilities"):
            return probabilities_at(proposal, self._state("A policy", GameError), self._view.seat)
        return proposal(self._tensor(), list(self.actions))

    def node(self, last: int) -> int:
        view = self._view
        if view.game.trees[view.seat].actions == (self.actions,):
            return 0
        tensor = self._tensor()
        if not (nodes := view.lookup.find(tensor, self.actions, last)):
            raise view.stranger()
        if len(nodes) == 1 and not view.lookup.needs_state(len(tensor)):
            return nodes[0]
        state = self._state("Telling apart the states that these tensors merge", MergedError)
        return view.node_of(state, self.actions)

    def throw(self, before: Sequence[float]) -> tuple[Sequence[float], Sequence[int] | None]:
        """A repeated game shows the last joint action to all, as one-hot blocks."""
        now, actions = list(self._tensor()), []
        if not any(now):
            return now, None
        counts = [sequences - 1 for sequences in self._view.game.sequences]
        width = sum(counts)
        # An observation puts the newest block first, and an information state puts it last.
        newest = 0 if now[width:] == before[:-width] else round(sum(now)) // len(counts) - 1
        start = newest * width
        for count in counts if before else ():
            actions.append(now[start : start + count].index(1.0))
            start += count
        return now, actions or None

    def _tensor(self) -> Any:
        return self._step.observations["info_state"][self._view.seat]

    def _state(self, purpose: str, error: type[GameError]) -> Any:
        if not (text := self._step.observations.get("serialized_state")):
            raise error(
                f"{purpose} needs the state. Make the environment with include_full_state=True, "
                "of which the agent reads only its own information state, or use OpenSpielBot."
            )
        state = text.partition("[State]\n")[2].removesuffix("\n")
        return self._view.open().deserialize_state(state)


class StateTurn(Turn):
    """Of a state it reads only the agent's own information state and return."""

    def __init__(self, view: View, state: Any, total: float | None = None) -> None:
        """The total is the return of a game that has ended, whose state may be unknown."""
        self._view, self._state, self._total = view, state, total
        self.last = total is not None
        self.actions = () if self.last else tuple(state.legal_actions(view.seat))
        self.moving = len(self.actions) > 0
        self.first = self.moving and not state.move_number()

    def reward(self, paid: float) -> float:
        total = self._total if self.last else self._view.return_so_far(self._state)
        return checked_reward(total) - paid

    def sight(self) -> Sight:
        return self._view.sight_of(self._view.observe(self._state), self.actions)

    def shown(self) -> Any:
        """A live learner must be shown some last time step, even if the bot was not."""
        return own_view(self._state or self._view.open().new_initial_state(), self._view.seat)

    def advice(self, proposal: Any) -> Any:
        state, seat = self._state, self._view.seat
        if hasattr(proposal, "action_probabilities"):
            return probabilities_at(proposal, state, seat)
        return proposal(state_namer(state.get_game())(state, seat), list(self.actions))

    def node(self, last: int) -> int:
        return self._view.node_of(self._state, self.actions)

    def throw(self, before: Sequence[float]) -> tuple[Sequence[float], Sequence[int] | None]:
        state = self._state
        number = state.move_number() if state else -1
        follows = list(before) == [number - 1]
        return [number], state.history()[-self._view.game.players :] if follows else None


def survey(view: View) -> tuple[PlayerTree, list[Turn]] | None:
    """The player's tree with a turn at each information state, if the game can be loaded."""
    turns: dict[str, Turn] = {}

    def visit(state: Any, player: int, name: str) -> None:
        if player == view.seat and name not in turns:
            turns[name] = StateTurn(view, state.clone())

    known = view.source or view.description.text or view.loaded
    if (game := tree_if_within(view.open(), Limits(), visit) if known else None) is None:
        return None
    view.loaded = view.loaded or game
    own = view.game.trees[view.seat]
    # The one state of a payoff table has a name of ours.
    return own, [*turns.values()] if len(turns) == 1 else [turns[name] for name in own.states]
