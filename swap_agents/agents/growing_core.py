"""The core of an agent that learns its game from its own observations."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats
from swap_agents.agents.core import Core, EnvId, Episode
from swap_agents.agents.episode_statistics import EpisodeStatistics
from swap_agents.agents.history_tree import HistoryTree
from swap_agents.agents.host import Choice
from swap_agents.agents.observations import Sight
from swap_agents.agents.proposals.value_learner import Move, ValueLearner
from swap_agents.agents.proposals.value_table import state_code
from swap_agents.agents.repeated_play import StageWatch
from swap_agents.agents.trajectories import Trajectory
from swap_agents.agents.tree_learner import Commitment, TreeLearner, odds_of
from swap_agents.errors import check_choice, check_count
from swap_agents.games.player import Policy
from swap_agents.learners.proposals import FixedProposal
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Keys, Saved, Snapshot, shares, tally

MAX_SEQUENCES = 2000
Round = Literal["auto", "episode", "step"]
# Gives the odds of the legal actions under the user's own proposal.
Adviser = Callable[[], list[float]]

_DISCOUNT, _STAGE_DISCOUNT = 0.99, 0.9
# round="auto" can turn to steps only this early, since the certificate then starts afresh.
_TRIAL_EPISODES = 50
_MOST_TREMBLE, _STALE = 0.2, 0.02
_LONGEST_EPISODE = 2000


class GrowingCore(Core):
    """The guard works on a tree of the histories that recur, and a ValueLearner plays beyond it.

    Args:
        actions: all that the game has.
        advised: decisions come with an Adviser, which then takes the value learner's place.
        options: those of TreeLearner, and the seed.
        highest: the most that an episode can pay, if that is known.

    Attributes:
        round: what the guard counts as one. Unless the user chose "step", the value learner plans
            over whole episodes either way.
    """

    SAVED: ClassVar[Keys] = {
        **Core.SAVED,
        "values": Saved("values"),
        "statistics": Saved("statistics"),
        "watch": Saved("_watch", optional=True),
        "behaviours": shares("_behaviours"),
        "growth_due": tally("_growth_due"),
    }

    _growth_due: int

    def __init__(
        self,
        actions: range,
        seat: int,
        round: str,
        max_sequences: int,
        advised: bool,
        options: dict[str, Any],
        highest: float | None = None,
    ) -> None:
        check_choice("round", round, get_args(Round))
        check_count("max_sequences", max_sequences, least=3)
        require_matrices(7, max_sequences, f"A tree of max_sequences={max_sequences}")
        self._actions, self.round, self._myopic = actions, round, round == "step"
        self._options = {name: value for name, value in options.items() if name != "seed"}
        self._advised, self._highest = advised, math.inf if highest is None else highest
        self._proposing = options["method"] == "guarded"
        self.values, self.statistics = ValueLearner(len(actions)), EpisodeStatistics()
        self._watch = StageWatch() if round == "auto" else None
        self._plant(HistoryTree(int(max_sequences)), 0)
        super().__init__(self.tree_learner, options["seed"], seat)

    def snapshot(self) -> Snapshot:
        tree = self.tree
        return {
            **super().snapshot(),
            "round": self.round,
            "states": list(zip(tree.nodes, tree.parents, tree.actions, strict=True)),
            "learnt_states": len(self.tree_learner.polytope.parents),
        }

    def restore(self, saved: Snapshot) -> None:
        check_choice("round", saved["round"], get_args(Round))
        self.round, tree = saved["round"], HistoryTree(self.tree.max_sequences)
        for key, parent, actions in saved["states"]:
            legal = tuple(self._actions[self._actions.index(each)] for each in actions)
            tree.add(str(key), int(parent), legal)
        self._plant(tree, int(saved["learnt_states"]))
        super().restore(saved)

    def perturb(self, sigma: float) -> None:
        self.values.perturb(sigma, self._random)
        super().perturb(sigma)

    def pay(self, env: EnvId, reward: float) -> None:
        super().pay(env, reward)
        if reward and (moves := self.episodes[env].moves):
            moves[-1].reward += reward

    def decide(
        self, env: EnvId, sight: Sight, adviser: Adviser | None = None, given: Choice | None = None
    ) -> Choice:
        """Draw an action in training, unless a guest's is given."""
        trajectory: Trajectory = self.episode(env)
        if len(sight.actions) < 2:  # Remembered, but no decision.
            if trajectory.history is not None and not self._myopic:
                trajectory.history = sight.after(trajectory.history)
            return 0, [1.0]
        if self._myopic and trajectory.length:
            self.finish(env)
            trajectory = self.episode(env)
        key = None if trajectory.history is None else sight.after(trajectory.history)
        move = self._move(sight, key)
        self._arrive(trajectory, sight, move)
        if self.round == "step":  # What was paid before the first move belongs to no round.
            trajectory.total = 0.0
        outside = move.history and key not in self.tree.nodes
        visits = 1 + self.values.visits(move.history, move.actions) if outside else 0
        node = self._place(trajectory, sight, key, visits, move, adviser)
        odds = self._training_odds(trajectory, node, move, adviser)
        move.position, odds = given or (self._draw(odds, evaluation=False), odds)
        trajectory.guided = given is not None
        trajectory.add(move, key, novel=visits == 1)
        self._decisions += 1
        if self._watch is not None:
            trajectory.trials.append([sight.key, odds, move.position, None])
        return move.position, odds

    def evaluate(
        self,
        env: EnvId,
        sight: Sight,
        adviser: Adviser | None = None,
        advance: bool = True,
        greedy: bool = False,
    ) -> Choice:
        """As decide, without exploring or learning.

        Many loops never show an evaluating agent the end of an episode. So of the histories that
        may have led here, it takes the longest that it knows.
        """
        histories = dict.fromkeys([*self._evaluations.get(env, ()), ""])
        guesses = [sight.after(each) for each in histories]
        position, odds = 0, [1.0]
        if len(sight.actions) > 1:
            known = (each for each in guesses if self._knows(sight, each))
            key = None if self._myopic else next(known, None)
            odds = self.odds(sight, key, "current", adviser)
            drawn = advance and not greedy
            position = self._draw(odds, evaluation=True) if drawn else int(np.argmax(odds))
            guesses = [] if key is None else [f"{key}:{position}"]
        if advance:
            self._evaluations[env] = guesses[:1] + guesses[1:][-16:]
        return position, odds

    def preview(self, env: EnvId, sight: Sight, adviser: Adviser | None = None) -> list[float]:
        """The odds with which decide would draw."""
        history = self.episodes[env].history if env in self.episodes else ""
        key = None if history is None else sight.after(history)
        return self.odds(sight, key, "training", adviser)

    def fits(self, sight: Sight) -> bool:
        """Whether it has as many numbers as those before it."""
        return self.values.linear.width in (0, len(sight.vector))

    def ends_seem_unseen(self, longest: int | None = None) -> bool:
        """Given the most moves that an episode can have, if that is known."""
        if self.statistics.episodes or self.round == "step":
            return False
        if longest is None:
            return self.statistics.circling or self.statistics.moves > _LONGEST_EPISODE
        return any(trajectory.length > longest for trajectory in self.episodes.values())

    def odds(
        self, sight: Sight, key: str | None, kind: str, adviser: Adviser | None = None
    ) -> list[float]:
        """Of a policy of this kind, after the history with this digest."""
        learner, move = self.tree_learner, self._move(sight, key)
        node = self.tree.nodes.get(sight.key if self.round == "step" else key or "")
        if node is not None and node < len(learner.polytope.parents) and not self._improvising:
            masses = learner.strategy(kind)[self.tree.starts[node] : self.tree.starts[node + 1]]
            if masses.sum() > 0:
                return list((masses / masses.sum()).tolist())
        if adviser and (learner.contest is None or learner.contest.user_leads):
            return adviser()
        return list(self.values.policy(move, kind == "training").tolist())

    def policy(self, kind: str) -> Policy:
        """Within the tree."""
        polytope, tree = self.tree_learner.polytope, self.tree
        behaviour = polytope.to_behaviour(self.tree_learner.strategy(kind)).tolist()
        spans = zip(tree.nodes, tree.actions, polytope.starts[:-1].tolist(), strict=False)
        return {
            key: dict(zip(actions, behaviour[first : first + len(actions)], strict=True))
            for key, actions, first in spans
        }

    def finish(self, env: EnvId, loss: Floats | None = None) -> None:
        trajectory: Trajectory = self.episodes.pop(env, None) or Trajectory()
        self.statistics.end(trajectory.length, trajectory.total)
        if trajectory.moves:
            self._watch_move(trajectory, trajectory.moves[-1].reward, "")
        self._learn_values(trajectory, 0.0)
        if trajectory.held or self.round != "step":
            self._end_guarded_round(trajectory)
        if self.round == "auto" and self.statistics.episodes >= _TRIAL_EPISODES:
            self._turn_to("episode")

    def abandon(self, env: EnvId) -> bool:
        trajectory = self.episodes.get(env)
        return super().abandon(env) or (trajectory is not None and trajectory.length > 0)

    @property
    def _improvising(self) -> bool:
        """Whether the tree's states hide history that the proposal goes by."""
        alone = self._proposing and self.tree_learner.contest is None
        return alone and self.round == "step" and not self._myopic

    def _move(self, sight: Sight, key: str | None) -> Move:
        history = 0 if key is None else state_code(key, as_history=True)
        actions = np.array(sight.actions, np.int64)
        if self._actions.start:
            actions -= self._actions.start
        return Move(sight.vector, state_code(sight.key), history, actions)

    def _knows(self, sight: Sight, key: str) -> bool:
        if self.round != "step" and key in self.tree.nodes:
            return True
        move = self._move(sight, key)
        return self.values.visits(move.history, move.actions) > 0

    def _arrive(self, trajectory: Trajectory, sight: Sight, move: Move) -> None:
        """Settle the move before, whose reward is now whole."""
        self.statistics.see(sight.key)
        if self._watch is not None and not self._watch.same_menu(sight.actions):
            self._turn_to("episode", trajectory)
        if not trajectory.moves:
            return
        last = trajectory.moves[-1]
        self.statistics.pay_midway(last.reward)
        self._watch_move(trajectory, last.reward, sight.key)
        stepping = self.round == "step"
        if stepping or trajectory.stretch_is_over:
            self._learn_values(trajectory, self.values.value(move))
        if stepping and trajectory.held:
            self._end_guarded_round(trajectory)

    def _place(
        self,
        trajectory: Trajectory,
        sight: Sight,
        key: str | None,
        visits: float,
        move: Move,
        adviser: Adviser | None,
    ) -> int | None:
        """The decision's information set in the tree, which it joins if it has earned that."""
        tree, parent = self.tree, trajectory.parent
        if self.round == "step":
            key, parent, visits = sight.key, 0, 1 + self.values.visits(move.state, move.actions)
        if key is None or parent is None:
            return None
        node = tree.nodes.get(key)
        if node is None and tree.admits(visits, len(sight.actions)):
            own = self.values.policy(move, exploring=True)
            both = np.array([own, adviser() if adviser else own])
            node = tree.add(key, parent, sight.actions)
            self._behaviours[:, tree.starts[node] : tree.starts[node + 1]] = both
        return node

    def _training_odds(
        self, trajectory: Trajectory, node: int | None, move: Move, adviser: Adviser | None
    ) -> list[float]:
        move.sequence = 0 if node is None else self.tree.starts[node]
        if move.sequence and self._proposing and self.round == "step" and not self._myopic:
            self._propose(move)
            self.reconsider()
        trajectory.held = trajectory.held or self.tree_learner.commitment
        if 0 < move.sequence < len(trajectory.held.played):
            return odds_of(trajectory.held.played, move.sequence, len(move.actions))
        if adviser and (trajectory.held.contest is None or trajectory.held.contest[0]):
            return adviser()
        if trajectory.curious is None:
            # Where nothing new turns up any more, exploration goes on beyond the tree.
            stale = self.values.novelty < _STALE and self.round != "step"
            chance = self.tree_learner.explored(trajectory.held, [0, *trajectory.path][-1])
            trajectory.curious = stale and self._random.random() < chance
        if trajectory.curious:
            return list(self.values.curious_policy(move).tolist())
        odds, tremble = self.values.policy(move, exploring=True), self.tree_learner.tremble
        if tremble and self.values.visits(move.state, move.actions) > 2:
            odds = (1 - tremble) * odds + tremble / len(odds)
        return list(odds.tolist())

    def _watch_move(self, trajectory: Trajectory, reward: float, following: str) -> None:
        if (watch := self._watch) is None:
            return
        if self.round == "auto":
            turn = watch.look_for_stages(trajectory.trials, reward, following)
        else:
            turn = watch.look_for_planning(trajectory.trials, reward, following, self.statistics)
        if turn is not None:
            self._turn_to(turn, trajectory)
        if turn == "step":
            self._replay(watch)

    def _replay(self, watch: StageWatch) -> None:
        """Count the moves so far as rounds, each with the odds that it was really played with."""
        tree, learner, width = self.tree, self.tree_learner, len(watch.menu)
        for key in dict.fromkeys(each.seen for each in watch.outcomes if not self._advised):
            if tree.admits(len(watch.outcomes), width):
                first = tree.starts[tree.add(key, 0, watch.menu)]
                self._behaviours[:, first : first + width] = 1 / width
        learner.grow(tree.polytope())
        self._share_behaviour()
        for each in watch.outcomes:
            if each.seen in tree.nodes and max(each.odds) < 1:  # A guest's moves are no sample.
                played, first = learner.polytope.uniform(), tree.starts[tree.nodes[each.seen]]
                played[first : first + width] = each.odds
                held = Commitment(played, played, learner.model.plan()[1])
                self._end_round(Episode(held, [first + each.position], each.reward))
        watch.outcomes = []
        self._commit()

    def _learn_values(self, trajectory: Trajectory, ahead: float) -> None:
        moves, trajectory.moves = trajectory.moves, []
        trajectory.curious = trajectory.curious and False  # Not all of a long episode explores.
        discount = _STAGE_DISCOUNT if self.round == "step" else _DISCOUNT
        self.values.learn(moves, ahead, discount, self.statistics.centre)
        for move in moves if self._proposing else ():
            if move.sequence:
                self._propose(move)

    def _propose(self, move: Move) -> None:
        odds = self.values.policy(move, exploring=True)
        self._behaviours[0, move.sequence : move.sequence + len(odds)] = odds

    def _end_guarded_round(self, trajectory: Trajectory) -> None:
        learner, tree = self.tree_learner, self.tree
        self._end_round(trajectory)
        trajectory.start_round()
        rounds = learner.learner.rounds
        if len(tree.parents) > len(learner.polytope.parents) and rounds >= self._growth_due:
            learner.grow(tree.polytope())
            self._share_behaviour()
            # Growth costs the square of the size.
            self._growth_due = rounds + min(tree.starts[-1] ** 2 // 500, 8 + rounds // 2)
        crowded = self._proposing and tree.starts[-1] > min(tree.max_sequences, MAX_SEQUENCES) / 4
        most = min(_MOST_TREMBLE, 32 * learner.exploring_share)
        learner.tremble = most * self.statistics.standoff if crowded else 0.0
        self._commit()

    def _turn_to(self, round: str, *ending: Trajectory) -> None:
        """A change between steps and episodes takes a new tree. The learnt values stay."""
        replant = "step" in (round, self.round)
        self.round = round
        self._watch = self._watch if round == "step" else None
        if replant:
            self._plant(HistoryTree(self.tree.max_sequences), 0)
            self._covered = 0
            for trajectory in (*self.episodes.values(), *ending):
                trajectory.leave_tree()

    def _plant(self, tree: HistoryTree, sets: int) -> None:
        polytope, options = tree.polytope(sets), dict(self._options)
        self.tree, self._growth_due = tree, 0
        self._behaviours = np.ones((2, tree.max_sequences))  # The value learner's, and the user's.
        self._listings = [FixedProposal(polytope, polytope.uniform()) for _ in self._behaviours]
        if self._advised:
            options["proposal"] = self._listings[1]
        setting = Setting(polytope, 0.0, highest_payoff=self._highest)
        self.tree_learner = TreeLearner(setting, 0.0, self._listings[0], **options)
        self._share_behaviour()

    def _share_behaviour(self) -> None:
        for listing, behaviour in zip(self._listings, self._behaviours, strict=True):
            listing.behaviour = behaviour[: self.tree_learner.polytope.sequences]

    def _new_episode(self) -> Trajectory:
        return Trajectory()

    def _episode_record(self, episode: Trajectory) -> Snapshot:
        return super()._episode_record(episode) | episode.record()

    def _episode(self, saved: Snapshot) -> Trajectory:
        trajectory: Trajectory = super()._episode(saved)
        menu = len(self._watch.menu) if self._watch else 0
        trajectory.restore(saved, len(self._actions), self.tree.starts[-1], menu)
        return trajectory
