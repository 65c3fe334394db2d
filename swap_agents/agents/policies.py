"""Reads an agent's policy from its core."""

from collections.abc import Callable
from dataclasses import replace

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents.core import Core
from swap_agents.agents.episodes import Episode
from swap_agents.games.player import PlayerTree, Policy

# Gives the agent's side of the whole game, with a turn at each information state, if it can.
Survey = Callable[[], tuple[PlayerTree, list[Turn]] | None]


def policy_of(core: Core, kind: str, survey: Survey = lambda: None) -> Policy:
    """Where the guard's tree does not hold all play, the game is walked, if that is possible."""
    strategy, contest = core.strategy(kind), core.contest
    guest = contest if contest and contest.user_leads and not contest.user.listed else None
    guest = guest if kind == "current" else None
    if not (surveyed := (guest or not core.tree.complete) and survey()):
        return core.tree.policy(strategy)
    (own, turns), policy, ways = surveyed, {}, [Episode(evaluating=True)]
    for name, parent, turn in zip(own.states, own.polytope.parents, turns, strict=True):
        episode, actions = replace(ways[parent]), turn.actions
        move = core.tree.locate(episode, turn)
        given = guest and guest.choose(replace(episode), turn)
        odds = given[1] if given else core.odds(episode, move, turn, kind) if move else [1.0]
        policy[name] = dict(zip(actions, odds, strict=True))
        for position in range(len(actions)):
            ways.append(replace(episode))
            if move is not None:
                ways[-1].follow(replace(move, position=position))
    return policy


def strategy_reader(core: Core, own: PlayerTree) -> Callable[[], Floats] | None:
    """Gives the strategy of the next episode of training on this tree, if it is known."""
    if not core.tree.complete or (core.contest and not core.contest.user.listed):
        return None
    if own.states == tuple(policy_of(core, "training")):
        return lambda: core.strategy("training")
    return lambda: own.to_strategy(policy_of(core, "training"))
