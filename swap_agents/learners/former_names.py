"""The names under which earlier releases pickled learners, as in an agent's proposal."""

ATTRIBUTES = {"responder": "response_step", "debt": "residual"}
ATTRIBUTES |= {"_debt": "_residual", "_ledger": "_residual"}
ATTRIBUTES |= {"_budget": "budget", "_exact": "exact", "_estimated": "estimated"}
CLASSES = {"CounterfactualLearner": "CFRLearner", "FixedPointLearner": "GGMLearner"}
CLASSES |= {"Debt": "Residual", "Ledger": "RefittedResidual"}
CLASSES |= {"MixedLearner": "ConvexResponseLearner", "Responder": "ResponseStep"}
# These kept their names when they moved into a folder.
_MOVED = {
    "approachability": ("guarded", "inner_game", "regret_watch", "response", "seen_losses"),
    "baselines": ("cfr", "ggm"),
    "convex": ("embedding", "pool_game"),
}
MODULES = {name: f"{folder}.{name}" for folder, names in _MOVED.items() for name in names}
MODULES |= {"debt": "approachability.residual", "ledger": "approachability.refitted_residual"}
MODULES |= {"mixed": "convex.response", "responder": "approachability.response_step"}
