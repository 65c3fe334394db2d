"""An agent for PettingZoo's AEC and Parallel envs. It needs no model of the env."""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.petting_zoo.guests import PettingZooGuest, Shown
from swap_agents.adapters.petting_zoo.seats import (
    Roster,
    describe_seat,
    legal_actions,
    name_of,
    same_seat,
)
from swap_agents.agents.agent import OUTSIDE, Agent, agent_options
from swap_agents.agents.core import EnvId, checked_id
from swap_agents.agents.growing_core import MAX_SEQUENCES, Adviser, GrowingCore, Round
from swap_agents.agents.observations import Sight, checked_reward
from swap_agents.agents.predictions import unbatched
from swap_agents.agents.tree_learner import PolicyKind
from swap_agents.errors import GameError, checking_keywords
from swap_agents.games.player import Policy, checked_probabilities
from swap_agents.learners.approachability.budget import InnerSolver
from swap_agents.learners.approachability.response_step import LossSetName
from swap_agents.learners.methods import LearnerName, check_options
from swap_agents.storage.state import Snapshot


class PettingZooAgent(Agent):
    """An agent for PettingZoo's AEC and Parallel envs. It learns from its observations and rewards.

    It has OpenSpielAgent's certificate, loss, copy_with_noise and ways of saving. The keywords
    after proposal, and seed and method, are as there.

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

    _core: GrowingCore
    _roster: Roster | None = None  # Until the agent is first told of an end.

    @checking_keywords
    def __init__(
        self,
        env: AECEnv | ParallelEnv,
        name: Hashable,
        seed: int | None = 0,
        *,
        round: Round = "auto",
        max_sequences: int = MAX_SEQUENCES,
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
        self._set_up(describe_seat(env, name), round, max_sequences, agent_options(locals()))
        self.name, self._roster = name, Roster(env, name)

    @property
    def round(self) -> str:
        """What a round is now: "auto" until that is decided, and then "episode" or "step"."""
        return self._core.round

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
        """Act on what env.last() returned. In training, call it also when the agent is done.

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
        core, env, paid = self._core, checked_id(env_id), checked_reward(reward)
        host = core.host
        if termination or truncation:
            shown: Any = Shown(observation, bool(termination), info, None)
            if is_evaluation:
                core.end_evaluation(env, shown, paid)
            else:
                core.pay(env, paid)
                core.end_training(env, shown)
                self._roster = None
            return None
        if is_evaluation:
            return self._evaluate(env, observation, paid, info)
        sight, adviser, shown = self._look(observation, info)
        self._check_for_unseen_ends()
        core.pay(env, paid)
        given = host.move(env, shown, sight.actions, core.round == "step") if host else None
        return self._action(sight, core.decide(env, sight, adviser, given)[0])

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
        rows, batched = unbatched(observation, action_masks, self._seat["observation_shape"])
        starts = np.broadcast_to(False if episode_start is None else episode_start, len(rows))
        actions = []
        for number, (seen, mask) in enumerate(rows):
            env = f"predict {number}"
            if starts[number]:
                self._core.end_evaluation(env)
            actions.append(self._evaluate(env, seen, 0.0, {"action_mask": mask}, deterministic))
        return np.array(actions if batched else actions[0]), state

    def abandon_episode(self, env_id: EnvId = 0) -> None:
        """Forget the episode under way. Call this if you reset the env before the agent is done.

        Returns:
            None.

        Example:
            >>> import swap_agents as sa
            >>> sa.PettingZooAgent(sa.envs.aec_env("kuhn_poker"), "player_0").abandon_episode()
        """
        self._core.abandon(checked_id(env_id))
        self._core.end_evaluation(env_id)
        self._roster = None

    def policy(self, kind: PolicyKind = "current") -> Policy:
        """Read the policy within the guard's tree. The kind is as for OpenSpielAgent.

        Returns:
            A map from the digest of each history in the tree to {action: probability}.

        Example:
            >>> import swap_agents as sa
            >>> sa.PettingZooAgent(sa.envs.aec_env("kuhn_poker"), "player_0").policy()
            {}
        """
        return self._core.policy(kind)

    @property
    def seat(self) -> int:
        return int(self._seat["seat"])

    def _set_up(self, seat: Snapshot, round: str, cap: int, options: dict[str, Any]) -> None:
        self._seat, self._chosen_round, self._options = seat, round, dict(options)
        proposal = options.get("proposal", "")
        live = PettingZooGuest.takes(proposal)
        if live or callable(proposal):
            check_options(options["method"], ["proposal"])
            self._options["proposal"], self._outside_proposal = OUTSIDE, options.pop("proposal")
        elif not isinstance(proposal, str):
            raise ValueError(
                "The proposal must be a baseline's name, a function of (observation, legal "
                f"actions), or an object with step or predict, not {type(proposal).__name__}."
            )
        actions = range(seat["first_action"], seat["first_action"] + seat["actions"])
        advised = callable(proposal) and not live
        self._core = GrowingCore(actions, seat["seat"], round, cap, advised, options)
        if live:
            self._core.receive(PettingZooGuest(proposal, "hosted"))

    def _look(self, observation: Any, info: Any) -> tuple[Sight, Adviser | None, Shown | None]:
        """What the core, a user's function and a live guest each need."""
        first, count = self._seat["first_action"], self._seat["actions"]
        proposal = self._outside_proposal
        actions = legal_actions(observation, info, first, count)
        sight = Sight(observation, actions)
        if self._core.host is not None:
            mask = np.isin(np.arange(first, first + count), actions)
            return sight, None, Shown(observation, False, info, mask)

        def advise() -> list[float]:
            entry = proposal(observation, list(actions))
            return checked_probabilities("an observation", actions, entry)

        return sight, None if proposal is None else advise, None

    def _evaluate(
        self, env: EnvId, observation: Any, reward: float, info: Any, greedy: bool = False
    ) -> int:
        (sight, adviser, shown), host = self._look(observation, info), self._core.host
        given = host.evaluate(env, shown, sight.actions, reward) if host else None
        choice = given or self._core.evaluate(env, sight, adviser, greedy=greedy)
        return self._action(sight, choice[0])

    def _action(self, sight: Sight, position: int) -> int:
        """With an empty mask, as on another agent's turn in a Parallel env, any action will do."""
        return sight.actions[position] if sight.actions else int(self._seat["first_action"])

    def _check_for_unseen_ends(self) -> None:
        roster = self._roster
        left = roster is not None and roster.was_left()
        if left or (not (roster and roster.exact) and self._core.ends_seem_unseen()):
            self._warn_once(
                f"{self.name} has not been shown the end of any episode, so it misses the last "
                "rewards and cannot learn from them. Call agent.step when termination or "
                "truncation is true as well: it then returns None, as env.step expects."
            )

    def _record(self) -> Snapshot:
        return {
            "seat": self._seat,
            "round": self._chosen_round,
            "max_sequences": self._core.tree.max_sequences,
            "options": self._options,
            "core": self._core.snapshot(),
        }

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        self._set_up(record["seat"], record["round"], record["max_sequences"], options)
        self.name = name_of(self._seat)

    def _match(self, game: Any, file: str) -> None:
        name = name_of(self._seat, game)
        try:
            seat = describe_seat(game, name)
        except ValueError:
            seat = None
        self._take_seat(seat, name, file)
        self._roster = Roster(game, name)

    def _match_agent(self, other: Self, file: str) -> None:
        self._take_seat(other._seat, other.name, file)

    def _take_seat(self, seat: Snapshot | None, name: Hashable, file: str) -> None:
        if seat is None or not same_seat(seat, self._seat):
            raise GameError(f"{file} is for another game: {self.name} of {self._seat['env']}.")
        self.name = name
