"""An agent for PettingZoo's AEC and Parallel envs. It needs no model of the env."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from swap_agents.adapters.petting_zoo_trees import (
    GrowingTree,
    describe_seat,
    history_key,
    legal_actions,
)
from swap_agents.agents.agent import OUTSIDE, Agent
from swap_agents.agents.episodes import EXPLORATION, EpisodeLearner
from swap_agents.errors import GameError, check_choice, check_count
from swap_agents.games.player import Policy, checked_probabilities
from swap_agents.learners.guarded import GuardedLearner
from swap_agents.learners.proposals import FixedProposal
from swap_agents.learners.setting import Setting
from swap_agents.memory import require_matrices
from swap_agents.storage.state import Snapshot

# round="auto" can turn to steps only this early, since it then starts afresh.
_TRIAL_ROUNDS = 50


@dataclass
class _Round:
    """The round under way."""

    key: str = ""
    path: list[int] = field(default_factory=list)
    total: float = 0.0
    off_tree: bool = False
    # The legal actions of each choice, and whether a reward came between two of them.
    menus: list[list[int]] = field(default_factory=list)
    paid_between: bool = False


class PettingZooAgent(Agent):
    """Keys its information states by its own history of observations and actions.

    Args:
        env: only its names and spaces are read.
        name: which of env.possible_agents this is.
        round: what one round of learning is. "episode" plans over whole episodes. "step" treats
            each move as a game of its own, as suits repeated play. "auto" starts with episodes,
            and turns to steps if the same actions are offered again and again, rewards come
            between them, and the episode is truncated or would outgrow the tree.
        max_sequences: the cap on the tree. Beyond it the agent plays uniformly.
        proposal: a baseline's name, or a function of (observation, legal actions) that returns
            {action: probability}. The function is asked once for each information state.
        options: with method and exploration, as for OpenSpielAgent.
    """

    KIND = "PettingZooAgent"

    def __init__(
        self,
        env: Any,
        name: Any,
        seed: int = 0,
        *,
        round: str = "auto",
        max_sequences: int = 2000,
        method: str = "guarded",
        proposal: Any = None,
        exploration: float = EXPLORATION,
        **options: Any,
    ) -> None:
        options.update(seed=seed, method=method, proposal=proposal, exploration=exploration)
        self._set_up(describe_seat(env, name), round, max_sequences, options)
        self._start_afresh()

    def step(
        self,
        observation: Any,
        reward: float = 0.0,
        termination: bool = False,
        truncation: bool = False,
        info: Any = None,
        *,
        is_evaluation: bool = False,
    ) -> int | None:
        """The action for what env.last() returned, or None once the agent is done.

        The reward is the one since the agent's last call. With is_evaluation the agent does not
        explore, and its learning state stays as it is.
        """
        if not math.isfinite(reward):
            raise ValueError(f"The reward must be finite, not {reward}.")
        done = termination or truncation
        first, count = self._seat["first_action"], self._seat["actions"]
        actions = () if done else legal_actions(observation, info, first, count)
        if is_evaluation:
            return self._evaluate(observation, actions, done)
        self._round.total += float(reward)
        self._notice_repeated_play(reward != 0 and not done, truncation and not termination)
        if done or (self.round == "step" and len(actions) > 1):
            self._finish_round()
        return None if done else self._train(observation, actions)

    def abandon_episode(self) -> None:
        """Forget the episode under way. Call this if you reset the env before the agent is done."""
        self._round, self._evaluation_key = _Round(), ""

    def policy(self, kind: str = "current") -> Policy:
        """As OpenSpielAgent.policy. The keys are digests of the histories met so far."""
        behaviour = self._core.polytope.to_behaviour(self._core.strategy(kind))
        tree = self._tree
        return {
            key: dict(
                zip(tree.actions[node], behaviour[tree.starts[node] :].tolist(), strict=False)
            )
            for key, node in tree.nodes.items()
            if node < len(self._core.polytope.parents)
        }

    def _set_up(self, seat: Snapshot, round: str, cap: int, options: dict[str, Any]) -> None:
        check_choice("round", round, ("auto", "episode", "step"))
        check_count("max_sequences", cap, least=3)
        require_matrices(6, cap, f"A tree of max_sequences={cap}")
        self._seat, self.name, self.round = seat, seat["name"], round
        self._tree = GrowingTree(int(cap))
        self._options = {name: value for name, value in options.items() if value is not None}
        proposal = self._options.get("proposal", "")
        if callable(proposal):
            self._options["proposal"], self._outside_proposal = OUTSIDE, proposal
        elif not isinstance(proposal, str):
            raise ValueError(
                "The proposal must be a baseline's name, or a function of (observation, legal "
                f"actions), not {type(proposal).__name__}."
            )

    def _start_afresh(self) -> None:
        self._tree = GrowingTree(self._tree.max_sequences)
        self._make_core(0)
        self._proposed: list[float] = []
        self.abandon_episode()

    def _make_core(self, sets: int) -> None:
        polytope, options = self._tree.polytope(sets), dict(self._options)
        if self._outside_proposal is not None:
            options["proposal"] = FixedProposal(polytope, polytope.uniform())
        self._core = EpisodeLearner(Setting(polytope, 0.0), self._seat["seat"], 0.0, **options)

    def _train(self, observation: Any, actions: tuple[int, ...]) -> int:
        now, tree = self._round, self._tree
        if len(actions) < 2 and self.round == "step":
            return self._forced(actions)
        key, fractional = history_key(now.key, observation, actions)
        if len(actions) < 2:  # Remembered, but no decision.
            now.key = key
            return self._forced(actions)
        node = tree.nodes.get(key)
        tree.watch_for_continuum(node is not None, fractional)
        if node is None and not now.off_tree:
            node = self._add_state(key, observation, actions)
        position = self._choose(node, len(actions), evaluation=False)
        now.key = f"{key}:{position}"
        if node is None:
            now.off_tree = True
        else:
            now.path.append(tree.starts[node] + position)
            now.menus.append(list(actions))
        return actions[position]

    def _evaluate(self, observation: Any, actions: tuple[int, ...], done: bool) -> int | None:
        if done or self.round == "step":
            self._evaluation_key = ""
        if done:
            return None
        self._evaluation_key = key = history_key(self._evaluation_key, observation, actions)[0]
        if len(actions) < 2:
            return self._forced(actions)
        position = self._choose(self._tree.nodes.get(key), len(actions), evaluation=True)
        self._evaluation_key = f"{key}:{position}"
        return actions[position]

    def _forced(self, actions: tuple[int, ...]) -> int:
        """With an empty mask, as on another agent's turn in a Parallel env, any action will do."""
        return actions[0] if actions else int(self._seat["first_action"])

    def _choose(self, node: int | None, actions: int, evaluation: bool) -> int:
        known = node is not None and node < len(self._core.polytope.parents)
        return self._core.choose(node if known else None, actions, evaluation)[0]

    def _add_state(self, key: str, observation: Any, actions: tuple[int, ...]) -> int | None:
        proposed = []
        if self._outside_proposal is not None:
            entry = self._outside_proposal(observation, list(actions))
            proposed = checked_probabilities("an observation", actions, entry)
        node = self._tree.add(key, self._round.path[-1] if self._round.path else 0, actions)
        if node is None:
            self._warn_once(
                f"The tree of {self.name} is full at max_sequences={self._tree.max_sequences}. In "
                "new states it now plays uniformly, and its certificate leaves them out. Raise the "
                "cap or pass round='step', and check that step is called when the agent is done."
            )
        else:
            self._proposed += proposed
        return node

    def _notice_repeated_play(self, paid: bool, truncated: bool) -> None:
        now = self._round
        if self.round != "auto" or not now.menus:
            return
        if self._core.learner.rounds >= _TRIAL_ROUNDS:
            self.round = "episode"
            return
        now.paid_between |= paid
        outgrown = now.off_tree or math.prod(map(len, now.menus)) > self._tree.max_sequences
        alike = all(menu == now.menus[0] for menu in now.menus)
        if now.paid_between and alike and (truncated or outgrown):
            self.round = "step"
            self._start_afresh()

    def _finish_round(self) -> None:
        ended, self._round = self._round, _Round()
        if len(self._tree.parents) > len(self._core.polytope.parents):
            self._core.grow(self._tree.polytope())
            learner = self._core.learner
            if isinstance(learner, GuardedLearner) and isinstance(learner.proposal, FixedProposal):
                learner.proposal.behaviour[-len(self._proposed) :] = self._proposed
                self._proposed = []
        if ended.path or ended.off_tree or self.round != "step":
            self._core.finish(ended.path, ended.total)

    def _record(self) -> Snapshot:
        tree = self._tree
        return {
            "seat": self._seat,
            "round": self.round,
            "max_sequences": tree.max_sequences,
            "options": self._options,
            "states": list(zip(tree.nodes, tree.parents, tree.actions, strict=True)),
            "learnt_states": len(self._core.polytope.parents),
            "core": self._core.snapshot(),
            "under_way": asdict(self._round),
            "proposed": list(self._proposed),
        }

    def _revive(self, record: Snapshot, proposal: Any) -> None:
        options = record["options"] | ({} if proposal is None else {"proposal": proposal})
        self._set_up(record["seat"], record["round"], record["max_sequences"], options)
        for key, parent, actions in record["states"]:
            self._tree.add(str(key), int(parent), tuple(map(int, actions)))
        self._make_core(int(record["learnt_states"]))
        self._core.restore(record["core"])
        self._round, self._evaluation_key = _Round(**record["under_way"]), ""
        self._round.path = [range(1, self._tree.starts[-1])[step - 1] for step in self._round.path]
        self._proposed = list(record["proposed"])

    def _match(self, game: Any, file: str) -> None:
        names = getattr(game, "possible_agents", [self.name])
        if self.name not in names or describe_seat(game, self.name) != self._seat:
            raise GameError(f"{file} is for another game: {self.name} of {self._seat['env']}.")
