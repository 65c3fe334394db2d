"""An explicit game tree as a pyspiel.Game, so that agents, envs and exports can play it."""

from functools import partial
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel.walk import CHANCE
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, Decision, GameTree, Terminal


class TreeGame(pyspiel.Game):  # type: ignore[misc]
    """Its tensor marks the information state of the player to move, and is 0 for the others."""

    def __init__(self, game: Game, tree: GameTree) -> None:
        payoffs = np.array([node.payoffs for node in tree.nodes if isinstance(node, Terminal)])
        sums, kinds = payoffs.sum(axis=1), pyspiel.GameType
        utility, total = kinds.Utility.GENERAL_SUM, None
        if np.ptp(sums) == 0:
            total = float(sums[0])
            utility = kinds.Utility.CONSTANT_SUM if total else kinds.Utility.ZERO_SUM
        depths = [0] * len(tree.nodes)
        for number, children in enumerate(tree.children):
            for child in children:
                depths[child] = depths[number] + 1

        def widest(kind: type[Chance | Decision]) -> int:
            nodes = zip(tree.nodes, tree.children, strict=True)
            return max((len(below) for node, below in nodes if isinstance(node, kind)), default=1)

        description = kinds(
            short_name="swap_agents_tree",
            long_name=game.name,
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=utility,
            reward_model=kinds.RewardModel.TERMINAL,
            max_num_players=tree.players,
            min_num_players=tree.players,
            provides_information_state_string=True,
            provides_information_state_tensor=True,
            provides_observation_string=True,
            provides_observation_tensor=True,
        )
        sizes = pyspiel.GameInfo(
            num_distinct_actions=widest(Decision),
            max_chance_outcomes=widest(Chance),
            num_players=tree.players,
            min_utility=float(payoffs.min()),
            max_utility=float(payoffs.max()),
            utility_sum=total,
            max_game_length=max(depths),
        )
        super().__init__(description, sizes, {})
        self.loaded, self._shared = game, _Shared(tree)
        self.recipe = partial(TreeGame, game, tree)

    def __str__(self) -> str:
        return self.loaded.name

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe, ()

    def new_initial_state(self) -> "_State":
        return _State(self, self._shared)

    def make_py_observer(self, kind: Any = None, parameters: Any = None) -> "_Observer":
        return _Observer(self.loaded)


class _Shared:
    """OpenSpiel clones a state by deep copy, which must leave the tree out."""

    def __init__(self, tree: GameTree) -> None:
        self.tree = tree

    def __deepcopy__(self, memo: Any) -> "_Shared":
        return self


class _State(pyspiel.State):  # type: ignore[misc]
    def __init__(self, game: TreeGame, shared: _Shared) -> None:
        super().__init__(game)
        self._shared, self._number = shared, 0

    def node(self) -> Any:
        return self._shared.tree.nodes[self._number]

    def current_player(self) -> int:
        node = self.node()
        if isinstance(node, Decision):
            return node.player
        return CHANCE if isinstance(node, Chance) else int(pyspiel.PlayerId.TERMINAL)

    def is_terminal(self) -> bool:
        return isinstance(self.node(), Terminal)

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(self.node().probabilities))

    def returns(self) -> list[float]:
        return list(self.node().payoffs) if self.is_terminal() else [0.0] * self.num_players()

    def _legal_actions(self, player: int) -> list[int]:
        return list(range(len(self.node().labels)))

    def _apply_action(self, action: int) -> None:
        children = self._shared.tree.children[self._number]
        if not 0 <= action < len(children):
            raise ValueError(f"Action {action} is not among 0 to {len(children) - 1}.")
        self._number = children[action]

    def _action_to_string(self, player: int, action: int) -> str:
        labels = getattr(self.node(), "labels", ())
        return str(labels[action] if action < len(labels) and labels[action] else action)

    def __str__(self) -> str:
        tree, number, moves = self._shared.tree, 0, []
        for action in self.history():
            moves.append(f"{getattr(tree.nodes[number], 'labels', ())[action]}({action})")
            number = tree.children[number][action]
        return " ".join(moves)


class _Observer:
    def __init__(self, game: Game) -> None:
        self._trees = game.trees
        self.tensor = np.zeros(max(1, *(len(tree.states) for tree in game.trees)), np.float32)
        self.dict = {"information_state": self.tensor}

    def set_from(self, state: _State, player: int) -> None:
        self.tensor[:] = 0
        if state.current_player() == player:
            self.tensor[self._trees[player].positions[state.node().state]] = 1

    def string_from(self, state: _State, player: int) -> str:
        return str(state.node().state) if state.current_player() == player else ""
