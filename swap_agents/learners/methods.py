"""The learners by name, and how each does best in self-play."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from swap_agents.errors import check_choice
from swap_agents.games.player import PlayerTree
from swap_agents.learners.approachability.guarded import GuardedLearner
from swap_agents.learners.approachability.response import ResponseLearner
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.learners.baselines.ggm import GGMLearner
from swap_agents.learners.interface import Learner, Rule
from swap_agents.learners.proposals import FixedProposal, OutsideProposal, Proposal
from swap_agents.learners.setting import Setting

BaselineName = Literal["ggm", "cfr", "cfr+", "pcfr+"]
LearnerName = Literal["guarded", "response", "polynomial", BaselineName]


class Method(NamedTuple):
    """A kind of learner's options, and how it plays itself.

    Attributes:
        alternating: whether each player sees the moves that earlier ones chose for the next round.
        weight_power: round t counts with weight t to this power.
    """

    options: tuple[str, ...]
    alternating: bool = False
    weight_power: int = 0


# Whether each clips its regrets at 0, and whether it expects the last loss again.
CFR_RULES = {"cfr": (False, False), "cfr+": (True, False), "pcfr+": (True, True)}
BASELINES = {
    "ggm": Method(("predictive", "certify"), alternating=True, weight_power=2),
    "cfr": Method(("certify",), alternating=True, weight_power=0),
    "cfr+": Method(("certify",), alternating=True, weight_power=1),
    "pcfr+": Method(("certify",), alternating=True, weight_power=2),
}
_INNER = "inner_solver", "inner_tolerance"
METHODS = {
    "response": Method(("loss_set", "preconditioned", *_INNER)),
    "guarded": Method(("loss_set", "preconditioned", *_INNER, "proposal")),
    "polynomial": Method(("degree", "features", *_INNER)),
    **BASELINES,
}
_SET_OPTIONS = "losses", "loss_bound", "preconditioned", *_INNER, "degree", "features"
_OPTIONS = {"alternating", *_SET_OPTIONS}.union(*(each.options for each in METHODS.values()))


def chosen_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Of a public function's arguments, those that are for the method, and are not None."""
    return {name: each for name, each in arguments.items() if name in _OPTIONS and each is not None}


def build_learner(setting: Setting, method: str, **options: Any) -> Learner:
    """A proposal among the options must be a baseline's name, or come from plug_in."""
    check_options(method, options)
    if method == "response":
        return ResponseLearner(setting, **options)
    if method == "guarded":
        proposal = proposing_rule(setting, options.pop("proposal", "pcfr+"))
        return GuardedLearner(setting, proposal, **options)
    if method == "polynomial":  # It is imported late, since it brings in most of SciPy.
        from swap_agents.learners.convex.response import PolynomialLearner

        return PolynomialLearner(setting, **options)
    if method in CFR_RULES:
        options["plus"], options["predictive"] = CFR_RULES[method]
    baseline = (GGMLearner if method == "ggm" else CFRLearner)(setting.polytope, **options)
    baseline.widen(setting.payoff_range)
    return baseline


def build_on_set(strategies: Any, method: str, **options: Any) -> Learner:
    from swap_agents.learners.convex.ggm import ConvexGGMLearner
    from swap_agents.learners.convex.response import ConvexResponseLearner

    check_choice("method for a set", method, ("response", "polynomial", "ggm"))
    allowed = ("losses", "predictive") if method == "ggm" else _SET_OPTIONS
    for option in options:
        check_choice("option for a set", option, allowed)
    if method == "polynomial" and "features" not in options:
        options.setdefault("degree", 2)
    return (ConvexGGMLearner if method == "ggm" else ConvexResponseLearner)(strategies, **options)


def proposing_rule(setting: Setting, proposal: str | Rule) -> Rule:
    if isinstance(proposal, Rule):
        return proposal
    check_choice("proposal", proposal, BASELINES)
    return build_learner(setting, proposal, certify=False)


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
    kinds = "a baseline's name, a policy, or an object with next_strategy and observe_loss"
    raise ValueError(f"A proposal is {kinds}, not {type(proposal).__name__}.")
