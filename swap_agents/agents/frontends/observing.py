"""Agents that need no model of their env, for PettingZoo and for any other loop."""

import contextlib
from collections.abc import Hashable, Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.observations import checked_reward
from swap_agents.adapters.petting_zoo.guests import PettingZooGuest
from swap_agents.adapters.petting_zoo.seats import Roster, describe_seat, name_of, same_seat
from swap_agents.adapters.petting_zoo.turns import ObservedTurn
from swap_agents.adapters.predictions import unbatched
from swap_agents.adapters.single_agent import describe_single, same_spaces, shape_of
from swap_agents.agents import settings
from swap_agents.agents.episodes import EnvId
from swap_agents.agents.frontends.agent import Agent, agent_options
from swap_agents.agents.history_tree import HistoryTree, Round
from swap_agents.agents.policies import policy_of
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.errors import GameError, checking_keywords
from swap_agents.games.player import Policy
from swap_agents.learners.approachability.budget import InnerSolver
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import LearnerName
from swap_agents.storage.state import Snapshot


class ObservingAgent(Agent):
    """Goes by its observations and rewards."""

    _UNSEEN_END = (
        "The agent has not been shown the end of any episode, so it misses the last rewards and "
        "cannot learn from them. Call agent.step when termination or truncation is true as well: "
        "it then returns None."
    )

    def step(
        self,
        observation: object,
        reward: float = 0.0,
        termination: bool = False,
        truncation: bool = False,
        info: Mapping[str, object] | None = None,
        *,
        is_evaluation: bool = False,
        env_id: EnvId = 0,
    ) -> int | None:
        """Act on what env.last() or env.step returned. In training, call it also at the end.

        Args:
            reward: all since the agent's last call.
            is_evaluation: the agent does not explore, and its learning state stays as it is.
            env_id: a number or text, under which each env that shares the agent has its episode.

        Returns:
            The action, or None once the agent is done.

        Example:
            >>> import swap_agents as sa
            >>> env = sa.envs.aec_env("kuhn_poker")
            >>> agents = {name: sa.PettingZooAgent(env, name) for name in env.possible_agents}
            >>> env.reset(seed=0)
            >>> for name in env.agent_iter():
            ...     env.step(agents[name].step(*env.last()))
        """
        reward = checked_reward(reward)
        turn = ObservedTurn(self._menu, observation, reward, info, termination, truncation)
        if self._seat["observation_shape"] is None and turn.moving:
            self._seat["observation_shape"] = shape_of(observation)
        choice = self._answer(env_id, turn, is_evaluation)
        return None if choice is None else turn.action(choice)

    def predict(
        self,
        observation: object,
        state: object = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = False,
        action_masks: ArrayLike | None = None,
    ) -> tuple[NDArray[np.int64], object]:
        """Evaluate as a model of Stable-Baselines3 does, on one observation or a batch.

        Args:
            state: is returned as it is. The agent follows each env's history itself.
            deterministic: take the likeliest action.
            action_masks: the legal actions, if the observation does not hold them.

        Returns:
            The action or actions, and the state.

        Example:
            >>> import swap_agents as sa
            >>> env = sa.envs.aec_env("kuhn_poker")
            >>> env.reset(seed=0)
            >>> action, _ = sa.PettingZooAgent(env, "player_0").predict(env.observe("player_0"))
        """
        if (shape := self._seat["observation_shape"]) is None:
            raise ValueError(
                "To tell a batch from one observation, predict needs their shape. Make the agent "
                "from its env, or call step once."
            )
        rows, batched = unbatched(observation, action_masks, shape)
        starts = np.broadcast_to(False if episode_start is None else episode_start, len(rows))
        actions = []
        for number, (seen, mask) in enumerate(rows):
            turn = ObservedTurn(self._menu, seen, 0.0, {"action_mask": mask})
            turn.first = bool(starts[number])
            choice = self._core.evaluate(f"predict {number}", turn, deterministic)
            actions.append(turn.action(choice))
        return np.array(actions if batched else actions[0]), state

    def policy(self, kind: PolicyKind = "current") -> Policy:
        """Read the policy within the guard's tree. The kind is as for OpenSpielAgent.

        Returns:
            A map from the digest of each history in the tree to {action: probability}.

        Example:
            >>> import swap_agents as sa
            >>> sa.PettingZooAgent(sa.envs.aec_env("kuhn_poker"), "player_0").policy()
            {}
        """
        return policy_of(self._core, kind)

    def _set_up(self, seat: Snapshot, options: dict[str, Any]) -> None:
        self.name, self._seat, self.seat = name_of(seat), seat, int(seat["seat"])
        given = options.get("proposal", "")
        live = PettingZooGuest.takes(given)
        if not (live or callable(given) or isinstance(given, str)):
            raise ValueError(
                "The proposal must be a baseline's name, a function of (observation, legal "
                f"actions), or an object with step or predict, not {type(given).__name__}."
            )
        self._menu = range(seat["first_action"], seat["first_action"] + seat["actions"])
        tree = HistoryTree(self._menu, options["round"], options["max_sequences"])
        self._start(tree, options, (lambda env: PettingZooGuest(given, env)) if live else None)

    def _record(self) -> Snapshot:
        return super()._record() | {"seat": self._seat}

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        self._set_up(record["seat"], options)


