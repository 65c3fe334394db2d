"""An agent for OpenSpiel's rl_environment loops."""

from typing import Any

import numpy as np
from open_spiel.python import rl_agent, rl_environment

from swap_agents.adapters.open_spiel.descriptions import Description
from swap_agents.adapters.open_spiel.playable import namer, open_spiel_game
from swap_agents.adapters.open_spiel.tensors import Tables, TensorCollector, TensorLookup
from swap_agents.agents.core import EnvId, checked_id
from swap_agents.agents.game_agent import GameAgent
from swap_agents.agents.growing_core import GrowingCore
from swap_agents.agents.host import Choice
from swap_agents.agents.observations import Sight, checked_reward
from swap_agents.agents.throws import Throws
from swap_agents.errors import GameError
from swap_agents.storage.state import Snapshot

_FIRST, _LAST = rl_environment.StepType.FIRST, rl_environment.StepType.LAST
_UNSEEN_END = (
    "To learn, the agent needs one more call of step, with the last time step. If several envs "
    "share the agent, give each its own env_id."
)


class OpenSpielAgent(GameAgent, rl_agent.AbstractAgent):  # type: ignore[misc]
    """An agent for rl_environment loops, in place of OpenSpiel's QLearner.

    Like QLearner, it needs a last call of step when an episode ends. The keywords after zero_sum
    go to the learner, as in make_learner; certify has no effect.

    Args:
        game: any source of a game, or the rl_environment.Environment. With num_actions it may be
            left out, and the agent then goes by its observations alone.
        seed: None draws one. Agents in different seats draw independently, even with one seed.
        num_actions: as for QLearner.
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

    Example:
        >>> import swap_agents as sa
        >>> agent = sa.OpenSpielAgent("kuhn_poker", player_id=0)
        >>> without_the_game = sa.OpenSpielAgent(player_id=0, num_actions=9)
    """

    KIND = "OpenSpielAgent"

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
        env, kind, observations = checked_id(env_id), time_step.step_type, time_step.observations
        legal = () if kind == _LAST else tuple(observations["legal_actions"][self.player_id])
        if self._throws is not None and not is_evaluation:
            self._watch_throw(self._throws, time_step, env)
        elif self._throws is not None:
            # A policy's queries have no step type, and come in any order.
            if stand_in := kind is not None and self._stand_in(env, starting=kind == _FIRST):
                return stand_in.step(time_step)
        elif not is_evaluation:
            self._count_reward(time_step, env, on_turn=len(legal) > 0)
        elif kind == _FIRST:
            self._core.end_evaluation(env)
        elif kind == _LAST:
            self._core.end_evaluation(env, time_step, self._reward(time_step))
        if not legal:
            return None

        node = None if self._description else self._find(observations, legal, env, is_evaluation)
        if node is None:
            position, odds = self._improvise(time_step, legal, env, is_evaluation)
        elif self._throws is not None and not is_evaluation:
            position, odds = self._throws.move(self._core, env, time_step)
        else:
            if not is_evaluation and not self._follows(node, env):
                self._drop_episode(env)
            given = self._guests_choice(time_step, legal, env, is_evaluation)
            position, odds = self._core.move_at(env, node, is_evaluation, given)
        spread = np.zeros(self._description.actions if self._description else self._actions)
        spread[list(legal)] = odds
        return rl_agent.StepOutput(action=legal[position], probs=spread)

    @property
    def reads_states(self) -> bool:
        """Whether it may need the serialized state in a time step."""
        if self._description is not None:
            return hasattr(self._outside_proposal, "action_probabilities")
        return self._lookup is not None and self._lookup.merges

    def _prepare(
        self, tables: Tables | None = None, actions: int = 0, paid_off_turn: bool = False
    ) -> None:
        self._tables, self._actions, self._paid_off_turn = tables or [], actions, paid_off_turn
        self._lookup = TensorLookup(self._tree, self._tables) if actions else None
        self._called_off_turn = False
        self._last_tensors: dict[EnvId, list[float]] = {}

    def _visitor(self) -> TensorCollector:
        return TensorCollector(self.player_id)

    def _take_visitor(self, visitor: TensorCollector, description: Description) -> None:
        self._prepare(visitor.tables, description.actions, visitor.paid_off_turn)

    def _improvise(
        self, time_step: Any, legal: tuple[int, ...], env: EnvId, evaluation: bool
    ) -> Choice:
        core, description, observations = self._core, self._description, time_step.observations
        assert isinstance(core, GrowingCore)
        assert description is not None
        legal, tensor = tuple(map(int, legal)), observations["info_state"][self.player_id]
        sight = Sight(np.asarray(tensor), legal)
        if not 0 <= min(legal) <= max(legal) < description.actions or not core.fits(sight):
            raise self._stranger(description.name or f"a game of {description.actions} actions")
        adviser = self._adviser(sight, tensor, lambda: self._state(observations, "A policy"))
        given = self._guests_choice(time_step, legal, env, evaluation)
        if evaluation:
            return given or core.evaluate(env, sight, adviser)
        if core.ends_seem_unseen(description.longest):
            self._warn_once(f"The agent has not seen any episode end. {_UNSEEN_END}")
        return core.decide(env, sight, adviser, given)

    def _reward(self, time_step: Any) -> float:
        rewards = time_step.rewards
        return 0.0 if rewards is None else checked_reward(rewards[self.player_id])

    def _count_reward(self, time_step: Any, env: EnvId, on_turn: bool) -> None:
        reward = self._reward(time_step)
        if time_step.step_type == _FIRST:
            self._drop_episode(env)
        self._core.pay(env, reward)
        if time_step.step_type != _LAST:
            self._called_off_turn |= not on_turn or "all_rewards" in time_step.observations
            return
        hidden = self._description.pays_off_turn if self._description else self._paid_off_turn
        if hidden and not self._called_off_turn and self._loss is None:
            self._warn_once(
                f"This game can pay player {self.player_id} on other players' turns. Call step on "
                "every time step, not only on the agent's own, or it misses those rewards."
            )
        self._core.end_training(env, time_step, self._loss)

    def _drop_episode(self, env: EnvId) -> None:
        """An episode that was never seen to end teaches nothing."""
        if self._core.abandon(env):
            self._warn_once(f"An episode ended unseen and was dropped. {_UNSEEN_END}")

    def _watch_throw(self, throws: Throws, time_step: Any, env: EnvId) -> None:
        """Read the last joint action, which a repeated game shows to all as one-hot blocks."""
        step_type, tensors = time_step.step_type, time_step.observations["info_state"]
        tensor = tensors[self.player_id]
        before, now = self._last_tensors.get(env, []), list(tensor)
        self._last_tensors[env] = now
        throws.attend_to(self._core, env)
        if self._core.last_sequence(env) and step_type != _FIRST and any(now):
            counts = [sequences - 1 for sequences in self.game.sequences]
            width = sum(counts)
            # An observation puts the newest block first, and an information state puts it last.
            newest_first = now[width:] == before[:-width]
            start = 0 if newest_first else (round(sum(now)) // len(counts) - 1) * width
            actions = []
            for count in counts:
                actions.append(now[start : start + count].index(1.0))
                start += count
            throws.learn(self._core, env, actions)
        elif self._core.abandon(env):
            self._warn_once(f"A throw ended unseen and was dropped. {_UNSEEN_END}")
        if step_type in (_FIRST, _LAST):
            throws.end(time_step if step_type == _LAST else None)

    def _find(
        self, observations: Any, legal: tuple[int, ...], env: EnvId, evaluation: bool
    ) -> int | None:
        """The information set, or None once the agent has turned to its observations."""
        if len(self._tree.states) == 1 and legal == self._tree.actions[0]:
            return 0
        assert self._lookup is not None
        tensor = observations["info_state"][self.player_id]
        nodes = self._lookup.find(tensor, legal, self._core.last_sequence(env, evaluation))
        if not nodes:
            raise self._stranger(self.game.name)
        if len(nodes) == 1 and not self._lookup.needs_state(len(tensor)):
            return nodes[0]
        source = open_spiel_game(self.game)
        free = self._loss is None and ("proposal" not in self._options or self._core.host)
        if free and not observations.get("serialized_state") and not self.certificate().rounds:
            self._grow(Description.of(source), self._live_options())
            return None
        state = self._state(observations, "Telling apart the states that these tensors merge")
        return self._tree.positions[namer(self.game, source)(state, self.player_id)]

    def _state(self, observations: Any, purpose: str) -> Any:
        text = observations.get("serialized_state")
        if not text:
            raise GameError(
                f"{purpose} needs the state. Make the environment with include_full_state=True, "
                "of which the agent reads only its own information state, or use OpenSpielBot."
            )
        return self._open().deserialize_state(text.partition("[State]\n")[2].removesuffix("\n"))

    def _stranger(self, game: str) -> GameError:
        return GameError(
            f"This time step is no state of player {self.player_id} in {game}. Make the agent and "
            "the environment from the same game."
        )

    def _record(self) -> Snapshot:
        return {
            **super()._record(),
            "tables": [] if self._description else self._tables,
            "distinct_actions": 0 if self._description else self._actions,
            "paid_off_turn": self._paid_off_turn,
            "called_off_turn": self._called_off_turn,
            "last_tensors": list(self._last_tensors.items()),
        }

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        super()._revive(record, options)
        actions = int(record["distinct_actions"])
        self._prepare(record["tables"], actions, bool(record["paid_off_turn"]))
        self._called_off_turn = bool(record["called_off_turn"])
        self._last_tensors = {checked_id(env): list(each) for env, each in record["last_tensors"]}
