"""Turns what a user gives for a seat into its player: a policy, a bot or an agent."""

import inspect
import uuid
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pyspiel
from open_spiel.python.rl_agent import AbstractAgent

from swap_agents.adapters.open_spiel import export, policies
from swap_agents.adapters.open_spiel.bots import AgentSeat
from swap_agents.adapters.petting_zoo.guests import Player, Stepper, as_stepper
from swap_agents.envs.simulator import Simulator
from swap_agents.errors import keywords_of
from swap_agents.games.player import checked_probabilities


def seat_named(key: Any, names: Sequence[Hashable]) -> Any:
    """The name of a seat that is given by its name or its number."""
    if key not in names and key not in range(len(names)):
        raise ValueError(f"The env has agents {list(names)}, not {key!r}.")
    return key if key in names else names[int(key)]


def by_name(given: Mapping[Any, Any], names: Sequence[Hashable]) -> dict[Any, Any]:
    found = {seat_named(key, names): each for key, each in given.items()}
    if len(found) < len(given):
        raise ValueError("A seat is given twice, by its name and by its number.")
    return found


def as_player(given: Any, env: Any, name: Any) -> Player:
    """For one seat of a PettingZoo env, or of a Simulator."""
    env_id, bare = uuid.uuid4().hex, isinstance(env, Simulator)
    simulator = env if bare else getattr(env.unwrapped, "simulator", None)
    if not (isinstance(simulator, Simulator) and name in simulator.player_names):
        if isinstance(given, pyspiel.Bot | AbstractAgent):
            raise ValueError(
                f"A {type(given).__name__} plays only OpenSpiel's games. For {name!r}, give a "
                "PettingZooAgent, or make the env with aec_env or parallel_env."
            )
        return as_stepper(given, env, name, env_id)
    seat = simulator.player_names.index(name)
    steps = hasattr(given, "step") and not hasattr(given, "action_probabilities")
    if hasattr(given, "predict") or (steps and not _is_for_open_spiel(given, bare)):
        return Stepper(given, env.action_space() if bare else env.action_space(name), env_id)
    if not steps:
        return _PolicyPlayer(given, simulator, seat)
    if isinstance(own := getattr(given, "player_id", None), int) and own != seat:
        raise ValueError(f"This {type(given).__name__} is for player {own}, not player {seat}.")
    return _AgentPlayer(given, simulator, seat, env_id)


def _is_for_open_spiel(agent: Any, if_unclear: bool) -> bool:
    """PettingZoo's step takes the five parts of last(), and an rl_agent's takes fewer."""
    if isinstance(agent, pyspiel.Bot | AbstractAgent):
        return True
    parameters = inspect.signature(agent.step).parameters.values()
    unclear = any(each.kind == each.VAR_POSITIONAL for each in parameters)
    return if_unclear if unclear else len(parameters) < 5


class _PolicyPlayer(Player):
    """With no policy, it plays uniformly."""

    blind = True

    def __init__(self, policy: Any, simulator: Simulator, seat: int) -> None:
        self._simulator, self._seat, self._policy = simulator, seat, policy
        if policy is None or (simulator.repeated and policies.follows_history(policy)):
            return
        if not (isinstance(policy, Mapping) or hasattr(policy, "action_probabilities")):
            kind = type(policy).__name__
            raise ValueError(f"Player {seat} needs a policy, a bot or an agent, not {kind}.")
        if (game := simulator.game) is not None:  # Then all of it can be checked now.
            tree = game.trees[seat]
            self._policy = tree.to_policy(tree.to_strategy(policies.as_mapping(game, seat, policy)))

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        simulator, seat, policy = self._simulator, self._seat, self._policy
        if ended or cut or not (legal := simulator.legal.get(seat)):
            return 0
        if policy is None:
            return legal[int(simulator.random.random() * len(legal))]
        if isinstance(policy, Mapping):
            name = simulator.state_name(seat)
            entry = policy.get(name)
        else:
            name = f"a turn of player {seat}"
            entry = export.probabilities_at(policy, simulator.state, seat)
        odds = checked_probabilities(name, tuple(legal), entry)  # type: ignore[arg-type]
        return simulator.draw(zip(legal, odds, strict=True))


class _AgentPlayer(Player):
    """An rl_agent or a pyspiel.Bot. It reads the game's state, and is called on its own turns only.

    A bot that takes no env_id is restarted, and told of the others' moves.
    """

    blind = True

    def __init__(self, agent: Any, simulator: Simulator, seat: int, env_id: str) -> None:
        self.agent, self._simulator, self._seat, self._env_id = agent, simulator, seat, env_id
        self.concurrent = "env_id" in keywords_of(agent.step)[0]
        self._options = {"env_id": env_id} if self.concurrent else {}
        self._is_bot = isinstance(agent, pyspiel.Bot)

    def start(self) -> None:
        self._earned, self._moved_at = 0.0, -1
        if not self._is_bot:
            self._called = AgentSeat(self.agent, self._simulator.source, self._seat, self._env_id)
        elif not self.concurrent:
            self.agent.restart()
            self._simulator.watchers[self._seat] = self.agent

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        simulator, state = self._simulator, self._simulator.state
        self._earned += reward
        if ended or cut:
            # In a repeated game each throw is a round, and one that was never played is none.
            unplayed = simulator.repeated and self._moved_at == state.move_number()
            if not (unplayed and self.abandon()):
                self._end(state)
            return None
        if self._seat not in simulator.legal:
            return 0
        self._moved_at = state.move_number()
        if self._is_bot:
            return self.agent.step(state, **self._options)
        return self._called.step(state, self._earned)

    def abandon(self) -> bool:
        if forgets := hasattr(self.agent, "abandon_episode"):
            self.agent.abandon_episode(**self._options)
        return forgets

    def _end(self, state: Any) -> None:
        self._simulator.watchers.pop(self._seat, None)
        if not self._is_bot:
            self._called.inform_result(state, self._earned)
        elif state.is_terminal() and hasattr(self.agent, "inform_result"):
            self.agent.inform_result(state, **self._options)
        elif hasattr(self.agent, "certificate"):  # Our own bot also takes returns.
            if self._simulator.repeated and self._moved_at < state.move_number():
                self.agent.step(state, **self._options)  # Only a state shows it the last throw.
            self.agent.inform_result([self._earned] * state.num_players(), **self._options)