class PettingZooAgent(ObservingAgent):
    """An agent for PettingZoo's AEC and Parallel envs. It learns from its observations and rewards.

    It has OpenSpielAgent's certificate, loss, copy_with_noise, abandon_episode and ways of saving.
    The keywords after proposal, and seed and method, are as there.

    Args:
        env: its names and spaces are read, and its list of agents. It is never stepped.
        name: which of the env's agents this is.
        round: what the guard and the certificate count as one round. With "episode" that is an
            episode. With "step" each move is a game of its own, and the agent does not plan
            ahead. "auto" always plans, and counts steps while the env looks like repeated play.
        max_sequences: the size of the guard's tree.
        proposal: a baseline's name, a function of (observation, legal actions) that returns
            {action: probability}, or a live object with this class's step or with predict.

    Attributes:
        round: "auto" until that is decided, and then "episode" or "step".

    Example:
        >>> import swap_agents as sa
        >>> agent = sa.PettingZooAgent(sa.envs.aec_env("kuhn_poker"), "player_0")
    """

    KIND = "PettingZooAgent"

    @checking_keywords
    def __init__(
        self,
        env: AECEnv | ParallelEnv,
        name: Hashable,
        seed: int | None = 0,
        *,
        round: Round = "auto",
        max_sequences: int = settings.MAX_SEQUENCES,
        method: LearnerName = "guarded",
        proposal: object = None,
        exploration: float | None = None,
        loss_set: LossSetName | None = None,
        preconditioned: bool | None = None,
        inner_solver: InnerSolver | None = None,
        inner_tolerance: float | None = None,
        degree: int | None = None,
        predictive: bool | None = None,
        certify: bool | None = None,
    ) -> None:
        self._set_up(describe_seat(env, name), agent_options(locals()))
        self.name, self._roster = name, Roster(env, name)

    def _match(self, other: Any, file: str) -> None:
        if isinstance(other, PettingZooAgent):
            seat, name = other._seat, other.name
        else:
            seat, name = {"name": None}, name_of(self._seat, other)
            with contextlib.suppress(ValueError):
                seat, self._roster = describe_seat(other, name), Roster(other, name)
        if not same_seat(seat, self._seat):
            raise GameError(f"{file} is for another game: {self.name} of {self._seat['env']}.")
        self.name = name


class GymnasiumAgent(ObservingAgent):
    """An agent for a single-agent env, or for any other loop with discrete actions.

    It has PettingZooAgent's methods and keywords. An observation may be of any type.

    Args:
        env: a Gymnasium env, whose spaces are read, or only its Discrete action space.

    Example:
        >>> import gymnasium
        >>> import swap_agents as sa
        >>> env = gymnasium.make("FrozenLake-v1")
        >>> agent = sa.GymnasiumAgent(env, seed=0)
        >>> observation, info = env.reset(seed=0)
        >>> action = agent.step(observation, info=info)
        >>> while action is not None:
        ...     action = agent.step(*env.step(action))
        >>> agent.certificate().rounds
        1
    """

    KIND = "GymnasiumAgent"

    @checking_keywords
    def __init__(
        self,
        env: gymnasium.Env[Any, Any] | gymnasium.Space[Any],
        seed: int | None = 0,
        *,
        round: Round = "auto",
        max_sequences: int = settings.MAX_SEQUENCES,
        method: LearnerName = "guarded",
        proposal: object = None,
        exploration: float | None = None,
        loss_set: LossSetName | None = None,
        preconditioned: bool | None = None,
        inner_solver: InnerSolver | None = None,
        inner_tolerance: float | None = None,
        degree: int | None = None,
        predictive: bool | None = None,
        certify: bool | None = None,
    ) -> None:
        self._set_up(describe_single(env), agent_options(locals()))

    def _match(self, other: Any, file: str) -> None:
        seat = other._seat if isinstance(other, GymnasiumAgent) else describe_single(other)
        self._seat = same_spaces(self._seat, seat, file)
