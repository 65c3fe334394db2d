"""Opens a saved agent of any class."""

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.agents.agent import read_agent
from swap_agents.agents.open_spiel_agent import OpenSpielAgent
from swap_agents.agents.open_spiel_bot import OpenSpielBot
from swap_agents.agents.petting_zoo_agent import PettingZooAgent
from swap_agents.storage.files import PathLike


def load_agent(
    path: PathLike,
    game: GameSource | None = None,
    *,
    proposal: object = None,
    zero_sum: bool = False,
) -> OpenSpielAgent | OpenSpielBot | PettingZooAgent:
    """x"""
    agent = read_agent(path, proposal, None if game is None else as_source(game, zero_sum))
    assert isinstance(agent, OpenSpielAgent | OpenSpielBot | PettingZooAgent)
    return agent
