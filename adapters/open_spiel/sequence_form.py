"""OpenSpiel games to sequence form."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import pyspiel

from swap_agents.adapters.builder import GameBuilder, Limits
from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason, silenced
from swap_agents.adapters.open_spiel.recipes import load_string
from swap_agents.errors import GameError
from swap_agents.games.game import Game

_BAND = 64
_CHANCE = int(pyspiel.PlayerId.CHANCE)
_SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)

# A state, each player's last sequence on the way to it, and the probability that chance gave it.
_Node = tuple[Any, tuple[int, ...], float]
# Called with the state, a player who moves there, and the name of its information state.
Visitor = Callable[[Any, int, str], None]


def from_open_spiel(source: Any, limits: Limits, visit: Visitor | None = None) -> Game:
    """Walk a pyspiel.Game once. The visitor sees each decision of each player."""
    name = str(source).removesuffix("()")
    kind = source.get_type()
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise GameError(
            f"{name} has sampled chance: it draws outcomes without listing their probabilities, "
            "so its payoffs cannot be computed."
        )
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise GameError(f"{name} is a mean-field game, with no finite set of players.")
    walk = _Walk(source, GameBuilder(name, source.num_players(), limits), visit)
    try:
        with silenced():
            walk.run()
    except GameError as error:
        if "imperfect recall" in str(error) and not kind.provides_information_state_string:
            raise GameError(
                f"{error} The game declares no information states, so its observations stand in "
                "for them. For a repeated_game, set recall to num_repetitions."
            ) from None
        raise
    except OPEN_SPIEL_ERRORS as error:
        if not (kind.provides_information_state_string or kind.provides_observation_string):
            raise GameError(
                f"{name} declares no information state string or observation string, which a "
                f"tree needs to name its states ({reason(error)})."
            ) from error
        raise GameError(f"OpenSpiel failed while playing {name}: {reason(error)}") from error
    return walk.builder.build(load_string(source), source)


def state_namer(source: Any) -> Callable[[Any, int], str]:
    """The function that names a player's information state, as OpenSpiel's policies do."""
    kind = source.get_type()
    if kind.provides_observation_string and not kind.provides_information_state_string:
        return lambda state, player: str(state.observation_string(player))
    return lambda state, player: str(state.information_state_string(player))


class _Walk:
    """Depth first, one band of depths at a time.

    A state carries its history, so an endless game should meet a limit near its root, where
    states are cheap to copy.
    """

    def __init__(self, source: Any, builder: GameBuilder, visit: Visitor | None) -> None:
        self.builder = builder
        self._source = source
        self._players = source.num_players()
        self._name_state = state_namer(source)
        self._visit = visit

    def run(self) -> None:
        root = (self._source.new_initial_state(), (0,) * self._players, 1.0)
        waiting: deque[tuple[Iterator[_Node], int]] = deque([(iter([root]), 1)])
        while waiting:
            siblings, depth = waiting[-1]
            for state, sequences, chance in siblings:
                if state.is_terminal():
                    self.builder.terminal(sequences, chance, state.returns())
                    continue
                count, children = self._expand(state, sequences, chance)
                self.builder.announce_children(count, depth)
                (waiting.append if depth % _BAND else waiting.appendleft)((children, depth + 1))
                break
            else:
                waiting.pop()

    def _expand(
        self, state: Any, sequences: tuple[int, ...], chance: float
    ) -> tuple[int, Iterator[_Node]]:
        """The number of children, and a generator that makes them when their turn comes."""
        player = state.current_player()
        if player == _CHANCE:
            outcomes = state.chance_outcomes()
            self.builder.check_chance([probability for _, probability in outcomes])
            return len(outcomes), (
                (state.child(action), sequences, chance * probability)
                for action, probability in outcomes
            )
        if player == _SIMULTANEOUS:
            moves = [
                self._moves(state, mover, sequences[mover])
                or [(pyspiel.INVALID_ACTION, sequences[mover])]
                for mover in range(self._players)
            ]
            return math.prod(map(len, moves)), _joint_children(state, moves, chance)
        own = self._moves(state, player, sequences[player])
        if not own:
            raise GameError(f"{self._source} leaves player {player} with no legal action.")
        return len(own), (
            (state.child(action), (*sequences[:player], sequence, *sequences[player + 1 :]), chance)
            for action, sequence in own
        )

    def _moves(self, state: Any, player: int, parent: int) -> list[tuple[int, int]]:
        """The player's legal actions, each with its sequence."""
        actions = tuple(state.legal_actions(player))
        if not actions:
            return []
        name = self._name_state(state, player)
        first = self.builder.decision(player, name, parent, actions)
        if self._visit is not None:
            self._visit(state, player, name)
        return list(zip(actions, itertools.count(first)))


def _joint_children(
    state: Any, moves: list[list[tuple[int, int]]], chance: float
) -> Iterator[_Node]:
    for joint in itertools.product(*moves):
        actions, sequences = zip(*joint, strict=True)
        child = state.clone()
        child.apply_actions(list(actions))
        yield child, sequences, chance
