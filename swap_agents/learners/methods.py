"""The learners by name, and how each does best in self-play."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from swap_agents.errors import check_choice
from swap_agents.games.game import Game
from swap_agents.learners.cfr import CounterfactualLearner
from swap_agents.learners.ggm import FixedPointLearner
from swap_agents.learners.interface import Learner
from swap_agents.learners.response import ResponseLearner


@dataclass(frozen=True)
class Method:
    """
    Attributes:
        build: makes the learner from a game, a player and options.
        options: the names of those options.
        alternating: whether each player sees the moves that earlier ones chose for the next round.
        weight_power: round t counts with weight t to this power.
    """

    build: Callable[..., Learner]
    options: tuple[str, ...]
    alternating: bool = False
    weight_power: int = 0


def _on_polytope(learner: Callable[..., Learner], **fixed: bool) -> Callable[..., Learner]:
    return lambda game, player, **options: learner(game.polytopes[player], **fixed, **options)


def _counterfactual(plus: bool, predictive: bool, weight_power: int) -> Method:
    build = _on_polytope(CounterfactualLearner, plus=plus, predictive=predictive)
    return Method(build, ("certify",), alternating=True, weight_power=weight_power)


METHODS = {
    "response": Method(
        ResponseLearner, ("loss_set", "preconditioned", "inner_solver", "inner_tolerance")
    ),
    "ggm": Method(
        _on_polytope(FixedPointLearner), ("predictive", "certify"), alternating=True, weight_power=2
    ),
    "cfr": _counterfactual(plus=False, predictive=False, weight_power=0),
    "cfr+": _counterfactual(plus=True, predictive=False, weight_power=1),
    "pcfr+": _counterfactual(plus=True, predictive=True, weight_power=2),
}


def build_learner(game: Game, player: int, method: str, **options: Any) -> Learner:
    check_choice("method", method, METHODS)
    game.check_player(player)
    for option in options:
        check_choice(f"{method} option", option, METHODS[method].options)
    return METHODS[method].build(game, int(player), **options)
