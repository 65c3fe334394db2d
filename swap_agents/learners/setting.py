"""What a learner is told in advance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from swap_agents.games.game import Game
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.loss_sets import LossSet, game_losses


@dataclass(frozen=True)
class Setting:
    """A player's strategies, and what is known of its losses.

    Attributes:
        payoff_range: the most by which two strategies' losses can differ in one round.
        losses: builds the exact set of losses in a given unit, where that set is known.
        highest_payoff: infinite where it is not known.
    """

    polytope: SequencePolytope
    payoff_range: float
    losses: Callable[[float], LossSet] | None = None
    highest_payoff: float = math.inf

    @classmethod
    def of_player(cls, game: Game, player: int) -> "Setting":
        game.check_player(player)
        losses = partial(game_losses, game, int(player)) if game.players <= 2 else None
        highest = math.inf if game.highest_payoffs is None else float(game.highest_payoffs[player])
        return cls(game.polytopes[player], float(game.payoff_ranges[player]), losses, highest)
