"""The response step, and the budget that the paper's theorem sets for the residual U."""

import math
from typing import ClassVar

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.errors import check_choice
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.budget import Tolerance, granted_excess
from swap_agents.learners.approachability.inner_game import InnerGame, Response
from swap_agents.learners.approachability.inner_program import solve_exactly
from swap_agents.learners.interface import Certificate
from swap_agents.learners.loss_sets import polar_losses
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, tally

# The inner solver aims for an excess of this share of the mean squared step, for this long.
_SLACK_SHARE = 0.25
_ITERATIONS = 50
# It goes on this long when the budget is at stake, and then hands over to the LP.
_MOST_ITERATIONS = 2000
_ROUNDING = 1e-9
# Estimates get room for three standard deviations of their noise.
_NOISE_ROOM = 9

OPTIONS = ("loss_set", "preconditioned", "inner_solver", "inner_tolerance")


class ResponseStep(Stateful):
    """Finds strategies that keep the norm of U within 2 B sqrt(rounds). B bounds one kappa's norm.

    Losses are held in units of half the payoff range, as the paper normalises them.

    Args:
        loss_set: "game" prepares for the losses that the other players can cause, and "polar"
            for every loss within the payoff range, as the paper does.
        preconditioned: measure distance in John's position rather than in sequence form.
        inner_solver: "iterative", or "lp" for an exact equilibrium of each inner game.
        inner_tolerance: the epsilon of the paper's approximate algorithm, or a function of the
            round. The iterative solver may stop at that excess on U / rounds, and the budget grows.
    """

    SAVED: ClassVar[Keys] = {
        "radius": Saved("radius", 0),
        "budget": Saved("budget", 0),
        "rounds": tally("rounds"),
        "estimated": Saved("estimated"),
        "widest_set": Saved("widest_set", choices=("game", "seen", "polar")),
        "premise_holds": Saved("_premise_holds"),
        "declared": Saved("declared", optional=True),
        "polar": Saved("_polar"),
    }

    def __init__(
        self,
        setting: Setting,
        *,
        loss_set: str = "game",
        preconditioned: bool = True,
        inner_solver: str = "iterative",
        inner_tolerance: Tolerance = 0.0,
    ) -> None:
        check_choice("loss_set", loss_set, ("game", "polar"))
        check_choice("inner_solver", inner_solver, ("iterative", "lp"))
        granted_excess(inner_tolerance, 0)
        self.exact = inner_solver == "lp"
        self._tolerance: Tolerance = 0.0 if self.exact else inner_tolerance
        self.coordinates = Coordinates(setting.polytope, preconditioned)
        self.unit = setting.payoff_range / 2 or 1.0
        self.radius = setting.payoff_range / 2 / self.unit
        self.budget = 0.0  # What the squared norm of U may be by now.
        self.rounds = 0
        self.estimated = False
        self.widest_set = loss_set
        self._premise_holds = True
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
        """B."""
        return self.radius * self.coordinates.loss_norm * self.coordinates.strategy_norm

    def has_room(self, norm: float) -> bool:
        """Whether U, now of this norm, stays within the budget however the next round goes."""
        return bool((norm + 2 * self.longest_kappa()) ** 2 <= self._next_budget() * (1 + 1e-15))

    def respond(
        self,
        residual: Floats,
        squared_norm: float,
        squared_steps: float,
        game: InnerGame | None = None,
    ) -> Response:
        """Solve an inner game, by default one whose loss set holds every loss to be expected."""
        game = game or self.declared or self._polar_game()
        if game is self._polar:
            self.widest_set = "polar"
        if self.exact and (response := solve_exactly(game, residual)):
            return response
        granted = granted_excess(self._tolerance, self.rounds)
        needed = max(0.0, self.budget - squared_norm) / 2 + granted
        if self.estimated:  # The budget then holds only in expectation, so no round must meet it.
            needed += self.longest_kappa() ** 2
        wanted = _SLACK_SHARE * squared_steps / max(self.rounds, 1) + granted
        response = game.iterate(residual, min(wanted, needed), _ITERATIONS)
        if response.excess > needed:
            response = game.iterate(residual, needed, _MOST_ITERATIONS)
        if response.excess > needed + self.rounding():
            response = solve_exactly(game, residual) or response
        return response

    def end_round(self, loss: Floats, strategy: Floats, estimated: bool) -> float:
        """Extend the budget, and return the norm of the round's kappa."""
        projected, played = self.coordinates.of_loss(loss), self.coordinates.of_strategy(strategy)
        squared = float(projected @ projected) * float(played @ played)
        self.budget = self._next_budget() + (_NOISE_ROOM * squared if estimated else 0.0)
        self.rounds += 1
        self.estimated |= estimated
        if not estimated:
            polytope = self.coordinates.polytope
            radius = -(polytope.least_loss(loss) + polytope.least_loss(-loss)) / 2
            if radius > self.radius + _ROUNDING * np.abs(loss).max():
                self.give_up_premise()
                self.widen(max(radius, 1.1 * self.radius))
        return math.sqrt(squared)

    def audit(self, squared_norm: float) -> None:
        """Only a loss from outside the declared set can take U past the budget."""
        if not self.estimated and squared_norm > self.budget + self.rounding():
            self.budget = squared_norm
            self.give_up_premise()

    def audit_response(self, residual: Floats, loss: Floats, strategy: Floats) -> None:
        """Notice at once a loss that does more harm than any of the declared set could."""
        if self.declared is not None:
            coordinates, declared = self.coordinates, self.declared.losses
            pull = residual @ coordinates.of_strategy(strategy)
            harms = coordinates.to_directions(pull[np.newaxis])[0]
            most = -declared.adversary.least_loss(-(declared.generators @ harms))
            if harms @ loss > most + 1e-6 * (abs(most) + np.abs(harms) @ np.abs(loss)):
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
        return _ROUNDING * self.budget

    def certify(self, norm: float) -> Certificate:
        per_round = self.unit / max(self.rounds, 1)
        factor = per_round * self.coordinates.deviation_norm
        promised = self._premise_holds and not self.estimated
        return Certificate(
            rounds=self.rounds,
            linear_swap_regret=norm * factor,
            profile_swap_distance=None if self.estimated else norm * per_round,
            loss_set=None if self.estimated else self.widest_set,
            worst_case_bound=math.sqrt(self.budget) * factor if promised else None,
            estimated=self.estimated,
        ).within(2 * self.radius * self.unit)

    def _polar_game(self) -> InnerGame:
        if self._polar is None:
            losses = polar_losses(self.coordinates.polytope, self.radius)
            self._polar = InnerGame(self.coordinates, losses)
        return self._polar

    def _next_budget(self) -> float:
        granted = granted_excess(self._tolerance, self.rounds) if self._tolerance else 0.0
        return self.budget + 4 * self.longest_kappa() ** 2 + 2 * granted
