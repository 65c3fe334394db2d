"""A user's proposal: a rule on the tree, a function or policy to ask, or a live learner."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents.episodes import Choice, EnvId, Episode, Move, checked_id
from swap_agents.agents.proposals.protocol import Listing, Proposal
from swap_agents.agents.trees import Tree
from swap_agents.games.player import checked_probabilities
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.interface import Rule
from swap_agents.learners.methods import proposing_rule
from swap_agents.storage.state import Snapshot

# Makes a PettingZooGuest or an OpenSpielGuest, given a name for its env.
GuestMaker = Callable[[str], Any]


def hosted(given: Any, guest: GuestMaker | None, tree: Tree) -> Proposal:
    if guest is not None:
        return Live(tree, guest)
    if isinstance(given, str | Rule):
        return Following(proposing_rule(tree.setting, given))
    return Advised(tree, given)


class Following(Proposal):
    def __init__(self, rule: Rule) -> None:
        super().__init__(rule.polytope)
        self._rule = rule

    def snapshot(self) -> Snapshot:
        return self._rule.snapshot()

    def restore(self, saved: Snapshot) -> None:
        self._rule.restore(saved)

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._rule.grow(polytope)

    def _choose(self) -> Floats:
        return self._rule.next_strategy()

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self._rule.observe_checked(loss, estimated)


class Advised(Listing):
    """Is asked once for each decision in the tree, and each time beyond it."""

    def __init__(self, tree: Tree, adviser: Any) -> None:
        super().__init__(tree)
        self._adviser = adviser

    def join(self, move: Move, turn: Turn) -> None:
        self._write(move, self.odds(Episode(), move, turn))

    def odds(self, episode: Episode, move: Move, turn: Turn) -> list[float]:
        return checked_probabilities("an observation", turn.actions, turn.advice(self._adviser))


class Live(Listing):
    """A learner that draws its own actions, the guest.

    Where each round's whole loss is seen, it proposes every move, and is paid what its own action
    would have earned. Elsewhere it plays whole episodes, and the guard none of them.

    Most guests can learn in only one episode at a time. They play the others as evaluations.

    Attributes:
        holder: the env of the episode in which such a guest is learning.
        unsure: whether the guest may not be in that episode, since the agent came from a file.
    """

    def __init__(self, tree: Tree, guest: GuestMaker) -> None:
        super().__init__(tree)
        self._guest, self.listed, self.unsure = guest, tree.adapts, False
        self.holder: EnvId | None = None
        self._waiting: list[EnvId] = []  # The envs that have started since the holder last moved.
        self._choice: Choice | None = None

    def snapshot(self) -> Snapshot:
        return super().snapshot() | {"holder": self.holder, "waiting": list(self._waiting)}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self.holder = None if saved["holder"] is None else checked_id(saved["holder"])
        self._waiting = list(map(checked_id, saved["waiting"]))

    def attend(self, episode: Episode, move: Move, turn: Turn) -> bool:
        self._choice = self._ask(episode, turn) if self.listed else None
        if self._choice:
            self._write(move, self._choice[1])
        return self.listed

    def choose(self, episode: Episode, turn: Turn) -> Choice | None:
        choice, self._choice = self._choice, None
        return choice if self.listed else self._ask(episode, turn)

    def see(self, episode: Episode, loss: Floats) -> None:
        if self.listed and episode.owed is not None:
            episode.owed = -float(loss[1 + episode.offer])

    def leave(self, episode: Episode, turn: Turn) -> None:
        if episode.owed is None:
            return
        guest = self._caller(episode)
        holding = self.holder == episode.env and not (episode.evaluating or self.unsure)
        learning = holding or (guest.concurrent and not episode.evaluating)
        if learning or guest.evaluates:
            guest.tell_end(turn.shown(), episode.owed, not learning)
        episode.owed, self.holder = None, None if holding else self.holder

    def _caller(self, episode: Episode) -> Any:
        episode.helper = episode.helper or self._guest(f"hosted {episode.env!r}")
        return episode.helper

    def _ask(self, episode: Episode, turn: Turn) -> Choice | None:
        guest, shown = self._caller(episode), turn.shown()
        learning = not episode.evaluating and (guest.concurrent or self._holds(episode, shown))
        if not (learning or episode.evaluating or guest.evaluates):
            return None
        if learning and episode.owed is None:
            guest.abandon()
        choice = _checked(guest.ask(shown, episode.owed, not learning), turn.actions)
        episode.offer, episode.owed = choice[0], 0.0
        return choice

    def _holds(self, episode: Episode, shown: Any) -> bool:
        """The holder is idle if another env has started twice since it moved."""
        env = episode.env
        if episode.owed is None:
            if self.holder is not None and env in (self.holder, *self._waiting):
                if self.unsure:  # QLearner breaks if told the end of a game that it sat out.
                    episode.helper.ask(shown, 0.0, False)
                episode.helper.tell_end(shown, 0.0, False)
                self.holder = None
            self.holder = env if self.holder is None else self.holder
            self._waiting.append(env)
        if self.holder == env:
            self._waiting, self.unsure = [], False
        return self.holder == env


def _checked(answer: tuple[Any, Any], legal: tuple[int, ...]) -> Choice:
    """The guest's own odds are kept if they are a distribution that allows its action."""
    action, probabilities = answer
    if not legal:
        return 0, [1.0]
    if action not in legal:
        raise ValueError(
            f"The proposal chose {action!r}, but the legal actions are {list(legal)}. It must be "
            "made for this seat, and heed the mask."
        )
    position = legal.index(action)
    if np.ndim(probabilities) == 1 and len(probabilities) > max(legal):
        odds = np.asarray(probabilities, np.float64)[list(legal)]
        if odds.min() >= 0 and odds[position] > 0 and abs(odds.sum() - 1) < 1e-4:
            return position, (odds / odds.sum()).tolist()
    return position, [float(each == position) for each in range(len(legal))]
