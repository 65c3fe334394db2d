"""The names under which earlier releases pickled learners, as in an agent's proposal."""

ATTRIBUTES = {
    "responder": "response_step",
    "debt": "residual",
    "_debt": "_residual",
    "_ledger": "_residual",
    "_budget": "budget",
    "_exact": "exact",
    "_estimated": "estimated",
}
CLASSES = {
    "CounterfactualLearner": "CFRLearner",
    "Debt": "Residual",
    "FixedPointLearner": "GGMLearner",
    "Ledger": "RefittedResidual",
    "MixedLearner": "ConvexResponseLearner",
    "Responder": "ResponseStep",
}
MODULES = {
    "cfr": "baselines.cfr",
    "debt": "approachability.residual",
    "embedding": "convex.embedding",
    "ggm": "baselines.ggm",
    "guarded": "approachability.guarded",
    "inner_game": "approachability.inner_game",
    "ledger": "approachability.refitted_residual",
    "mixed": "convex.response",
    "pool_game": "convex.pool_game",
    "regret_watch": "approachability.regret_watch",
    "responder": "approachability.response_step",
    "response": "approachability.response",
    "seen_losses": "approachability.seen_losses",
}
