"""method="auto": the cheapest methods first, and dearer ones as the work done justifies them."""

import contextlib
import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents._support.programs import ProgramError
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.normal_form import action_counts, is_normal_form
from swap_agents.solving.methods.corrective import Corrective
from swap_agents.solving.methods.descent import Descent, descent_cost
from swap_agents.solving.methods.interface import Goal, Reading, Solver, loss_cost, lowest
from swap_agents.solving.methods.lemke import nash_by_lemke, pivot_cost
from swap_agents.solving.methods.linear_program import best_correlated_equilibrium, program_cost
from swap_agents.solving.methods.players import ggm_round_cost
from swap_agents.solving.methods.polishing import pass_cost, polish
from swap_agents.solving.methods.self_play import SelfPlay
from swap_agents.storage.state import Saved, Snapshot, keyed, tally

# The work after which a stage joins, and how to make it.
_Stage = tuple[Callable[[Game], float], Callable[[Game], Solver]]
_AT_ONCE = {"alternating": False}
# The last is slow, but its play converges in every game, which alternation cannot promise.
_STAGES: tuple[_Stage, ...] = (
    (lambda game: 0, lambda game: SelfPlay(game, "pcfr+", {}, joint=False)),
    (lambda game: 40 * ggm_round_cost(game), lambda game: SelfPlay(game, "ggm", {})),
    (lambda game: 2e4 * ggm_round_cost(game), Corrective),
    (lambda game: 2e5 * ggm_round_cost(game), partial(SelfPlay, method="ggm", options=_AT_ONCE)),
)
# Descent converges in every game that suits it, and needs none of the dearer stages.
_TABLE_STAGES: tuple[_Stage, ...] = _STAGES[0], (lambda game: 700 + descent_cost(game), Descent)
# Long shots pay off early or not at all, so beyond this much work they get a small share.
_GENEROUS_WORK, _LATE_SHARE = 3e4, 0.015
# Until this much work the leading stage has its lesser share. Polishing may always spend it.
_EARLY_WORK, _LEADERS_SHARE, _LATE_LEADERS_SHARE = 1.5e5, 4.0, 14.0
# CFR starts faster than GGM and may stall. With two players, pivoting can find what it would.
_HANDICAP = 2.0
_LARGEST_TABLEAU = 6000
# A game whose pivots cost this little is tried before any round is played.
_OPENING_PIVOT_COST = 1.0


