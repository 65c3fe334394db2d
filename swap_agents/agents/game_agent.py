"""What the agents that know their game share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from swap_agents.adapters.open_spiel_export import tabular_policy
from swap_agents.adapters.playable import load_playable
from swap_agents.adapters.policies import as_mapping, opponent_strategies
from swap_agents.agents.agent import OUTSIDE, Agent
from swap_agents.agents.episodes import EpisodeLearner
from swap_agents.agents.throw_proposal import MOST_JOINT_ACTIONS, ThrowProposal
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, pad
from swap_agents.games.player import Policy
from swap_agents.games.records import (
    finite_array,
    game_from_record,
    game_record,
    matched,
    same_game,
)
from swap_agents.learners.methods import plug_in
from swap_agents.learners.proposals import FixedProposal, OutsideProposal
from swap_agents.learners.setting import Setting
from swap_agents.numerics import Floats
from swap_agents.storage.state import Snapshot

_FIXED = "fixed"


class GameAgent(Agent):
    """
    Attributes:
        game: the game of one round. For a repeated_game, that is the stage game.
    """

    def _set_up(self, game: Game, player_id: int, repeated: bool, options: dict[str, Any]) -> None:
        setting = Setting.of_player(game, player_id)
        self.game, self.player_id, self._repeated = game, int(player_id), repeated
        self._tree = game.trees[player_id]
        self._options = {name: value for name, value in options.items() if value is not None}
        options = dict(self._options)
        if "proposal" in options:
            given = options["proposal"]
            options["proposal"] = plug_in(self._tree, as_mapping(game, player_id, given))
            if isinstance(options["proposal"], OutsideProposal):
                self._options["proposal"], self._outside_proposal = OUTSIDE, given
            elif isinstance(options["proposal"], FixedProposal):
                self._options["proposal"] = _FIXED
        self._forecaster: ThrowProposal | None = None
        guarded_by_default = options["method"] == "guarded" and "proposal" not in options
        if repeated and guarded_by_default and game.terminals <= MOST_JOINT_ACTIONS:
            options["proposal"] = self._forecaster = ThrowProposal(game, self.player_id)
        uniform = Mixture.uniform(game).profiles[0]
        loss = game.profile_loss(self.player_id, uniform)
        prior = -float(loss @ uniform[player_id, : len(loss)])
        self._core = EpisodeLearner(setting, self.player_id, prior, **options)
        self._core.set_exploring(not repeated)
        self._loss: Floats | None = None
        self._path: list[int] = []

    def policy(self, kind: str = "current") -> Policy:
        """A map from each of the agent's information states to {action: probability}.

        Args:
            kind: "current" is what evaluation plays, "training" is that with exploration mixed
                in, and "average" is the mean of the current strategies over all rounds.
        """
        return self._tree.to_policy(self._core.strategy(kind))

    def set_opponents(self, policies: Any) -> None:
        """Learn from the exact loss against these policies, until told others.

        Args:
            policies: an OpenSpiel policy for all players, or a list or dict that gives each other
                player's policy under its number. None returns to learning from rewards.
        """
        if policies is not None and self._repeated:
            raise ValueError("In a repeated_game the agent already sees the others' actions.")
        self._loss = None if policies is None else self._loss_against(policies)
        if not self._path:
            self._core.set_exploring(self._loss is None and not self._repeated)

    def _loss_against(self, policies: Any) -> Floats:
        strategies = opponent_strategies(self.game, self.player_id, policies)
        return self.game.profile_loss(self.player_id, pad(strategies))

    def _act(self, node: int, evaluation: bool) -> tuple[int, list[float], int]:
        """The action, the legal actions' probabilities, and the sequence that it makes."""
        actions = self._tree.actions[node]
        position, probabilities = self._core.choose(node, len(actions), evaluation)
        return actions[position], probabilities, int(self._tree.polytope.starts[node]) + position

    def _follows(self, node: int) -> bool:
        """Whether an information set continues the episode under way, if there is one."""
        return not self._path or self._tree.polytope.parents[node] == self._path[-1]

    def _finish_episode(self, total: float) -> None:
        path, self._path = self._path, []
        if self._loss is not None:
            self._core.finish_with_loss(self._loss)
        elif not path or self._tree.polytope.parents[self._node_of(path[0])] == 0:
            self._core.finish(path, total)  # An episode joined midway gives no fair estimate.

    def _node_of(self, sequence: int) -> int:
        return int(np.searchsorted(self._tree.polytope.starts, sequence, side="right")) - 1

    def _finish_throw(self, actions: Sequence[int]) -> None:
        """Learn from the exact loss of one throw of a repeated game."""
        if self._forecaster is not None:
            self._forecaster.note(actions)
        profile = np.zeros((self.game.players, max(self.game.sequences)))
        for player, action in enumerate(actions):
            profile[player, action + 1] = 1.0
        self._core.finish_with_loss(self.game.profile_loss(self.player_id, profile))

    def _record(self) -> Snapshot:
        return {
            "game": game_record(self.game),
            "player": self.player_id,
            "repeated": self._repeated,
            "options": self._options,
            "core": self._core.snapshot(),
            "loss": self._loss,
            "path": list(self._path),
        }

    def _revive(self, record: Snapshot, proposal: Any) -> None:
        game, player = game_from_record(record["game"]), record["player"]
        options = dict(record["options"])
        if options.get("proposal") == OUTSIDE:
            options["proposal"] = proposal
        elif options.get("proposal") == _FIXED:  # The snapshot holds its real behaviour.
            options["proposal"] = game.trees[player].to_policy(game.polytopes[player].uniform())
        self._set_up(game, player, bool(record["repeated"]), options)
        self._core.restore(record["core"])
        sequences = self._tree.polytope.sequences
        self._loss = None if record["loss"] is None else finite_array(record["loss"], (sequences,))
        self._path = [range(1, sequences)[sequence - 1] for sequence in record["path"]]

    def _match(self, game: Any, file: str) -> None:
        self.game = matched(self.game, load_playable(game)[0], file)


def policy_view(agents: GameAgent | Iterable[GameAgent], kind: str = "current") -> Any:
    """The agents' policies, as they are now, in one OpenSpiel TabularPolicy for nash_conv.

    Seats with no agent play uniformly. For a repeated_game, the policy is for the stage game.

    Args:
        kind: as in an agent's policy method.
    """
    seated = [agents] if isinstance(agents, Agent) else list(agents)
    if not seated or not all(isinstance(agent, GameAgent) for agent in seated):
        raise ValueError("policy_view takes one or more OpenSpielAgent or OpenSpielBot objects.")
    game = seated[0].game
    if not all(same_game(game, agent.game) for agent in seated):
        raise ValueError("The agents play different games.")
    if len({agent.player_id for agent in seated}) < len(seated):
        raise ValueError("Two of the agents have the same seat.")
    policies = Mixture.uniform(game).policies(game)[0]
    for agent in seated:
        policies[agent.player_id] = agent.policy(kind)
    return tabular_policy(game, policies)
