"""Lets a pickle find a class or function whose module has moved."""

import sys
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType


def register(package: str, modules: Mapping[str, str], renamed: Mapping[str, str]) -> None:
    """Both mappings go from a former name to today's. The modules are named within the package."""

    class FormerModule(ModuleType):
        def __getattr__(self, name: str) -> object:
            # Tools that search every module must not cause an import.
            if not (name[:1].isupper() or name == "_unpickle"):
                raise AttributeError(name)
            home = import_module(f"{package}.{modules[self.__name__.rpartition('.')[2]]}")
            return getattr(home, renamed.get(name, name))

    for former in modules:
        sys.modules[f"{package}.{former}"] = FormerModule(f"{package}.{former}")
