"""Game-playing agents with no swap regret."""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.1.0"

# Python started in a checkout's root finds this folder before any installed copy, and there
# adapters/ and envs/ sit beside it.
_folder = _Path(__file__).resolve().parent
if not (_folder / "adapters").is_dir():
    __path__.append(str(_folder.parent))

# Names load on first use, which keeps numba and OpenSpiel out of `import swap_agents`.
_HOMES = {
    "Certificate": "learners.interface",
    "Deviation": "measures.gaps",
    "Game": "games.game",
    "GameError": "errors",
    "Gaps": "measures.gaps",
    "Learner": "learners.interface",
    "OpenSpielAgent": "agents.open_spiel_agent",
    "Solution": "solving.solution",
    "best_deviation": "entry_points",
    "equilibrium_gaps": "entry_points",
    "load_game": "adapters.loading",
    "load_solution": "solving.solution",
    "make_learner": "entry_points",
    "solve": "solving.solver",
}

__all__ = [
    "Certificate",
    "Deviation",
    "Game",
    "GameError",
    "Gaps",
    "Learner",
    "OpenSpielAgent",
    "Solution",
    "best_deviation",
    "equilibrium_gaps",
    "load_game",
    "load_solution",
    "make_learner",
    "solve",
]

if _TYPE_CHECKING:
    from swap_agents.adapters.loading import load_game
    from swap_agents.agents.open_spiel_agent import OpenSpielAgent
    from swap_agents.entry_points import best_deviation, equilibrium_gaps, make_learner
    from swap_agents.errors import GameError
    from swap_agents.games.game import Game
    from swap_agents.learners.interface import Certificate, Learner
    from swap_agents.measures.gaps import Deviation, Gaps
    from swap_agents.solving.solution import Solution, load_solution
    from swap_agents.solving.solver import solve
else:

    def __getattr__(name: str) -> object:
        if name in ("adapters", "envs"):
            return _import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
