"""An agent for OpenSpiel's rl_environment loops."""

from typing import Any

import numpy as np
from open_spiel.python import rl_agent, rl_environment

from swap_agents.adapters.open_spiel.turns import MergedError, TimeStepTurn
from swap_agents.adapters.turns import Turn
from swap_agents.agents.episodes import EnvId
from swap_agents.agents.frontends.game_agent import GameAgent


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
        use_rules: where the tree is whole, model the others from the game's rules. False gives the
            agent that learns from rewards alone, also in a repeated_game.
        method: "guarded", the paper's unguarded "response", or another learner. They work within
            the tree, and "polynomial" starts afresh whenever that grows.
        proposal: what to play unless the guard objects, such as a live rl_agent.
        opponents: as for set_opponents.
        exploration: in round t, explore with probability exploration / t^(1/3). By default it is
            0.25 for the guarded method, 0.1 if that plays a model of the others, and 0.5 for other
            methods. The agent adds to it while the guard is busy, or self-play has stalled.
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
        turn = TimeStepTurn(self._view, time_step)
        try:
            choice = self._answer(env_id, turn, is_evaluation)
        except MergedError:
            if not self._turn_to_observations():
                raise
            return self.step(time_step, is_evaluation, env_id=env_id)
        if self._view.description.pays_off_turn and not is_evaluation:
            self._check_off_turn_rewards(turn, time_step)
        if choice is None:
            return None
        spread = np.zeros(self._view.description.actions)
        spread.put(turn.actions, choice[1])
        return rl_agent.StepOutput(action=turn.actions[choice[0]], probs=spread)

    def _check_off_turn_rewards(self, turn: Turn, time_step: Any) -> None:
        if not turn.last:
            self._called_off_turn |= not turn.moving or "all_rewards" in time_step.observations
        elif not self._called_off_turn and self._core.tree_learner.exploring:
            self._warn_once(
                f"This game can pay player {self.seat} on other players' turns. Call step on "
                "every time step, not only on the agent's own, or it misses those rewards."
            )
