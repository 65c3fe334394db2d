"""The paper's response step in a game: the inner game to solve, and how well."""

import math
from typing import Any, Literal, get_args

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.errors import check_choice
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.budget import ROUNDING, Budgeted
from swap_agents.learners.approachability.inner_game import InnerGame, Response
from swap_agents.learners.interface import Certificate
from swap_agents.learners.loss_sets import polar_losses
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Saved, Snapshot, keyed, tally

# The inner solver aims for the lesser slack for this long.
_ITERATIONS = 50
# It goes on this long when the budget is at stake, and then hands over to the LP.
_MOST_ITERATIONS = 2000
# Estimates get room for three standard deviations of their noise.
_NOISE_ROOM = 9

LossSetName = Literal["game", "polar"]


class ResponseStep(Budgeted):
    """Finds strategies that keep the residual U within its budget.

    Losses are held in units of half the payoff range, as the paper normalises them.
    The options are those of make_learner.

    Attributes:
        extremes: the least and the most that the last exact loss was on the polytope.
    """

    SAVED = Budgeted.SAVED | keyed(Saved("radius", 0), tally("rounds"))
    SAVED |= keyed(Saved("widest_set", choices=("game", "seen", "polar")))
    SAVED |= keyed(Saved("declared", optional=True), "_polar")

    def __init__(
        self, setting: Setting, *, loss_set: str = "game", preconditioned: bool = True, **inner: Any
    ) -> None:
        check_choice("loss_set", loss_set, get_args(LossSetName))
        self.rounds = 0
        self._open_budget(**inner)
        self.coordinates = Coordinates(setting.polytope, preconditioned)
        self.unit = setting.payoff_range / 2 or 1.0
        self.radius = setting.payoff_range / 2 / self.unit
        self.widest_set = loss_set
        self._polar: InnerGame | None = None
        self.declared: InnerGame | None = None
        if loss_set == "game" and setting.losses is not None:
            self.declared = InnerGame(self.coordinates, setting.losses(self.unit))

    def restore(self, saved: Snapshot) -> None:
        if saved["polar"] is not None:
            self.radius = float(saved["radius"])
            self._polar_game()
        super().restore(saved)

    def longest_kappa(self) -> float:
        return self.radius * self.coordinates.loss_norm * self.coordinates.strategy_norm

    def has_room(self, norm: float) -> bool:
        """Whether U, now of this norm, stays within the budget however the next round goes."""
        return bool((norm + 2 * self.longest_kappa()) ** 2 <= self._next_budget() * (1 + 1e-15))

    def respond(
        self, residual: Floats, squares: tuple[float, float], game: InnerGame | None = None
    ) -> Response:
        """Solve an inner game, by default one whose loss set holds every loss to be expected.

        Args:
            squares: the squared norm of U, and the sum of the squared norms of its steps.
        """
        game = game or self.declared or self._polar_game()
        if game is self._polar:
            self.widest_set = "polar"
        if self.exact and (response := game.solve_exactly(residual)):
            return response
        wanted, needed = self._slacks(*squares)
        response = game.iterate(residual, wanted, _ITERATIONS)
        if response.excess > needed:
            response = game.iterate(residual, needed, _MOST_ITERATIONS)
        if response.excess > needed + self.rounding():
            response = game.solve_exactly(residual) or response
        return response

    def end_round(self, loss: Floats, strategy: Floats, estimated: bool) -> float:
        """Extend the budget, and return the norm of the round's kappa."""
        projected, played = self.coordinates.of_loss(loss), self.coordinates.of_strategy(strategy)
        squared = float(projected @ projected) * float(played @ played)
        self.budget = self._next_budget() + (_NOISE_ROOM * squared if estimated else 0.0)
        self.rounds += 1
        self.estimated |= estimated
        if not estimated:
            least, most = self.extremes = self.coordinates.polytope.loss_range(loss)
            radius = (most - least) / 2
            if radius > self.radius and radius > self.radius + ROUNDING * np.abs(loss).max():
                self.give_up_premise()
                self.widen(max(radius, 1.1 * self.radius))
        return math.sqrt(squared)

    def audit(self, squared_norm: float) -> None:
        if self._overspent(squared_norm):
            self.budget = squared_norm
            self.give_up_premise()

    def give_up_premise(self) -> None:
        self._premise_holds = False
        self.declared = None

    def widen(self, radius: float) -> None:
        if radius > self.radius:
            before, self.radius = self.longest_kappa(), radius
            if self.estimated:  # The past rounds had this radius too, though none had shown it.
                self.budget += 4 * self.rounds * (self.longest_kappa() ** 2 - before**2)
            self._polar = None

    def grow(self, polytope: SequencePolytope) -> None:
        self.coordinates = Coordinates(polytope, self.coordinates.preconditioned)
        self._polar = self.declared = None

    def rounding(self) -> float:
        return ROUNDING * self.budget

    def certify(self, norm: float) -> Certificate:
        per_round = self.unit / max(self.rounds, 1)
        factor = per_round * self.coordinates.deviation_norm
        bounds = self._certify(norm * factor, norm * per_round, self.widest_set, factor)
        return bounds.within(2 * self.radius * self.unit)

    def _polar_game(self) -> InnerGame:
        if self._polar is None:
            losses = polar_losses(self.coordinates.polytope, self.radius)
            self._polar = InnerGame(self.coordinates, losses)
        return self._polar
