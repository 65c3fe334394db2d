"""OpenSpiel's own CFR+ and EFR, run so that their play can be measured like ours."""

import time
from typing import Any

import pyspiel
from open_spiel.python.algorithms import efr

from swap_agents._support.numerics import Floats
from swap_agents.adapters.open_spiel.export import key_owners
from swap_agents.adapters.open_spiel.playable import as_turn_based, open_spiel_game
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, pad
from swap_agents.solving.methods.players import Players
from swap_agents.solving.methods.self_play import SelfPlay

CFR_PLUS, EFR = "OpenSpiel cfr+", "OpenSpiel efr"


class _TheirPlayers(Players):
    def __init__(self, game: Game, name: str) -> None:
        super().__init__(game, alternating=name == CFR_PLUS)
        source = open_spiel_game(game)
        target = as_turn_based(source)
        self._owners = key_owners(
            game, source, target, lambda state, player: state.information_state_string(player)
        )
        started = time.perf_counter()
        # Twice-informed partial sequences are EFR's strongest deviations of polynomial number.
        self._solver: Any = (
            pyspiel.CFRPlusSolver(target) if name == CFR_PLUS else efr.EFRSolver(target, "tips")
        )
        self.seconds = time.perf_counter() - started
        self._name = name
        self.weight_power = int(name == CFR_PLUS)
        self.round_cost = 1e6
        self.profile = Mixture.uniform(game).profiles[0]

    def play(self, played: Floats) -> None:
        for record in played:
            record[:] = self.profile
            started = time.perf_counter()
            self._solver.evaluate_and_update_policy()
            self.seconds += time.perf_counter() - started
            current = self._solver.current_policy()
            read = current.get_state_policy if self._name == CFR_PLUS else current.to_dict().get
            policies: list[dict[str, Any]] = [{} for _ in self._game.trees]
            for key, owners in self._owners.items():
                for player, state in owners:
                    policies[player][state] = read(key)
            trees = zip(self._game.trees, policies, strict=True)
            self.profile = pad([tree.to_strategy(policy) for tree, policy in trees])


class OpenSpielSolver(SelfPlay):
    """Its time leaves out the conversion of policies."""

    def __init__(self, game: Game, name: str) -> None:
        self._theirs = _TheirPlayers(game, name)
        super().__init__(game, name, {}, players=self._theirs)

    def advance(self, rounds: int) -> None:
        super().advance(rounds)
        self.learning_seconds = self._theirs.seconds
