"""An agent for OpenSpiel's rl_environment loops."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from open_spiel.python import rl_agent, rl_environment

from swap_agents.adapters.loading import GameSource
from swap_agents.adapters.open_spiel_tensors import Tables, TensorCollector, TensorLookup
from swap_agents.adapters.playable import is_repeated, load_playable, namer, open_spiel_game
from swap_agents.agents.episodes import EXPLORATION
from swap_agents.agents.game_agent import GameAgent
from swap_agents.errors import GameError, check_count
from swap_agents.storage.state import Snapshot

_FIRST, _LAST = rl_environment.StepType.FIRST, rl_environment.StepType.LAST


class OpenSpielAgent(GameAgent, rl_agent.AbstractAgent):  # type: ignore[misc]
    """A drop-in for OpenSpiel's QLearner. Like it, it needs a last step when an episode ends.

    Args:
        game: any source of a game, or the rl_environment.Environment.
        method: "guarded", the paper's unguarded "response", or a baseline.
        proposal: what the guarded learner plays while its budget allows; see docs/agents.md.
        opponents: as for set_opponents.
        exploration: in episode t, explore with probability exploration / t^(1/3).
        options: the method's own.
    """

    KIND = "OpenSpielAgent"

    def __init__(
        self,
        game: GameSource,
        player_id: int,
        seed: int = 0,
        *,
        method: str = "guarded",
        proposal: Any = None,
        opponents: Any = None,
        exploration: float = EXPLORATION,
        **options: Any,
    ) -> None:
        check_count("player_id", player_id, least=0)
        collector = TensorCollector(player_id)
        source = game.game if isinstance(game, rl_environment.Environment) else game
        loaded, played = load_playable(source, collector)
        options.update(seed=seed, method=method, proposal=proposal, exploration=exploration)
        self._set_up(loaded, player_id, is_repeated(played), options)
        self._equip(collector.tables, played.num_distinct_actions(), collector.paid_off_turn)
        self.set_opponents(opponents)

    def step(self, time_step: Any, is_evaluation: bool = False) -> Any:
        """A StepOutput on the agent's turn, and None on other turns and at the end.

        With is_evaluation the agent does not explore, and its learning state stays as it is.
        """
        observations = time_step.observations
        last = time_step.step_type == _LAST
        legal = () if last else observations["legal_actions"][self.player_id]
        if is_evaluation:
            if last or time_step.step_type == _FIRST:
                self._evaluated = 0
        elif self._repeated:
            self._watch_throw(observations["info_state"][self.player_id], time_step.step_type)
        else:
            self._count_reward(time_step, on_turn=len(legal) > 0)
        if len(legal) == 0:
            return None

        if is_evaluation:
            node = self._find(observations, legal, self._evaluated)
            action, probabilities, self._evaluated = self._act(node, evaluation=True)
        else:
            node = self._find(observations, legal, self._path[-1] if self._path else 0)
            if not self._follows(node):
                self._drop_episode()
            action, probabilities, sequence = self._act(node, evaluation=False)
            self._path.append(sequence)
        spread = np.zeros(self._distinct_actions)
        spread[list(self._tree.actions[node])] = probabilities
        return rl_agent.StepOutput(action=action, probs=spread)

    def _equip(self, tables: Tables, distinct_actions: int, paid_off_turn: bool) -> None:
        self._tables, self._lookup = tables, TensorLookup(self._tree, tables)
        self._distinct_actions, self._paid_off_turn = distinct_actions, paid_off_turn
        self._total = 0.0
        self._called_off_turn = False
        self._last_tensor: list[float] = []
        self._evaluated = 0

    def _count_reward(self, time_step: Any, on_turn: bool) -> None:
        if time_step.step_type == _FIRST:
            self._drop_episode()
        if time_step.rewards is not None:
            self._total += time_step.rewards[self.player_id]
        if time_step.step_type != _LAST:
            self._called_off_turn |= not on_turn
            return
        if self._paid_off_turn and not self._called_off_turn and self._loss is None:
            self._warn_once(
                f"{self.game.name} pays player {self.player_id} on other players' turns. Call "
                "step on every time step, not only on the agent's own, or it misses those rewards."
            )
        total, self._total = self._total, 0.0
        self._finish_episode(total)

    def _drop_episode(self) -> None:
        """An episode that was never seen to end teaches nothing."""
        if self._path:
            self._warn_once(
                "An episode ended unseen and was dropped. To learn, the agent needs one more "
                "call of step with the last time step."
            )
        self._path, self._total = [], 0.0

    def _watch_throw(self, tensor: Sequence[float], step_type: Any) -> None:
        """Read the last joint action, which a repeated game shows to all as one-hot blocks."""
        before, now = self._last_tensor, list(tensor)
        self._last_tensor = now
        if self._path and step_type != _FIRST:
            counts = [sequences - 1 for sequences in self.game.sequences]
            width = sum(counts)
            # An observation puts the newest block first, and an information state puts it last.
            start = (
                0
                if now[width:] == before[:-width]
                else (round(sum(now)) // len(counts) - 1) * width
            )
            actions = []
            for count in counts:
                actions.append(now[start : start + count].index(1.0))
                start += count
            self._finish_throw(actions)
        self._path = []

    def _find(self, observations: Any, legal: Sequence[int], last: int) -> int:
        if len(self._tree.states) == 1 and tuple(legal) == self._tree.actions[0]:
            return 0
        tensor = observations["info_state"][self.player_id]
        nodes = self._lookup.find(tensor, legal, last)
        if not nodes:
            raise GameError(
                f"This time step is no state of player {self.player_id} in {self.game.name}. "
                "Make the agent and the environment from the same game."
            )
        if len(nodes) == 1 and not self._lookup.needs_state(len(tensor)):
            return nodes[0]
        text = observations.get("serialized_state")
        if not text:
            raise GameError(
                f"The tensors of {self.game.name} merge information states that the agent's own "
                "history cannot tell apart. Make the environment with include_full_state=True, "
                "of which the agent reads only its own information state, or use OpenSpielBot."
            )
        source = open_spiel_game(self.game)
        state = source.deserialize_state(text.partition("[State]\n")[2].removesuffix("\n"))
        return self._tree.positions[namer(self.game, source)(state, self.player_id)]

    def _record(self) -> Snapshot:
        return {
            **super()._record(),
            "tables": self._tables,
            "distinct_actions": self._distinct_actions,
            "paid_off_turn": self._paid_off_turn,
            "called_off_turn": self._called_off_turn,
            "total": self._total,
            "last_tensor": self._last_tensor,
        }

    def _revive(self, record: Snapshot, proposal: Any) -> None:
        super()._revive(record, proposal)
        self._equip(
            record["tables"], int(record["distinct_actions"]), bool(record["paid_off_turn"])
        )
        self._called_off_turn = bool(record["called_off_turn"])
        self._total = float(record["total"])
        self._last_tensor = list(record["last_tensor"])
