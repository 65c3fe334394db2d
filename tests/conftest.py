import importlib

import pettingzoo
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """Threads only slow down matrices this small."""
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def silent_compiling():
    """Tests of what is written to stderr must not depend on the cache."""
    from swap_agents._support.compiling import compilations

    compilations.announcing = False


@pytest.fixture(autouse=True)
def envs_by_name(monkeypatch):
    """PettingZoo 1.26 has no registry, but the tests can still play its own envs."""

    def make(api, name, **options):
        if not (name.startswith("classic/") and "-v" in name):
            pytest.skip("needs the registry of PettingZoo 1.27")
        module = importlib.import_module("pettingzoo." + name.replace("/", ".").replace("-", "_"))
        return (module.env if api == "aec" else module.parallel_env)(**options)

    if not hasattr(pettingzoo, "make"):
        monkeypatch.setattr(pettingzoo, "make", make, raising=False)
