"""Opens a saved agent of any class."""

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.agents.frontends.agent import read_agent
from swap_agents.agents.frontends.bot import OpenSpielBot
from swap_agents.agents.frontends.observing import GymnasiumAgent, PettingZooAgent
from swap_agents.agents.frontends.open_spiel import OpenSpielAgent
from swap_agents.storage.files import PathLike


def load_agent(
    path: PathLike,
    game: GameSource | None = None,
    *,
    proposal: object = None,
    zero_sum: bool = False,
) -> OpenSpielAgent | OpenSpielBot | PettingZooAgent | GymnasiumAgent:
    """Read what an agent's save method wrote. No code in the file is run.

    Args:
        path: the file, or a folder that holds one seat's.
        game: checks that the agent is for this game, or this env or action space.
        proposal: a file holds no code, so an agent whose proposal was your own object, or a
            function where the tree is not whole, needs it again.
        zero_sum: as for load_game.

    Returns:
        The agent, whose training goes on exactly as it would have.

    Example:
        >>> import swap_agents as sa
        >>> sa.OpenSpielAgent("kuhn_poker", 1).save("agent.npz")
        >>> sa.load_agent("agent.npz", "kuhn_poker").player_id
        1
    """
    agent = read_agent(path, proposal, None if game is None else as_source(game, zero_sum))
    assert isinstance(agent, OpenSpielAgent | OpenSpielBot | PettingZooAgent | GymnasiumAgent)
    return agent
