"""Finds linear correlated equilibria."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.blas import sparing_threads
from swap_agents._support.numerics import FeatureMap
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.errors import check_amount, check_choice, check_count, checking_keywords
from swap_agents.games.game import Game
from swap_agents.games.normal_form import action_counts, is_normal_form
from swap_agents.geometry.triggers import CONCEPTS, Concept
from swap_agents.learners.approachability.budget import InnerSolver, Tolerance
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import BaselineName, LearnerName, chosen_options
from swap_agents.solving.checkpoints import with_checkpoint
from swap_agents.solving.driver import Driver, make_solver
from swap_agents.solving.methods.automatic import Automatic
from swap_agents.solving.methods.column_generation import best_equilibrium, closing_distance
from swap_agents.solving.methods.interface import Bounded, Form, Goal, Pace, Progress
from swap_agents.solving.methods.linear_program import best_correlated_equilibrium, payoff_shares
from swap_agents.solving.solution import Solution, solution_of
from swap_agents.storage.files import PathLike

SolverName = Literal["auto", "corrective", LearnerName]
SOLVING_METHODS = get_args(SolverName)
_OTHER_NAMES = {"ce": "linear", "correlated": "linear", "cce": "coarse"}


@checking_keywords
def solve(
    game: GameSource,
    method: SolverName = "auto",
    tolerance: float = 1e-6,
    max_rounds: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    polish: bool = False,
    objective: Literal["welfare", "entropy", "gini"] | ArrayLike | None = None,
    concept: Concept | Literal["ce", "correlated", "cce"] = "linear",
    form: Form | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
    zero_sum: bool = False,
    alternating: bool | None = None,
    proposal: BaselineName | None = None,
    loss_set: LossSetName | None = None,
    preconditioned: bool | None = None,
    inner_solver: InnerSolver | None = None,
    inner_tolerance: Tolerance | None = None,
    degree: int | None = None,
    features: FeatureMap | None = None,
    predictive: bool | None = None,
    certify: bool | None = None,
) -> Solution:
    """Find a linear correlated equilibrium, or with an objective the best one.

    It runs until every exact linear swap gap is within the tolerance. A limit or Ctrl-C returns
    the best solution so far. With neither limit, "auto" stops after two minutes and the other
    methods after 10,000 rounds. The keywords after alternating go to the learner, as in
    make_learner; a proposal is a baseline's name, and certify has no effect.

    Args:
        method: "auto", "corrective" or a learner's name.
        tolerance: in payoff units.
        time_limit: in seconds. Compiling on first use counts towards it.
        seed: for methods that draw random numbers. The present ones draw none.
        polish: also choose the weights of the stored rounds that minimise the exact gap.
        objective: maximise "welfare" or a weighted sum of the players' payoffs. In a normal-form
            game it may also be an array of values over joint actions, or the joint distribution's
            "entropy" (in nats) or "gini" impurity.
        concept: the equilibria to maximise over: "linear", "efce" or "coarse". Each set holds the
            ones before it, so with no objective a linear one is sought. "cce" means "coarse", and
            in a normal-form game "ce" and "correlated" mean "linear".
        form: for self-play, "joint" for the rounds' profiles, "average" for the product of the
            players' average strategies, or "last". By default, whichever has the lowest gap.
        checkpoint: a file to save the run to, each minute and when it stops. If it exists, the run
            resumes, and max_rounds counts all its rounds.
        progress: called often, with the rounds so far and the lowest gap measured.
        zero_sum: as for load_game.
        alternating: overrides the order of self-play. Only simultaneous play has a guarantee.

    Returns:
        The solution, with its exact gaps.

    Example:
        >>> import swap_agents as sa
        >>> chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
        >>> sa.solve(chicken, objective="welfare").payoffs
        array([5.25, 5.25])
    """
    options = chosen_options(locals())
    max_rounds, time_limit = effective_limits(method, max_rounds, time_limit)
    check_amount("tolerance", tolerance)
    check_count("seed", seed, least=0)
    if form is not None:
        check_choice("form", form, get_args(Form))
    loaded = load_game(game, zero_sum=zero_sum)
    kind = _concept_named(concept, loaded)
    goal = Goal(float(tolerance), time_limit)

    def pace(step: int, error: float) -> bool:
        if progress is not None:
            progress(step, error)
        return goal.seconds_left() > 0 and step < (max_rounds or math.inf)

    if objective is not None:
        if method != "auto" or form or checkpoint or options:
            raise ValueError("An objective has its own method. Give no method, form or checkpoint.")
        with _noting_interrupts(goal), sparing_threads(max(loaded.sequences)):
            return _best_solution(loaded, objective, kind, goal, pace)

    def start(game: Game) -> Driver:
        solver = make_solver(game.centred(), method, goal, form, options)
        return Driver(solver, goal, polish, latest=form is not None)

    settings = {"method": method, "form": form, "options": options}
    if checkpoint is None:
        driver, save = start(loaded), None
    else:
        loaded, driver, save = with_checkpoint(checkpoint, loaded, settings, start)
    with _noting_interrupts(goal), sparing_threads(max(loaded.sequences)):
        best = driver.go(max_rounds, progress, save)
    return solution_of(loaded, best, goal, method, kind, driver.solver.rounds, driver.seconds)


def _concept_named(name: str, game: Game) -> str:
    check_choice("concept", name, (*CONCEPTS, *_OTHER_NAMES))
    if _OTHER_NAMES.get(name) == "linear" and not is_normal_form(game):
        raise ValueError(
            f"In a game with several decisions, {name!r} has more than one meaning. Say which: "
            "'linear' rules out linear maps of a whole recommended strategy, and 'efce' rules out "
            "disobeying a mediator who recommends move by move."
        )
    return _OTHER_NAMES.get(name, name)


def _best_solution(game: Game, objective: Any, concept: str, goal: Goal, pace: Pace) -> Solution:
    centred, offset = game.centred(), 0.0
    if isinstance(objective, str) and objective in ("entropy", "gini"):
        from swap_agents.solving.methods.selection import most_spread_equilibrium

        if not is_normal_form(game):
            raise ValueError(f"The objective {objective!r} is for normal-form games only.")
        coarse = concept == "coarse"
        best, value, bound = most_spread_equilibrium(centred, objective, coarse, goal, pace)
        closed = abs(bound - value) <= max(goal.tolerance, 1e-9)
    else:
        best, value, bound = _most_payoff(centred, objective, concept, goal, pace)
        closed = bound - value <= closing_distance(centred, goal)
        if game.centring is not None and np.shape(objective) != action_counts(game):
            offset = float(payoff_shares(objective, game.players) @ game.centring[0])
    solution = solution_of(game, best, goal, "auto", concept, 0, goal.seconds_spent())
    bound = max(bound, value) if solution.converged else bound
    figures: Any = {"objective_value": value + offset, "objective_bound": bound + offset}
    return replace(solution, converged=solution.converged and closed, **figures)


def _most_payoff(game: Game, objective: Any, concept: str, goal: Goal, pace: Pace) -> Bounded:
    """By one linear program if the game is a table, and otherwise by column generation."""
    if is_normal_form(game):
        try:  # Some time is kept back, to find any equilibrium if the program does not finish.
            seconds = 0.8 * goal.seconds_left()
            return best_correlated_equilibrium(game, objective, seconds, concept == "coarse")
        except TimeoutError:
            if np.shape(objective) == action_counts(game):
                raise
    shares = payoff_shares(objective, game.players)
    # Any equilibrium will do as a start, so that a time limit has something to return.
    with goal.within(min(goal.seconds_left(), 120) / 2):
        start = Driver(Automatic(game, goal), goal, polishing=False).go()
    with goal.within(goal.seconds_left() * (0.8 if concept == "linear" else 1)):
        best, bound = best_equilibrium(game, shares, concept, start, goal, pace)
    value = float(shares @ best.payoffs)
    if concept == "linear" and bound - value > closing_distance(game, goal):
        # Every linear equilibrium is an EFCE, and their bound is far easier to close.
        bound = min(bound, best_equilibrium(game, shares, "efce", best, goal, pace)[1])
    return best, value, bound


def effective_limits(
    method: str, max_rounds: int | None, time_limit: float | None
) -> tuple[int | None, float | None]:
    check_choice("method", method, SOLVING_METHODS)
    if max_rounds is not None:
        check_count("max_rounds", max_rounds)
    if time_limit is not None:
        check_amount("time_limit", time_limit)
    if max_rounds is None and time_limit is None:
        return (None, 120.0) if method == "auto" else (10_000, None)
    return max_rounds, time_limit


@contextlib.contextmanager
def _noting_interrupts(goal: Goal) -> Iterator[None]:
    """The first Ctrl-C lets the round end, so that the state is whole. A second one raises."""

    def note(*_: object) -> None:
        if goal.interrupted:
            raise KeyboardInterrupt
        goal.interrupted = True

    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is note:  # Or a callback has set one of its own.
            signal.signal(signal.SIGINT, signal.default_int_handler)
