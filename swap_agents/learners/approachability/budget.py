"""The paper's limit on the residual U, and the slack that it leaves each round's inner game."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, get_args

from swap_agents.errors import check_amount, check_choice
from swap_agents.learners.interface import Certificate
from swap_agents.storage.state import Saved, Stateful, keyed

InnerSolver = Literal["iterative", "lp"]
# The epsilon of the paper's approximate algorithm, or a function that gives it for each round.
Tolerance = float | Callable[[int], float]
ROUNDING = 1e-9
# The inner solver aims for an excess of this share of the mean squared step.
_SLACK_SHARE = 0.25


class Budgeted(Stateful):
    """Keeps the norm of U within 2 B sqrt(rounds), where B bounds the norm of one kappa.

    Attributes:
        budget: what the squared norm of U may be by now.
        exact: whether each inner game is to be solved exactly.
        estimated: whether any loss was an estimate. The budget then holds only in expectation.
    """

    SAVED = keyed(Saved("budget", 0), "estimated", "_premise_holds")
    rounds: int
    exact = False  # For pickles of version 1.

    def longest_kappa(self) -> float:
        """B."""
        raise NotImplementedError

    def _open_budget(self, inner_solver: str = "iterative", inner_tolerance: Tolerance = 0) -> None:
        check_choice("inner_solver", inner_solver, get_args(InnerSolver))
        self.exact, self._tolerance = inner_solver == "lp", inner_tolerance
        self.budget, self.estimated, self._premise_holds = 0.0, False, True
        self._granted()  # Refuses a bad tolerance now.
        self._tolerance = 0.0 if self.exact else inner_tolerance

    def _granted(self) -> float:
        """The excess that the tolerance allows in the inner game on U, rather than U / rounds."""
        epsilon = self._tolerance(self.rounds + 1) if callable(self._tolerance) else self._tolerance
        check_amount("inner_tolerance", epsilon)
        return self.rounds * epsilon

    def _next_budget(self) -> float:
        granted = self._granted() if self._tolerance else 0.0
        return self.budget + 4 * self.longest_kappa() ** 2 + 2 * granted

    def _slacks(
        self, squared_norm: float, squared_steps: float, rounding: float = 0.0
    ) -> tuple[float, float]:
        """The excess that an inner game should aim for, and the most that the budget can bear."""
        granted = self._granted()
        most = max(0.0, self.budget - squared_norm) / 2 + granted + rounding * self.budget
        most += self.estimated * self.longest_kappa() ** 2
        return min(most, _SLACK_SHARE * squared_steps / max(self.rounds, 1) + granted), most

    def _overspent(self, squared_norm: float) -> bool:
        """Only a loss from outside the declared set can take U past the budget."""
        return not self.estimated and squared_norm > self.budget * (1 + ROUNDING)

    def _certify(self, regret: float, distance: float, loss_set: str, factor: float) -> Certificate:
        """The factor takes the norm of U to a regret. The theorem's bound needs its premise."""
        known = Certificate(rounds=self.rounds, linear_swap_regret=regret, estimated=self.estimated)
        if self.estimated:
            return known
        if self._premise_holds and factor < math.inf:
            known = replace(known, worst_case_bound=math.sqrt(self.budget) * factor)
        return replace(known, profile_swap_distance=distance, loss_set=loss_set)
