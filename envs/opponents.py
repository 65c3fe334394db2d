"""The other seats of a single-seat env: policies, bots and agents of either framework."""

import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np

from swap_agents.adapters.open_spiel.bots import as_bot
from swap_agents.adapters.open_spiel.export import probabilities_at
from swap_agents.adapters.open_spiel.policies import as_mapping, follows_history, policy_for
from swap_agents.adapters.petting_zoo.guests import Stepper
from swap_agents.envs.simulator import Simulator
from swap_agents.games.player import Policy, checked_probabilities


class Opponents:
    def __init__(self, simulator: Simulator, player: int, given: Any) -> None:
        self._simulator, game = simulator, simulator.game
        self._tables: dict[int, Policy] = {}
        self._policies: dict[int, Any] = {}  # Those that must see a repeated game's history.
        self._bots: dict[int, Any] = {}
        self._steppers: dict[int, Stepper] = {}
        self._owed = np.zeros(game.players)
        for seat, tree in enumerate(game.trees):
            other = None if given is None or seat == player else policy_for(seat, given)
            if other is None:
                self._tables[seat] = tree.to_policy(tree.polytope.uniform())
            elif hasattr(other, "predict"):
                self._steppers[seat] = Stepper(other, simulator.action_space(), uuid.uuid4().hex)
            elif hasattr(other, "step") and not hasattr(other, "action_probabilities"):
                self._bots[seat] = as_bot(other, simulator.source, seat)
            elif simulator.repeated and follows_history(other):
                self._policies[seat] = other
            else:
                self._tables[seat] = tree.to_policy(tree.to_strategy(as_mapping(game, seat, other)))

    def start(self) -> None:
        self._owed[:] = 0.0
        for stepper in self._steppers.values():
            stepper.abandon()
        for bot in self._bots.values():
            bot.restart()

    def choose(self, seat: int, random: np.random.Generator) -> int:
        simulator = self._simulator
        if seat in self._bots:
            return simulator.checked(seat, self._bots[seat].step(simulator.state))
        if seat in self._steppers:
            return simulator.checked(seat, self._show(seat, over=False))
        if seat in self._policies:
            legal = tuple(simulator.legal_actions(seat))
            given = probabilities_at(self._policies[seat], simulator.state, seat)
            entry = dict(zip(legal, checked_probabilities("a throw", legal, given), strict=True))
        else:
            entry = self._tables[seat][simulator.state_name(seat)]
        return int(random.choice(list(entry), p=list(entry.values())))

    def play(self, actions: Mapping[int, int]) -> list[float]:
        """As Simulator.play, and tells the live opponents what came of it."""
        state = self._simulator.state
        for seat, bot in self._bots.items():
            if (mover := state.current_player()) in actions and mover != seat:
                bot.inform_action(state, mover, actions[mover])
        rewards = self._simulator.play(actions)
        self._owed += rewards
        if state.is_terminal():
            for seat in self._steppers:
                self._show(seat, over=True)
            for bot in self._bots.values():
                if hasattr(bot, "inform_result"):
                    bot.inform_result(state)
        return rewards

    def _show(self, seat: int, over: bool) -> Any:
        reward, self._owed[seat] = float(self._owed[seat]), 0.0
        seen, info = self._simulator.observe(seat), self._simulator.info(seat)
        return self._steppers[seat].step(seen, reward, over, False, info)
