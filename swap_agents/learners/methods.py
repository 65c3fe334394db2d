"""The learners by name, and how each does best in self-play."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from swap_agents.errors import check_choice
from swap_agents.games.player import PlayerTree
from swap_agents.learners.approachability import response_step
from swap_agents.learners.approachability.guarded import GuardedLearner
from swap_agents.learners.approachability.response import ResponseLearner
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.learners.baselines.ggm import GGMLearner
from swap_agents.learners.interface import Learner, Rule
from swap_agents.learners.proposals import FixedProposal, OutsideProposal, Proposal
from swap_agents.learners.setting import Setting

BaselineName = Literal["ggm", "cfr", "cfr+", "pcfr+"]
LearnerName = Literal["guarded", "response", "polynomial", BaselineName]


@dataclass(frozen=True)
class Method:
    """How to make one kind of learner, and how it plays itself.

    Attributes:
        build: makes the learner from a setting and options.
        options: the names of those options.
        alternating: whether each player sees the moves that earlier ones chose for the next round.
        weight_power: round t counts with weight t to this power.
    """

    build: Callable[..., Learner]
    options: tuple[str, ...]
    alternating: bool = False
    weight_power: int = 0


def _on_polytope(learner: Callable[..., Learner], **fixed: bool) -> Callable[..., Learner]:
    def build(setting: Setting, **options: Any) -> Learner:
        built = learner(setting.polytope, **fixed, **options)
        built.widen(setting.payoff_range)
        return built

    return build


def _cfr(name: str, weight_power: int) -> Method:
    plus, predictive = CFR_RULES[name]
    build = _on_polytope(CFRLearner, plus=plus, predictive=predictive)
    return Method(build, ("certify",), alternating=True, weight_power=weight_power)


def _guarded(setting: Setting, proposal: Any = "pcfr+", **options: Any) -> Learner:
    return GuardedLearner(setting, proposing_rule(setting, proposal), **options)


def proposing_rule(setting: Setting, proposal: str | Rule) -> Rule:
    if isinstance(proposal, Rule):
        return proposal
    check_choice("proposal", proposal, BASELINES)
    return build_learner(setting, proposal, certify=False)


def _polynomial(setting: Setting, **options: Any) -> Learner:
    from swap_agents.learners.convex.response import (
        PolynomialLearner,  # It brings in most of SciPy.
    )

    return PolynomialLearner(setting, **options)


# Whether each clips its regrets at 0, and whether it expects the last loss again.
CFR_RULES = {"cfr": (False, False), "cfr+": (True, False), "pcfr+": (True, True)}
BASELINES = {
    "ggm": Method(
        _on_polytope(GGMLearner), ("predictive", "certify"), alternating=True, weight_power=2
    ),
    "cfr": _cfr("cfr", weight_power=0),
    "cfr+": _cfr("cfr+", weight_power=1),
    "pcfr+": _cfr("pcfr+", weight_power=2),
}
METHODS = {
    "response": Method(ResponseLearner, response_step.OPTIONS),
    "guarded": Method(_guarded, (*response_step.OPTIONS, "proposal")),
    "polynomial": Method(_polynomial, ("degree", "features", "inner_solver", "inner_tolerance")),
    **BASELINES,
}

_OPTIONS = {"losses", "loss_bound", "alternating"}.union(
    *(each.options for each in METHODS.values())
)


def chosen_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Of a public function's arguments, those that are for the method, and are not None."""
    return {name: each for name, each in arguments.items() if name in _OPTIONS and each is not None}


def build_learner(setting: Setting, method: str, **options: Any) -> Learner:
    """A proposal among the options must be a baseline's name, or come from plug_in."""
    check_options(method, options)
    return METHODS[method].build(setting, **options)


def check_options(method: str, options: Iterable[str]) -> None:
    check_choice("method", method, METHODS)
    for option in options:
        check_choice(f"{method} option", option, METHODS[method].options)


def plug_in(tree: PlayerTree, proposal: Any) -> str | Rule:
    """Adapt a user's proposal: a baseline's name, a policy, or an object that learns."""
    if isinstance(proposal, str):
        return proposal
    if isinstance(proposal, Proposal):
        return OutsideProposal(tree.polytope, proposal)
    if isinstance(proposal, Mapping):
        return FixedProposal(tree.polytope, tree.to_strategy(proposal))
    if callable(proposal):
        menus = zip(tree.states, tree.actions, strict=True)
        policy = {state: proposal(state, list(actions)) for state, actions in menus}
        return plug_in(tree, policy)
    raise ValueError(
        "A proposal is a baseline's name, a policy, or an object with next_strategy and "
        f"observe_loss, not {type(proposal).__name__}."
    )
