"""What lies under every agent: episodes under way, random draws, and a learner on a tree."""

from dataclasses import astuple, dataclass, field, replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.agents.contest import Contest
from swap_agents.agents.host import Choice, Guest, Host
from swap_agents.agents.tree_learner import Commitment, TreeLearner, odds_of
from swap_agents.errors import check_count
from swap_agents.learners.interface import Certificate
from swap_agents.storage.state import Keys, Saved, Snapshot, Stateful, tally

# Tells apart the envs that share one agent.
EnvId = int | str

# Sets these streams apart from any that a user draws from the same seed.
_TRAINING_STREAM, _EVALUATION_STREAM, _COPY_STREAM = 7301, 7302, 7303


@dataclass
class Episode:
    """One episode under way.

    Attributes:
        path: the sequences played on the tree.
        total: the round's rewards so far.
        guided: whether a guest chose the moves.
    """

    held: Commitment | None = None
    path: list[int] = field(default_factory=list)
    total: float = 0.0
    guided: bool = False

    @property
    def left_tree(self) -> bool:
        """Whether further decisions came after the path."""
        return False


class Core(Stateful):
    """Holds one strategy for a whole round, and learns when it ends.

    Args:
        seat: keeps the random draws of two agents with one seed independent.

    Attributes:
        last_loss: minus the return of the latest round.
    """

    SAVED: ClassVar[Keys] = {
        "tree_learner": Saved("tree_learner"),
        "random": Saved("_random"),
        "decisions": tally("_decisions"),
        "covered": tally("_covered"),
        "host": Saved("host", optional=True),
    }

    def __init__(self, tree_learner: TreeLearner, seed: int, seat: int) -> None:
        check_count("seed", seed, least=0)
        self.tree_learner = tree_learner
        self._seat = seat
        self.reseed(int(seed))
        self.episodes: dict[EnvId, Any] = {}
        self._evaluations: dict[EnvId, Any] = {}  # Where each evaluation stands. It is not saved.
        self.last_loss: float | None = None
        self.host: Host | None = None
        self._decisions = self._covered = self._copies = 0

    def snapshot(self) -> Snapshot:
        episodes = [[env, self._episode_record(each)] for env, each in self.episodes.items()]
        return {**super().snapshot(), "episodes": episodes, "last_loss": self.last_loss}

    def restore(self, saved: Snapshot) -> None:
        super().restore(saved)
        self.episodes = {checked_id(env): self._episode(each) for env, each in saved["episodes"]}
        self.last_loss = None if saved["last_loss"] is None else float(saved["last_loss"])

    def reseed(self, seed: int) -> None:
        self._seed = seed
        self._random = self._stream(_TRAINING_STREAM)
        self._evaluation_random: np.random.Generator | None = None

    def receive(self, guest: Guest) -> None:
        """Let a user's live learner play its share of the episodes."""
        self.host = Host(guest, self.tree_learner.exploration, lambda: self._random.random())

    def seed_for_copy(self) -> int:
        """A new one each time. The agent's own draws stay as they would have been."""
        self._copies += 1
        return int(self._stream(_COPY_STREAM, self._decisions, self._copies).integers(2**63))

    def perturb(self, sigma: float) -> None:
        """Multiply each learnt value by 1 + sigma times a normal draw."""
        self.tree_learner.model.perturb(sigma, self._random)
        self.reconsider()

    def reconsider(self) -> None:
        """Ask the proposal again, since what it goes by has changed."""
        self.tree_learner.learner.reconsider()
        self.tree_learner.commit()

    def set_exploring(self, exploring: bool) -> None:
        self.tree_learner.exploring = exploring
        self.tree_learner.commit()

    def episode(self, env: EnvId) -> Any:
        """The one under way in this env, which is started if need be."""
        if env not in self.episodes:
            self.episodes[env] = self._new_episode()
        return self.episodes[env]

    def pay(self, env: EnvId, reward: float) -> None:
        if reward:
            self.episode(env).total += reward
            if self.host is not None:
                self.host.pay(env, reward)

    def odds_at(self, env: EnvId, node: int, evaluation: bool) -> list[float]:
        learner, episode = self.tree_learner, self.episodes.get(env)
        held = (episode and episode.held) or learner.commitment
        strategy = learner.strategy("current") if evaluation else held.played
        return odds_of(strategy, learner.polytope.starts[node], learner.polytope.sizes[node])

    def move_at(
        self, env: EnvId, node: int, evaluation: bool, given: Choice | None = None
    ) -> Choice:
        """Draw an action at an information set, unless a guest's is given."""
        odds = given[1] if given else self.odds_at(env, node, evaluation)
        position = given[0] if given else self._draw(odds, evaluation)
        sequence = int(self.tree_learner.polytope.starts[node]) + position
        if evaluation:
            self._evaluations[env] = sequence
        else:
            episode = self.episode(env)
            episode.held = episode.held or self.tree_learner.commitment
            episode.path.append(sequence)
            episode.guided = given is not None and self.host is not None
            self._decisions += 1
        return position, odds

    def last_sequence(self, env: EnvId, evaluation: bool = False) -> int:
        """0 before the first move."""
        if evaluation:
            return int(self._evaluations.get(env, 0))
        episode = self.episodes.get(env)
        return int(episode.path[-1]) if episode and episode.path else 0

    def finish(self, env: EnvId, loss: Floats | None = None) -> None:
        """End an episode, and learn from its rewards or from its exact loss."""
        self._end_round(self.episodes.pop(env, None) or self._new_episode(), loss)
        self._commit()

    def end_training(self, env: EnvId, shown: Any, loss: Floats | None = None) -> None:
        """finish, with the last time step for a guest. With none, its episode is not counted."""
        if self.host is not None:
            self.host.abandon(env) if shown is None else self.host.end(env, shown)
        self.finish(env, loss)

    def end_evaluation(self, env: EnvId, shown: Any = None, reward: float = 0.0) -> None:
        self._evaluations.pop(env, None)
        if self.host is not None and shown is not None:
            self.host.end_evaluation(env, shown, reward)

    def abandon(self, env: EnvId) -> bool:
        """Forget an episode, and say whether the agent had moved in it."""
        if self.host is not None:
            self.host.abandon(env)
        episode = self.episodes.pop(env, None)
        return episode is not None and episode.held is not None

    def certificate(self) -> Certificate:
        under_way = sum(len(each.path) for each in self.episodes.values() if not each.guided)
        coverage = (self._covered + under_way) / self._decisions if self._decisions else 1.0
        known = self.tree_learner.certificate()
        overruled = known.overruled + (self._contest.overruled if self._contest else 0)
        coverage = min(coverage, known.coverage)
        return replace(known, coverage=coverage, overruled=min(overruled, known.rounds))

    @property
    def _contest(self) -> Contest | None:
        return self.host.contest if self.host else self.tree_learner.contest

    def _end_round(self, episode: Episode, loss: Floats | None = None) -> None:
        learner = self.tree_learner
        held, path = episode.held or learner.commitment, episode.path
        if loss is not None and not episode.guided:
            learner.learn_loss(held, loss)
            self.last_loss, counts = float(loss @ held.played), True
        else:
            whole = learner.polytope.path_to(path[-1] if path else 0)
            # In an episode that was joined midway, the first moves were somebody else's.
            drawn = whole == path and not episode.guided
            contest, users = self._contest, held.contest is not None and held.contest[0]
            if drawn and contest and not (users or contest.user_leads or learner.overruling):
                contest.overruled += 1
            sampled = held if drawn else None
            counts = learner.learn_return(sampled, whole, episode.total, episode.left_tree)
            self.last_loss = -episode.total
        self._covered += counts * len(path)

    def _commit(self) -> None:
        self.tree_learner.draw = self._random.random()
        self.tree_learner.commit()
        self._evaluation_random = None

    def _draw(self, odds: list[float], evaluation: bool) -> int:
        random = self._random
        if evaluation:  # Its own stream, so that evaluating leaves training as it would have been.
            rounds = self.tree_learner.learner.rounds
            random = self._evaluation_random or self._stream(_EVALUATION_STREAM, rounds)
            self._evaluation_random = random
        draw = random.random()
        for position, probability in enumerate(odds):
            draw -= probability
            if draw < 0:
                return position
        return int(np.argmax(odds))

    def _stream(self, *key: int) -> np.random.Generator:
        seeds = np.random.SeedSequence(self._seed, spawn_key=(*key, self._seat))
        return np.random.default_rng(seeds)

    def _new_episode(self) -> Any:
        return Episode()

    def _episode_record(self, episode: Any) -> Snapshot:
        held = episode.held and list(astuple(episode.held))
        plain = {"path": list(episode.path), "total": episode.total, "guided": episode.guided}
        return {"held": held, **plain}

    def _episode(self, saved: Snapshot) -> Any:
        episode, learner = self._new_episode(), self.tree_learner
        held = learner.commitment  # Version 1 kept none, as it was always this one.
        if saved["held"] is not None:
            shape = (len(saved["held"][0]),)
            current, played = (finite_array(part, shape) for part in saved["held"][:2])
            values = None if saved["held"][2] is None else finite_array(saved["held"][2], shape)
            polytope = learner.polytope.prefix(learner.polytope.starts.tolist().index(shape[0]))
            if not polytope.contains(np.array([current, played]), 1e-6):
                raise ValueError("an episode's strategy does not fit the game")
            contest = saved["held"][3]
            if contest is not None and not 0 < contest[1] < 1:
                raise ValueError("an episode's chance is out of range")
            held = Commitment(current, played, values, contest and (bool(contest[0]), contest[1]))
        episode.path = [range(1, len(held.played))[step - 1] for step in saved["path"]]
        episode.held = held if saved["held"] is not None or episode.path else None
        episode.guided = bool(saved.get("guided"))
        episode.total = float(finite_array(saved["total"], ()))
        return episode


def checked_id(env_id: Any) -> EnvId:
    if type(env_id) is int or isinstance(env_id, str):
        return env_id
    if isinstance(env_id, Integral):
        return int(env_id)
    raise ValueError(f"env_id must be a whole number or text, not {type(env_id).__name__}.")
