"""The names under which earlier releases pickled learners, as in an agent's proposal."""

import sys
from importlib import import_module
from types import ModuleType

ATTRIBUTES = {
    "responder": "response_step",
    "debt": "residual",
    "_debt": "_residual",
    "_ledger": "_residual",
    "_budget": "budget",
    "_exact": "exact",
    "_estimated": "estimated",
}
_CLASSES = {
    "CounterfactualLearner": "CFRLearner",
    "Debt": "Residual",
    "FixedPointLearner": "GGMLearner",
    "Ledger": "RefittedResidual",
    "MixedLearner": "ConvexResponseLearner",
    "Responder": "ResponseStep",
}
_MODULES = {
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


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        if not name[:1].isupper():  # Tools that search every module must not cause an import.
            raise AttributeError(name)
        package, _, former = self.__name__.rpartition(".")
        return getattr(import_module(f"{package}.{_MODULES[former]}"), _CLASSES.get(name, name))


def register(package: str) -> None:
    for former in _MODULES:
        sys.modules[f"{package}.{former}"] = _FormerModule(f"{package}.{former}")
