"""Game-playing agents with no swap regret."""

import re as _re
from importlib import import_module as _import_module
from linecache import getlines as _getlines
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.2.0"

# Python started in a checkout's root finds this folder before any installed copy, and there
# adapters/ and envs/ sit beside it.
_folder = _Path(__file__).resolve().parent
if not (_folder / "adapters").is_dir():
    __path__.append(str(_folder.parent))

# Names load on first use, which keeps numba and OpenSpiel out of `import swap_agents`. Editors read
# these imports, and so does the code below, to learn where each name lives.
if _TYPE_CHECKING:
    from swap_agents.adapters.gambit.writer import save_game as save_game
    from swap_agents.adapters.loading import load_game as load_game
    from swap_agents.agents.frontends.bot import OpenSpielBot as OpenSpielBot
    from swap_agents.agents.frontends.loading import load_agent as load_agent
    from swap_agents.agents.frontends.observing import GymnasiumAgent as GymnasiumAgent
    from swap_agents.agents.frontends.observing import PettingZooAgent as PettingZooAgent
    from swap_agents.agents.frontends.open_spiel import OpenSpielAgent as OpenSpielAgent
    from swap_agents.agents.frontends.policy_view import policy_view as policy_view
    from swap_agents.entry_points import best_deviation as best_deviation
    from swap_agents.entry_points import equilibrium_gaps as equilibrium_gaps
    from swap_agents.entry_points import make_learner as make_learner
    from swap_agents.entry_points import profile_swap_distance as profile_swap_distance
    from swap_agents.entry_points import profile_swap_regret as profile_swap_regret
    from swap_agents.entry_points import swap_regret as swap_regret
    from swap_agents.errors import GameError as GameError
    from swap_agents.games.game import Game as Game
    from swap_agents.games.player import PlayerTree as PlayerTree
    from swap_agents.geometry.polytope import SequencePolytope as SequencePolytope
    from swap_agents.learners.interface import Certificate as Certificate
    from swap_agents.learners.interface import Learner as Learner
    from swap_agents.measures.gaps import Deviation as Deviation
    from swap_agents.measures.gaps import Gaps as Gaps
    from swap_agents.solving.solution import Solution as Solution
    from swap_agents.solving.solution import load_solution as load_solution
    from swap_agents.solving.solver import solve as solve
    from swap_agents.tournaments.ratings import Ratings as Ratings
    from swap_agents.tournaments.ratings import rate as rate
    from swap_agents.tournaments.results import Standing as Standing
    from swap_agents.tournaments.results import TournamentResult as TournamentResult
    from swap_agents.tournaments.tournament import load_tournament as load_tournament
    from swap_agents.tournaments.tournament import tournament as tournament
else:
    _SOURCE = "".join(_getlines(__file__, globals()))
    _IMPORTS = _re.findall(r"(?m)^    from (\S+) import (\w+) as", _SOURCE)
    _HOMES = {name: module for module, name in _IMPORTS}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name in ("adapters", "envs", "sets"):
            return _import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
