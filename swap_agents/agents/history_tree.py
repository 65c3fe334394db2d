"""The tree on which the guard works when the whole game's is out of reach."""

import math
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats
from swap_agents.adapters.observations import Sight
from swap_agents.adapters.turns import Turn
from swap_agents.agents import settings
from swap_agents.agents.episodes import Episode, Move
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.value_table import state_code
from swap_agents.agents.repeated_play import Rhythm, StageWatch
from swap_agents.agents.trees import Tree
from swap_agents.errors import check_choice, check_count
from swap_agents.games.player import Policy
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Saved, Snapshot, keyed, tally

Round = Literal["auto", "episode", "step"]
# A first episode seems endless after so many moves, or a tenth of them if it circles unpaid.
_LONGEST_EPISODE = 2000


class HistoryTree(Tree):
    """The agent's own histories that recur, or where rounds are steps, its observations.

    None ever leaves, so the fuller the tree, the more often one must recur to join.

    Args:
        actions: all that the game has.
        round: unless the user chose "step", the value learner plans over whole episodes.
        highest: the most that an episode can pay, and longest its most moves, if they are known.
    """

    SAVED = keyed(Saved("_watch", optional=True), tally("_growth_due"), statistics="rhythm")
    complete = False
    _growth_due: int

    def __init__(
        self,
        actions: range,
        round: str,
        capacity: int,
        highest: float | None = None,
        longest: int | None = None,
    ) -> None:
        check_count("max_sequences", capacity, least=3)
        require_matrices(7, capacity, f"A tree of max_sequences={capacity}")
        self._actions, self.actions, self.capacity = actions, len(actions), int(capacity)
        self._highest, self._longest = math.inf if highest is None else highest, longest
        self._myopic, self.rhythm, self._start, self._restarts = round == "step", Rhythm(), "", 0
        self._watch = StageWatch() if round == "auto" else None
        self._plant(round)

    def snapshot(self) -> Snapshot:
        return super().snapshot() | {
            "round": self.round,
            "states": list(zip(self.starts, self._parents, self._menus, strict=True)),
            "learnt_states": len(self.setting.polytope.parents),
        }

    def restore(self, saved: Snapshot) -> None:
        self._plant(saved["round"])
        for key, parent, actions in saved["states"]:
            legal = tuple(self._actions[self._actions.index(each)] for each in actions)
            self._add(str(key), int(parent), legal)
        learnt = self.polytope().prefix(int(saved["learnt_states"]))
        self.setting = replace(self.setting, polytope=learnt)
        super().restore(saved)

    @property
    def centre(self) -> float:
        return self.rhythm.centre

    @property
    def standoff(self) -> float:
        fill = self._size / max(self.capacity, settings.MAX_SEQUENCES)
        return 0.0 if self.round == "step" else (self.rhythm.standoff * fill) ** 2

    def polytope(self) -> SequencePolytope:
        return SequencePolytope(self._parents, list(map(len, self._menus)))

    def policy(self, strategy: Floats) -> Policy:
        behaviour = self.setting.polytope.to_behaviour(strategy).tolist()
        spans = zip(self.starts, self._menus, self.setting.polytope.spans, strict=False)
        return {
            key: dict(zip(actions, behaviour[first:end], strict=True))
            for key, actions, (_, first, end) in spans
        }

    def locate(self, episode: Episode, turn: Turn) -> Move | None:
        sight, history = turn.sight(), "" if self._myopic else episode.history
        key = None if history is None else sight.after(history)
        if len(sight.actions) > 1:
            return self.move(sight, key)
        episode.history = key
        return None

    def guess(self, episode: Episode, turn: Turn, values: ValueLearner) -> Move | None:
        """Of the histories that may have led here, it takes the longest that it knows."""
        sight = turn.sight()
        histories = dict.fromkeys([episode.history or "", *episode.guesses, ""])
        keys, episode.guesses = [sight.after(each) for each in histories], ()
        if len(sight.actions) < 2:
            episode.history, episode.guesses = keys[0], keys[1:][-settings.STRETCH :]
            return None
        for key in () if self._myopic else keys:
            move = self.move(sight, key)
            in_tree = move.sequence and self.round != "step"
            if in_tree or values.tries(move.history, move).sum():
                return move
        return self.move(sight, None)

    def seems_endless(self, episode: Episode) -> bool:
        rhythm = self.rhythm
        if rhythm.episodes or self.round == "step":
            return False
        circling = self._restarts > 2 and not rhythm.midway_mean
        return episode.length > (self._longest or _LONGEST_EPISODE / (10 if circling else 1))

    def settle(self, episode: Episode, following: Move | None) -> list[Any] | None:
        rhythm, watch, round = self.rhythm, self._watch, self.round
        seen = following.sight.key if following else ""
        reward = episode.moves[-1].reward if episode.moves else 0.0
        if following is None:
            rhythm.end(episode.length, episode.paid)
        elif not rhythm.episodes:
            self._restarts += seen == self._start
            self._start = self._start or seen
            rhythm.moves += 1
        if following and episode.moves and not self._myopic:
            rhythm.pay_midway(reward)
        if watch is None:
            return None
        overdue = rhythm.episodes >= settings.TRIAL_EPISODES
        if following and not watch.same_menu(following.sight.actions):
            round = "episode"
        elif episode.moves and round == "step":
            if watch.shows_planning(episode.trials, reward - rhythm.centre, seen):
                round = "episode"
        elif episode.moves and watch.shows_stages(episode.trials, reward, seen):
            round = "step"
        elif round == "auto" and (overdue or len(watch.outcomes) >= settings.TRIAL_MOVES):
            round = "episode"
        self._watch = None if round == "episode" else watch
        if (round == "step") == (self.round == "step"):
            self.round = round
            return None
        self._plant(round)
        outcomes, watch.outcomes = watch.outcomes, []
        for each in outcomes:
            if each.seen not in self.starts and self._admits(len(outcomes), len(watch.menu)):
                self._add(each.seen, 0, watch.menu)
        self.setting = replace(self.setting, polytope=self.polytope())
        return [(self.starts[each.seen], each) for each in outcomes if each.seen in self.starts]

    def admit(self, episode: Episode, move: Move, values: ValueLearner) -> bool:
        key, parent, code, actions = move.key, episode.parent, move.history, move.sight.actions
        if self.round == "step":
            key, parent, code = move.sight.key, 0, move.state
        if key is None or parent is None:
            move.sequence = 0
            return False
        new = key not in self.starts
        if joins := new and self._admits(1 + values.tries(code, move).sum(), len(actions)):
            self._add(key, parent, actions)
        move.sequence = self.starts.get(key, 0)
        return joins

    def note(self, episode: Episode, move: Move, odds: list[float]) -> None:
        if self._watch is not None:
            episode.trials.append([move.sight.key, odds, move.position, None])

    def grow(self, rounds: int) -> bool:
        due = self._size > self.setting.polytope.sequences and rounds >= self._growth_due
        if due:
            self.setting = replace(self.setting, polytope=self.polytope())
            wait = self._size**2 // settings.GROWTH_ENTRIES
            self._growth_due = rounds + min(wait, 1 + rounds // 2)
        return due

    def _plant(self, round: str) -> None:
        check_choice("round", round, get_args(Round))
        self.round, self._size, self._growth_due = round, 1, 0
        self.starts: dict[str, int] = {}  # Each history's first sequence.
        self._parents: list[int] = []
        self._menus: list[tuple[int, ...]] = []
        self.setting = Setting(self.polytope(), 0.0, highest_payoff=self._highest)
        self.improvises = round == "step" and not self._myopic
        self.discount = 0.0 if self._myopic else settings.DISCOUNT

    def move(self, sight: Sight, key: str | None) -> Move:
        history = 0 if key is None else state_code(key, as_history=True)
        actions = np.array(sight.actions, np.int64)
        if self._actions.start:
            actions -= self._actions.start
        first = self.starts.get(sight.key if self.round == "step" else key or "", 0)
        codes = state_code(sight.key), history
        return Move(sight.vector, *codes, actions, 0, 0.0, first, sight, key)

    def _admits(self, visits: float, actions: int) -> bool:
        fill = (self._size + actions) / self.capacity
        needed = max(2, settings.MOST_VISITS ** min(fill, 1))
        return fill <= settings.FIRST_SHARE or (fill <= 1 and visits >= needed)

    def _add(self, key: str, parent: int, actions: tuple[int, ...]) -> None:
        fits = 0 <= parent < self._size < self._size + len(actions) <= self.capacity
        if key in self.starts or not fits:
            raise ValueError("its tree of histories is inconsistent")
        self.starts[key] = self._size
        self._parents.append(parent)
        self._menus.append(actions)
        self._size += len(actions)
