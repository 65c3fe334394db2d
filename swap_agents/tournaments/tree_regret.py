"""Exact swap regret in a match on a small tree, from the policies that its players show."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.open_spiel.bots import AgentSeat, PolicyBot
from swap_agents.adapters.open_spiel.decisions import first_states, visit_decisions
from swap_agents.adapters.open_spiel.time_steps import own_view
from swap_agents.agents.frontends.game_agent import GameAgent
from swap_agents.games.game import Game
from swap_agents.games.mixture import pad
from swap_agents.measures.regret import RegretMeter

MOST_SEQUENCES = 2000
_EPSILON = 0.2  # QLearner's default.


class TreeRegret:
    """A player's loss rests on the others' policies, so every seat must show its own."""

    def __init__(self, game: Game, source: Any, players: Sequence[Any]) -> None:
        self._game, self._source, self._states = game, source, list[dict[str, Any]]()
        self._readers = [self._reader(seat, player) for seat, player in enumerate(players)]
        self._meters = [RegretMeter(polytope) for polytope in game.polytopes]

    def add_episode(self, announce: Callable[[int], None]) -> None:
        """Call before it starts."""
        strategies = []
        for seat, read in enumerate(self._readers if all(self._readers) else ()):
            announce(seat)
            try:
                strategies.append(read())
            except Exception:  # Many bots declare a policy that only their step can give.
                self._readers[seat] = None
                return
        for seat, meter in enumerate(self._meters if strategies else ()):
            meter.add(self._game.profile_loss(seat, pad(strategies)), strategies[seat])

    def regrets(self) -> list[float] | None:
        return [each.linear_swap_regret() for each in self._meters] if all(self._readers) else None

    def _reader(self, seat: int, player: Any) -> Any:
        tree = self._game.trees[seat]
        agent = player.agent if isinstance(player, AgentSeat) else player
        if isinstance(agent, GameAgent):
            return agent.strategy_reader(tree)
        if isinstance(agent, WatchedQLearner):
            return agent.strategy
        if isinstance(agent, PolicyBot):
            policy = agent.policy
            fixed = tree.polytope.uniform() if policy is None else tree.to_strategy(policy)
            return lambda: fixed
        if isinstance(player, AgentSeat) or not player.provides_policy():
            return None

        def read() -> Floats:
            self._states = self._states or first_states(self._game, self._source, self._source)
            states = self._states[seat].items()
            return tree.to_strategy({name: dict(player.get_policy(each)) for name, each in states})

        return read


class WatchedQLearner:
    """OpenSpiel's, with its default settings. Its policy changes only where it has just been."""

    def __init__(self, source: Any, seat: int, game: Game | None) -> None:
        from open_spiel.python.algorithms.tabular_qlearner import QLearner

        self._learner = QLearner(seat, source.num_distinct_actions())
        self._seat, self._game, self._source = seat, game, source
        self._behaviour: Floats | None = None
        self._touched: set[str] = set()

    def step(self, time_step: Any) -> Any:
        if self._behaviour is not None:
            self._touched.add(str(time_step.observations["info_state"][self._seat]))
        return self._learner.step(time_step)

    def strategy(self) -> Floats:
        """Looking draws from NumPy's global generator, so its state is put back."""
        assert self._game is not None
        tree = self._game.trees[self._seat]
        uniform = tree.polytope.uniform_behaviour()
        if self._behaviour is None:
            self._behaviour, self._views = uniform.copy(), self._views_by_tensor(self._game)
        draws = np.random.get_state()  # noqa: NPY002
        for key in self._touched:
            for node, view in self._views.get(key, {}).items():
                greedy = self._learner.step(view, is_evaluation=True).probs
                _, first, end = tree.polytope.spans[node]
                self._behaviour[first:end] = greedy[list(tree.actions[node])]
        np.random.set_state(draws)  # noqa: NPY002
        self._touched.clear()
        return tree.polytope.from_behaviour((1 - _EPSILON) * self._behaviour + _EPSILON * uniform)

    def _views_by_tensor(self, game: Game) -> dict[str, dict[int, Any]]:
        views: dict[str, dict[int, Any]] = {}
        positions = game.trees[self._seat].positions

        def visit(state: Any, player: int, name: str) -> None:
            if player == self._seat:
                view = own_view(state, player)
                key = str(view.observations["info_state"][player])
                views.setdefault(key, {})[positions[name]] = view

        visit_decisions(game, self._source, self._source, visit)
        return views