class Automatic(Solver):
    """The stages take turns, and the one whose gap falls fastest gets most of the work."""

    SAVED = Solver.SAVED | keyed("_stages", Saved("_gaps", 0, math.inf), Saved("_charges", 0))
    SAVED |= keyed(Saved("_turn", 0, lambda solver: max(len(solver._stages) - 1, 0)))
    SAVED |= keyed(Saved("_due", 0, math.inf), tally("_attempts"))

    def __init__(self, game: Game, goal: Goal) -> None:
        super().__init__(game, "auto")
        self._goal = goal
        self._stages: tuple[Solver, ...] = ()
        self._gaps: tuple[float, ...] = ()
        self._charges: tuple[float, ...] = ()  # Work, with the leader's discounted.
        self._turn = self._attempts = 0
        # The work at which pivoting, polishing and the LP get their next try.
        size = sum(game.sequences)
        pivoting = game.players == 2 and size <= _LARGEST_TABLEAU
        pivoting_due = size * pivot_cost(game) / 2 if pivoting else math.inf
        program_due = program_cost(game) if is_normal_form(game) else math.inf
        self._due: tuple[float, ...] = pivoting_due, 60 * pass_cost(game), program_due

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "descending": self._plan is _TABLE_STAGES}

    def restore(self, saved: Snapshot) -> None:
        if not saved.get("descending"):  # A run from before version 3 keeps the stages that it had.
            self._plan = _STAGES
        for _ in saved["stages"]:
            self._join()
        if self._stages and saved["stages"][0]["history"] is not None:  # It followed joint play.
            self._stages = SelfPlay(self.game, "pcfr+", {}), *self._stages[1:]
        super().restore(saved)
        if self._stages:
            self._choose_turn()

    def start(self) -> Reading | None:
        """Try what needs no rounds: pivoting in a small game, and uniform play in a larger one."""
        if self._stages:
            return None
        with self.timed():
            uniform, best = self.game.uniform_play[0], None
            if self.game.players == 2 and pivot_cost(self.game) <= _OPENING_PIVOT_COST:
                best = self._pivot_from(uniform, 8 * sum(self.game.sequences))
            if best is None:
                best = Reading.of(self.game, "uniform", "last", Mixture.of_profile(uniform))
            if not self._goal.met_by(best):
                self._join()
                self._choose_turn()
        return best

    @cached_property
    def _plan(self) -> tuple[_Stage, ...]:
        return _TABLE_STAGES if _suits_descent(self.game) else _STAGES

    @property
    def work(self) -> float:
        return sum(stage.work for stage in self._stages)

    def rounds_to_next_read(self) -> int:
        return self._stages[self._turn].rounds_to_next_read()

    def advance(self, rounds: int) -> None:
        with self.timed():
            stage = self._stages[self._turn]
            before = stage.work
            stage.advance(rounds)
            self.rounds += rounds
            share = _LEADERS_SHARE if self.work < _EARLY_WORK else _LATE_LEADERS_SHARE
            cost = (stage.work - before) / (share if stage is self._favourite() else 1.0)
            self._charges = _with(self._charges, self._turn, self._charges[self._turn] + cost)

    def read(self) -> Reading | None:
        with self.timed():
            stage, goal = self._stages[self._turn], self._goal
            best = stage.read() if stage.rounds else None
            joint = math.inf if stage.joint_gap is None else stage.joint_gap
            self._gaps = _with(self._gaps, self._turn, min(best.gap, joint) if best else joint)
            if not goal.met_by(best):
                best = lowest(best, stage.recover(goal.tolerance, goal))
            for index, shortcut in enumerate((self._pivot, self._polish, self._solve_program)):
                due = self.work >= self._due[index] and goal.seconds_left() > 0
                if due and not goal.met_by(best):
                    self._due = _with(self._due, index, (2, 4, 4)[index] * self.work)
                    best = lowest(best, shortcut())
            if not goal.met_by(best):
                self._admit()
                self._choose_turn()
        return best

    def smoothed(self) -> Reading | None:
        return lowest(*(stage.smoothed() for stage in self._stages))

    def recover(self, target: float, goal: Goal) -> Reading | None:
        return self._leader().recover(target, goal) if self._stages else None

    def profiles(self) -> Floats:
        return self._leader().profiles()

    def _allowance(self, share: float) -> float:
        """The work that a long shot may have, given its early share."""
        return self.work * (share if self.work < _GENEROUS_WORK else _LATE_SHARE)

    def _favourite(self) -> Solver:
        """The stage that would lead at equal work. With a power of 1, ties would split it."""
        stages = zip(self._gaps, self._stages, strict=True)
        scores = [gap * (1 + stage.work) ** 0.8 for gap, stage in stages]
        scores[0] *= _HANDICAP if self.game.players == 2 else 1.0
        return self._stages[scores.index(min(scores))]

    def _leader(self) -> Solver:
        return self._stages[self._gaps.index(min(self._gaps))]

    def _join(self) -> None:
        self._stages += (self._plan[len(self._stages)][1](self.game),)
        self._gaps += (math.inf,)
        self._charges += (0.0,)

    def _admit(self) -> None:
        if self.work >= 200 and len(self._stages) < len(self._plan):
            paid, _ = self._plan[len(self._stages)]
            if self.work >= paid(self.game):
                with contextlib.suppress(GameError):  # Too large for memory: go on without it.
                    self._join()

    def _choose_turn(self) -> None:
        self._turn = self._charges.index(min(self._charges))
        self.round_cost = self._stages[self._turn].round_cost
        self.read_cost = self._stages[self._turn].read_cost

    def _pivot(self) -> Reading | None:
        """Path lengths vary wildly with the prior, so each try starts from a different one."""
        self._attempts += 1
        average, last = self._stages[0].profiles()[-2:]
        prior = 0.9 * (average if self._attempts % 2 else last) + 0.1 * self.game.uniform_play[0]
        # In a large game the path is seldom short, and most tries are wasted.
        share = 4.0 if sum(self.game.sequences) <= 1000 else 0.25
        return self._pivot_from(prior, int((self._allowance(share) + 200) / pivot_cost(self.game)))

    def _pivot_from(self, prior: Floats, pivots: int) -> Reading | None:
        profile = nash_by_lemke(self.game, prior, pivots, self._goal.seconds_left)
        if profile is None:
            return None
        return Reading.of(self.game, "pivoting", "last", Mixture.of_profile(profile))

    def _polish(self) -> Reading | None:
        # It must first find the losses of all the profiles, and pays only after many passes.
        leader, work = self._leader(), max(self._allowance(0.5), min(self.work / 2, _EARLY_WORK))
        if work < 2000 * loss_cost(self.game) or not leader.keeps_history:
            return None
        return polish(leader, self._goal, self._goal.tolerance, work)

    def _solve_program(self) -> Reading | None:
        seconds = min(1.0 + 2e-6 * self.work, self._goal.seconds_left())
        try:
            return best_correlated_equilibrium(self.game, None, seconds)[0]
        except (GameError, ProgramError, TimeoutError):  # The other stages go on.
            return None


def _suits_descent(game: Game) -> bool:
    """The equilibria of a zero-sum game of two have no interior, and CFR is quicker there."""
    if not is_normal_form(game) or math.prod(action_counts(game)) > 10 * len(game.entry_sequences):
        return False
    ranges = game.payoff_ranges
    return game.players != 2 or np.ptp(ranges[::-1] @ game.entry_payoffs) > 1e-9 * ranges.prod()


def _with(values: tuple[float, ...], index: int, value: float) -> tuple[float, ...]:
    return (*values[:index], value, *values[index + 1 :])
