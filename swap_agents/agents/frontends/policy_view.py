"""Agents' policies in the form that OpenSpiel's measures take."""

from collections.abc import Iterable

from open_spiel.python.policy import TabularPolicy

from swap_agents.adapters.open_spiel.export import tabular_policy
from swap_agents.agents.frontends.agent import Agent
from swap_agents.agents.frontends.game_agent import GameAgent
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.games.mixture import Mixture
from swap_agents.games.records import same_game


def policy_view(
    agents: GameAgent | Iterable[GameAgent], kind: PolicyKind = "current"
) -> TabularPolicy:
    """Gather agents' policies, as they are now, for OpenSpiel's nash_conv and its like.

    Seats with no agent play uniformly. For a repeated_game, the policy is for the stage game.

    Args:
        kind: as in an agent's policy method.

    Returns:
        One policy for all players.

    Example:
        >>> import swap_agents as sa
        >>> agents = [sa.OpenSpielAgent("kuhn_poker", seat) for seat in range(2)]
        >>> sa.policy_view(agents).policy_for_key("0")
        array([0.5, 0.5])
    """
    seated = [agents] if isinstance(agents, Agent) else list(agents)
    if not seated or not all(isinstance(agent, GameAgent) for agent in seated):
        raise ValueError("policy_view takes one or more OpenSpielAgent or OpenSpielBot objects.")
    game = seated[0].game
    if not all(same_game(game, agent.game) for agent in seated):
        raise ValueError("The agents play different games.")
    if len({agent.player_id for agent in seated}) < len(seated):
        raise ValueError("Two of the agents have the same seat.")
    policies = Mixture.uniform(game).policies(game)[0]
    for agent in seated:
        policies[agent.player_id] = agent.policy(kind)
    return tabular_policy(game, policies)
