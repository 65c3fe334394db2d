"""An agent for OpenSpiel's rl_environment loops."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from open_spiel.python import rl_agent, rl_environment

from swap_agents.adapters.open_spiel.export import probabilities_at
from swap_agents.agents.episodes import EnvId, Turn
from swap_agents.agents.frontends.game_agent import GameAgent
from swap_agents.agents.observations import Sight, checked_reward
from swap_agents.errors import GameError

_FIRST, _LAST = rl_environment.StepType.FIRST, rl_environment.StepType.LAST


class OpenSpielAgent(GameAgent, rl_agent.AbstractAgent):  # type: ignore[misc]
    """An agent for rl_environment loops, in place of OpenSpiel's QLearner.

    Like QLearner, it needs a last call of step when an episode ends. The keywords after zero_sum
    go to the learner, as in make_learner; certify has no effect.

    Args:
        game: any source of a game, or the rl_environment.Environment. With num_actions it may be
            left out, and the agent then goes by its observations alone.
        seed: None draws one. Agents in different seats draw independently, even with one seed.
        num_actions: as for QLearner.
        round: what the guard counts as one, as for PettingZooAgent. Given the game, "auto" means a
            throw of a repeated_game, and an episode of any other. With "episode" the agent plans
            over a whole repeated_game, which it then learns from observations.
        max_sequences: the size of the guard's tree (2,000). A game within it is kept whole.
        method: "guarded", the paper's unguarded "response", or another learner. They work within
            the tree, and "polynomial" starts afresh whenever that grows.
        proposal: what to play unless the guard objects, such as a live rl_agent.
        opponents: as for set_opponents.
        exploration: in round t, explore with probability exploration / t^(1/3). By default it is
            0.25 for the guarded method, and 0.5 for the others. The guard adds up to 0.5, in
            proportion to the rounds that it has overruled.
        zero_sum: as for load_game.

    Attributes:
        loss: minus the return of the latest round of training, or None before the first.
        round: "episode" or "step", or "auto" until that is decided.

    Example:
        >>> import swap_agents as sa
        >>> agent = sa.OpenSpielAgent("kuhn_poker", player_id=0)
        >>> without_the_game = sa.OpenSpielAgent(player_id=0, num_actions=9)
    """

    KIND = "OpenSpielAgent"
    _READS_TENSORS = True
    _UNSEEN_END = (
        "An episode ended unseen. To learn, the agent needs one more call of step, with the last "
        "time step. If several envs share the agent, give each its own env_id."
    )

    _called_off_turn = False

    def step(
        self, time_step: rl_environment.TimeStep, is_evaluation: bool = False, *, env_id: EnvId = 0
    ) -> rl_agent.StepOutput | None:
        """Act on a time step, and learn when it is the last.

        Args:
            is_evaluation: the agent does not explore, and its learning state stays as it is.
            env_id: a number or text, under which each env that shares the agent has its episode.

        Returns:
            The action and its probabilities on the agent's turn. Otherwise None.

        Example:
            >>> import swap_agents as sa
            >>> from open_spiel.python.rl_environment import Environment
            >>> env = Environment("tic_tac_toe")
            >>> sa.OpenSpielAgent(env.game, 0).step(env.reset()).action in range(9)
            True
        """
        turn = _TimeStepTurn(self, time_step)
        try:
            choice = self._answer(env_id, turn, is_evaluation)
        except _MergedError:
            if not self._turn_to_observations():
                raise
            choice = self._answer(env_id, turn, is_evaluation)
        if self.description.pays_off_turn and not is_evaluation:
            self._check_off_turn_rewards(turn, time_step)
        if choice is None:
            return None
        spread = np.zeros(self.description.actions)
        spread[list(turn.actions)] = choice[1]
        return rl_agent.StepOutput(action=turn.actions[choice[0]], probs=spread)

    def _check_off_turn_rewards(self, turn: Turn, time_step: Any) -> None:
        if not turn.last:
            self._called_off_turn |= not turn.moving or "all_rewards" in time_step.observations
        elif not self._called_off_turn and self._core.tree_learner.exploring:
            self._warn_once(
                f"This game can pay player {self.seat} on other players' turns. Call step on "
                "every time step, not only on the agent's own, or it misses those rewards."
            )


class _MergedError(GameError):
    """The state is needed, and the time step does not hold it."""


class _TimeStepTurn(Turn):
    def __init__(self, agent: OpenSpielAgent, time_step: Any) -> None:
        self._agent, self._step, kind = agent, time_step, time_step.step_type
        self.first, self.last, self.query = kind == _FIRST, kind == _LAST, kind is None
        if not self.last:
            self.actions = tuple(map(int, time_step.observations["legal_actions"][agent.seat]))
            self.moving = len(self.actions) > 0

    def reward(self, paid: float) -> float:
        rewards = self._step.rewards
        return 0.0 if rewards is None else checked_reward(rewards[self._agent.seat])

    def sight(self) -> Sight:
        return self._agent.sight_of(np.asarray(self._tensor()), self.actions)

    def shown(self) -> Any:
        return self._step

    def advice(self, proposal: Any) -> Any:
        if hasattr(proposal, "action_probabilities"):
            return probabilities_at(proposal, self._state("A policy", GameError), self._agent.seat)
        return proposal(self._tensor(), list(self.actions))

    def node(self, last: int) -> int:
        agent = self._agent
        if agent.game.trees[agent.seat].actions == (self.actions,):
            return 0
        tensor = self._tensor()
        if not (nodes := agent.lookup.find(tensor, self.actions, last)):
            raise agent.stranger()
        if len(nodes) == 1 and not agent.lookup.needs_state(len(tensor)):
            return nodes[0]
        state = self._state("Telling apart the states that these tensors merge", _MergedError)
        return agent.node_of(state, self.actions)

    def throw(self, before: Sequence[float]) -> tuple[Sequence[float], Sequence[int] | None]:
        """A repeated game shows the last joint action to all, as one-hot blocks."""
        now, actions = list(self._tensor()), []
        if not any(now):
            return now, None
        counts = [sequences - 1 for sequences in self._agent.game.sequences]
        width = sum(counts)
        # An observation puts the newest block first, and an information state puts it last.
        start = (
            0 if now[width:] == before[:-width] else (round(sum(now)) // len(counts) - 1) * width
        )
        for count in counts if before else ():
            actions.append(now[start : start + count].index(1.0))
            start += count
        return now, actions or None

    def _tensor(self) -> Any:
        return self._step.observations["info_state"][self._agent.seat]

    def _state(self, purpose: str, error: type[GameError]) -> Any:
        if not (text := self._step.observations.get("serialized_state")):
            raise error(
                f"{purpose} needs the state. Make the environment with include_full_state=True, "
                "of which the agent reads only its own information state, or use OpenSpielBot."
            )
        state = text.partition("[State]\n")[2].removesuffix("\n")
        return self._agent.open_game().deserialize_state(state)
