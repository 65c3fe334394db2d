"""The learner of "Swap Regret Minimization Through Response-Based Approachability"."""

import math

import numpy as np

from swap_agents.errors import check_amount, check_choice
from swap_agents.games.game import Game
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.learners.debt import Debt
from swap_agents.learners.inner_game import InnerGame, Response
from swap_agents.learners.inner_program import solve_exactly
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.learners.loss_sets import LossSet, SeenLosses, game_losses, polar_losses
from swap_agents.numerics import Floats

# The inner solver aims for an excess of this share of the mean squared step, for this long.
_SLACK_SHARE = 0.25
_ITERATIONS = 50
# It goes on this long when the theorem's bound is at stake, and then hands over to the LP.
_MOST_ITERATIONS = 2000
_ROUNDING = 1e-9


class ResponseLearner(Learner):
    """Keeps the norm of its debt U within 2 B sqrt(rounds), where B bounds the norm of one kappa.

    Losses are held in units of half the player's payoff range, as the paper normalises them.

    Args:
        loss_set: "game" prepares for the losses that the other players can cause, and "polar"
            for every loss within the payoff range, as the paper does.
        preconditioned: measure distance in John's position rather than in sequence form.
        inner_solver: "iterative", or "lp" for an exact equilibrium of each inner game.
        inner_tolerance: the epsilon of the paper's approximate algorithm. It lets the iterative
            solver stop at that excess in the inner game on U / rounds, and loosens the bound.
    """

    def __init__(
        self,
        game: Game,
        player: int,
        *,
        loss_set: str = "game",
        preconditioned: bool = True,
        inner_solver: str = "iterative",
        inner_tolerance: float = 0.0,
    ) -> None:
        check_choice("loss_set", loss_set, ("game", "polar"))
        check_choice("inner_solver", inner_solver, ("iterative", "lp"))
        check_amount("inner_tolerance", inner_tolerance)
        super().__init__(game.polytopes[player])
        self.coordinates = Coordinates(self.polytope, preconditioned)
        self.debt = Debt(self.coordinates)
        self._exact = inner_solver == "lp"
        self._tolerance = 0.0 if self._exact else inner_tolerance
        self._unit = float(game.payoff_ranges[player]) / 2 or 1.0
        self._largest_loss *= min(1.0, self._unit)
        self._radius = 1.0
        self._allowance = 0.0  # What the theorem allows the squared norm of U to be by now.
        self._premise_holds = True

        self._declared: InnerGame | None = None
        self._polar: InnerGame | None = None
        self._seen: tuple[SeenLosses, InnerGame] | None = None
        self._widest_set = loss_set
        if loss_set == "game" and game.players <= 2:
            losses = game_losses(game, player)
            self._declared = InnerGame(
                self.coordinates, LossSet(losses.adversary, losses.generators / self._unit)
            )
        elif loss_set == "game":
            self._start_seen_losses()

    def certificate(self) -> Certificate:
        per_round = self._unit / max(self.rounds, 1)
        distance = self.debt.measured_norm() * per_round
        promised = math.sqrt(self._allowance) * per_round * self.coordinates.deviation_norm
        return Certificate(
            rounds=self.rounds,
            linear_swap_regret=distance * self.coordinates.deviation_norm,
            profile_swap_distance=distance,
            loss_set=self._widest_set,
            worst_case_bound=promised if self._premise_holds else None,
        )

    def _choose(self) -> Floats:
        # The hull of the losses seen may miss the next one, so it serves only while the worst
        # possible step would stay within the allowance.
        worst = math.sqrt(self.debt.squared_norm) + self._longest_step()
        if self._declared is not None:
            self._played_in = self._declared
        elif self._seen is not None and worst**2 <= self._next_allowance():
            self._played_in = self._seen[1]
        else:
            self._played_in = self._polar = self._polar or InnerGame(
                self.coordinates, polar_losses(self.polytope, self._radius)
            )
        self._response = self._respond(self._played_in)
        return self._response.strategy

    def _respond(self, game: InnerGame) -> Response:
        debt = self.debt
        if self._exact and (response := solve_exactly(game, debt.matrix)):
            return response
        granted = self.rounds * self._tolerance
        needed = max(0.0, self._allowance - debt.squared_norm) / 2 + granted
        wanted = _SLACK_SHARE * debt.squared_steps / max(self.rounds, 1) + granted
        response = game.iterate(debt.matrix, min(wanted, needed), _ITERATIONS)
        if response.excess > needed:
            response = game.iterate(debt.matrix, needed, _MOST_ITERATIONS)
        if response.excess > needed + _ROUNDING * self._allowance:
            response = solve_exactly(game, debt.matrix) or response
        return response

    def _learn(self, strategy: Floats, loss: Floats) -> None:
        loss = loss / self._unit
        response = self._response
        # Nothing has been seen in the first round, but with U = 0 any target will do.
        unprepared = self._seen is not None and self.rounds == 0
        alignment = self.debt.add(loss, strategy, loss if unprepared else response.target_loss)
        self._allowance = self._next_allowance()
        if self._played_in is self._polar:
            self._widest_set = "polar"
        elif self._seen is not None:
            self._seen[0].record_use(response.adversary)

        radius = -(self.polytope.least_loss(loss) + self.polytope.least_loss(-loss)) / 2
        too_wide = radius > self._radius + _ROUNDING * max(1.0, np.abs(loss).max())
        unforeseen = alignment > response.excess + _ROUNDING * self._allowance
        if too_wide:
            self._radius = max(radius, 1.1 * self._radius)
            self._polar = None
            self._premise_holds = False
        if self._declared is not None and (too_wide or unforeseen):
            self._declared = None
            self._premise_holds = False
            self._start_seen_losses()
        if self.debt.squared_norm > self._allowance * (1 + _ROUNDING):
            self._allowance = self.debt.squared_norm
            self._premise_holds = False
        if self._seen is not None:
            self._seen[0].add(loss)

    def _start_seen_losses(self) -> None:
        seen = SeenLosses(self.polytope.sequences)
        self._seen = seen, InnerGame(self.coordinates, seen.loss_set)
        self._widest_set = "seen"

    def _longest_step(self) -> float:
        """2 B."""
        return 2 * self._radius * self.coordinates.loss_norm * self.coordinates.strategy_norm

    def _next_allowance(self) -> float:
        return self._allowance + self._longest_step() ** 2 + 2 * self.rounds * self._tolerance
