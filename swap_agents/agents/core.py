"""What lies under every agent: its episodes, the strategy that each holds to, and the guard."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.turns import Turn
from swap_agents.agents import settings
from swap_agents.agents.episodes import Choice, EnvId, Episode, Move
from swap_agents.agents.estimates import Outcome
from swap_agents.agents.proposals.contest import Contest
from swap_agents.agents.proposals.protocol import Proposal
from swap_agents.agents.proposals.rules import RulesProposal
from swap_agents.agents.proposals.throw_proposal import ThrowProposal
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.values import ValueProposal
from swap_agents.agents.tree_learner import Commitment, TreeLearner, odds_of
from swap_agents.agents.trees import Tree, WholeTree
from swap_agents.errors import check_count
from swap_agents.learners.interface import Certificate
from swap_agents.storage.state import Snapshot, Stateful, keyed, tally

# Sets these streams apart from any that a user draws from the same seed.
_TRAINING_STREAM, _EVALUATION_STREAM, _COPY_STREAM = 7301, 7302, 7303


class Core(Stateful):
    """Holds one strategy for a whole round, and learns when it ends.

    Args:
        seat: keeps the random draws of two agents with one seed independent.
        user: makes the user's proposal for the tree.
        options: those of TreeLearner.

    Attributes:
        last_loss: minus the return of the latest round.
        missed_end: whether an episode has ended unseen, or seems to have.
        broken_rule: a return that the rules do not allow, once there has been one.
    """

    SAVED = keyed("values", "tree_learner", "_random", tally("_decisions"), tally("_covered"))

    def __init__(
        self,
        tree: Tree,
        seat: int,
        user: Callable[[Tree], Proposal] | None,
        seed: int,
        **options: Any,
    ) -> None:
        check_count("seed", seed, least=0)
        self.tree, self._seat, self._user, self._options = tree, seat, user, options
        self.values = ValueLearner(tree.actions, tree.capacity)
        self.episodes: dict[EnvId, Episode] = {}
        self._evaluations: dict[EnvId, Episode] = {}
        self.last_loss: float | None = None
        self.broken_rule: float | None = None
        self.missed_end = self._evaluating = False
        self._decisions = self._copies = 0
        self.reseed(int(seed))
        self._plant()

    def snapshot(self) -> Snapshot:
        episodes = [each.record() for each in self.episodes.values()]
        own = {"tree": self.tree.snapshot(), "episodes": episodes, "last_loss": self.last_loss}
        return super().snapshot() | own

    def restore(self, saved: Snapshot) -> None:
        self.tree.restore(saved["tree"])
        self._plant()
        super().restore(saved)
        self.commit(anew=self.contest is not None)
        setting = self.tree.polytope(), self.tree.actions, self.tree_learner.commitment
        for record in saved["episodes"]:
            (episode := Episode()).restore(record, *setting)
            self.episodes[episode.env] = episode
        self.last_loss = None if saved["last_loss"] is None else float(saved["last_loss"])

    def stir(self, seed: int) -> None:
        """Set copies apart by a seed, without making agents that differed alike."""
        self.reseed(int(self._random.integers(2**63)) + seed)

    def reseed(self, seed: int) -> None:
        self._seed = seed
        self._random = self._stream(_TRAINING_STREAM)
        self._evaluation_random: np.random.Generator | None = None

    def seed_for_copy(self) -> int:
        """A new one each time. The agent's own draws stay as they would have been."""
        self._copies += 1
        return int(self._stream(_COPY_STREAM, self._decisions, self._copies).integers(2**63))

    def perturb(self, sigma: float) -> None:
        """Multiply each learnt value by 1 + sigma times a normal draw."""
        self._proposal.perturb(sigma, self._random)
        self.commit(anew=True)

    def commit(self, anew: bool = False) -> None:
        """Fix what the next rounds play. The proposal is asked anew if it may have changed."""
        learner, exact = self.tree_learner, self.tree.exact
        if self.contest is not None:
            self.contest.deal(learner.draw, exact)
        if anew or self.contest is not None:
            learner.learner.reconsider()
        learner.exploring, learner.standoff = not exact, self.tree.standoff
        learner.commit()

    def know(self, loss: Floats | None) -> None:
        """Learn from this loss in the coming rounds, or given None, from their rewards."""
        self.tree.known = loss
        self.commit()

    def train(self, env: EnvId, turn: Turn) -> Choice | None:
        """Take in a turn, and draw an action if one is due."""
        tree, episode = self.tree, self.episodes.get(env)
        if episode is None or turn.first:
            episode = self._restart(env)
        move = tree.locate(episode, turn) if turn.moving else None
        if not tree.continues(episode, turn, move):
            tree.continues(episode := self._restart(env), turn, move)
        if reward := tree.reward(episode, turn):
            episode.pay(reward)
        if turn.last:
            del self.episodes[env]
            self._settle(episode, None)
            self._proposal.leave(episode, turn)
        elif move is not None:
            self.missed_end |= tree.seems_endless(episode)
            self._settle(episode, move)
            return self._decide(episode, move, turn)
        elif turn.moving:
            return self._proposal.choose(episode, turn) or (0, [1.0])
        return None

    def evaluate(self, env: EnvId, turn: Turn, greedy: bool = False) -> Choice | None:
        """As train, without exploring, and with no trace in what is learnt."""
        if turn.first or env not in self._evaluations:
            self._evaluations[env] = Episode(env, evaluating=True)
        episode = self._evaluations.pop(env) if turn.last else self._evaluations[env]
        if self.tree.adapts and not turn.query:
            episode.helper = episode.helper or self._stand_in()
            choice: Choice | None = episode.helper.train(env, turn)
            return choice
        if episode.owed is not None:
            episode.pay(turn.reward(episode.paid))
        if turn.last:
            self._proposal.leave(episode, turn)
        if not turn.moving:
            return None
        given = self._proposal.choose(episode, turn)
        if given or not (move := self.tree.guess(episode, turn, self.values)):
            return given or (0, [1.0])
        odds = self.odds(episode, move, turn, "current")
        # Its own stream, so that evaluating leaves training as it would have been.
        rounds = self.tree_learner.learner.rounds
        random = self._evaluation_random or self._stream(_EVALUATION_STREAM, rounds)
        self._evaluation_random = random
        move.position = int(np.argmax(odds)) if greedy else _draw(odds, random)
        episode.follow(move)
        return move.position, odds

    def preview(self, env: EnvId, turn: Turn, evaluation: bool) -> list[float]:
        """The odds with which train or evaluate would draw."""
        under_way = (self._evaluations if evaluation else self.episodes).get(env) or Episode(env)
        episode = replace(under_way, evaluating=evaluation, helper=None, owed=None)
        if evaluation and (given := self._proposal.choose(episode, turn)):
            return given[1]
        tree, kind = self.tree, "current" if evaluation else "training"
        move = tree.guess(episode, turn, self.values) if evaluation else tree.locate(episode, turn)
        return self.odds(episode, move, turn, kind) if move else [1.0]

    def abandon(self, env: EnvId, evaluation: bool = False) -> bool:
        """Forget an episode, and say whether that loses all that it had to teach."""
        episode = (self._evaluations if evaluation else self.episodes).pop(env, None)
        length = episode.length if episode else 0
        return length == 1 if self.tree.round == "step" else length > 0

    def strategy(self, kind: str) -> Floats:
        return self.tree_learner.strategy(kind, self.contest and self.contest.leader)

    def odds(self, episode: Episode, move: Move, turn: Turn, kind: str) -> list[float]:
        """Of a policy of this kind."""
        held = episode.held
        strategy = held.played if held and kind == "training" else self.strategy(kind)
        alone = self.contest is None and self._options["method"] == "guarded"
        if 0 < move.sequence < len(strategy) and not (self.tree.improvises and alone):
            return odds_of(strategy, move.sequence, len(move.actions))
        given = self._proposal.odds(episode, move, turn)
        return given or self.values.policy(move, kind == "training").tolist()

    def certificate(self) -> Certificate:
        under_way = sum(len(each.path) for each in self.episodes.values() if not each.guided)
        coverage = (self._covered + under_way) / self._decisions if self._decisions else 1.0
        known = self.tree_learner.certificate()
        overruled = known.overruled + (self.contest.overruled if self.contest else 0)
        coverage = min(coverage, known.coverage)
        return replace(known, coverage=coverage, overruled=min(overruled, known.rounds))

    def _plant(self) -> None:
        """Start the guard and the proposals on the tree. The learnt values stay."""
        tree, options, user = self.tree, self._options, self._user
        guarded = options["method"] == "guarded"
        default = _default_proposal(tree, self.values, guarded, alone=user is None)
        self.contest = user and Contest(user(tree), default, options["exploration"])
        self._default, self._proposal, self._covered = default, self.contest or default, 0
        self.tree_learner = TreeLearner(tree.setting, tree.prior, self._proposal, **options)
        self.commit()

    def _restart(self, env: EnvId) -> Episode:
        self.missed_end |= self.abandon(env)
        self.episodes[env] = Episode(env, self._evaluating)
        return self.episodes[env]

    def _stand_in(self) -> "Core":
        """A copy that adapts during one evaluation. A live learner is not copied, or taught."""
        seed = self.seed_for_copy()
        twin = copy.deepcopy(self, {id(self.episodes): {}, id(self._evaluations): {}})
        twin.reseed(seed)
        twin._evaluating = True
        return twin

    def _settle(self, episode: Episode, following: Move | None) -> None:
        """Learn what there is to learn, now that the last move's reward is whole."""
        tree, moves = self.tree, episode.moves
        ending = self._ending(episode) if following is None and tree.modelled else None
        if (early := tree.settle(episode, following)) is not None:
            self._start_afresh(episode, early)
        stepping, stretch = tree.round == "step", settings.STRETCH
        paid = len(moves) >= stretch and any(move.reward for move in moves[-stretch:])
        if following is None or (moves and stepping) or paid or len(moves) >= stretch**2:
            episode.moves, episode.curious = [], episode.curious and False
            if not (tree.exact or tree.modelled):
                ahead = self.values.value(following) if following else -tree.prior
                self.values.learn(moves, ahead, tree.discount, tree.centre)
                self._proposal.review(moves)
        if episode.held if stepping else following is None:
            self._end_round(episode, following is None, ending)
            if ending is not None:
                self._default.hear(ending, self._random)
            learner = self.tree_learner
            if tree.grow(learner.learner.rounds):
                learner.grow(tree.setting.polytope)
            self._next_round()

    def _ending(self, episode: Episode) -> int | None:
        """If the rules have none like it, the agent goes on from rewards alone."""
        tree = self.tree
        ending = tree.endings.find(episode.parent or 0, episode.total) if tree.endings else None
        if ending is None:
            tree.trusted, self.broken_rule = False, episode.total
            self._default.hand_over(self.tree_learner.estimates)
        return ending

    def _decide(self, episode: Episode, move: Move, turn: Turn) -> Choice:
        proposal, learner = self._proposal, self.tree_learner
        if self.tree.admit(episode, move, self.values):
            proposal.join(move, turn)
        if episode.held is None:
            if self.tree.round == "step":  # What was paid before the first move is no round's.
                episode.total = 0.0
            if proposal.attend(episode, move, turn):
                self.commit(anew=True)
            episode.held = learner.commitment
        played, given = episode.held.played, proposal.choose(episode, turn)
        covered = 0 < move.sequence < len(played)
        if given and not self.tree.adapts:
            episode.guided = True
        elif given is None or learner.overruling:
            if covered:
                odds = odds_of(played, move.sequence, len(move.actions))
            else:
                advice = proposal.odds(episode, move, turn)
                odds = advice or self._improvise(episode, episode.held, move)
            given = _draw(odds, self._random), odds
        move.position = given[0]
        self.tree.note(episode, move, given[1])
        episode.follow(move)
        if covered:
            episode.path.append(move.sequence + move.position)
        episode.moves.append(move)
        episode.length += 1
        self._decisions += 1
        return given

    def _improvise(self, episode: Episode, held: Commitment, move: Move) -> list[float]:
        """An episode that explores goes on doing so beyond the tree, where it has been before."""
        if episode.curious is None:
            chance = self.tree_learner.explored(held, [0, *episode.path][-1])
            episode.curious = self.tree.round != "step" and self._random.random() < chance
        if episode.curious and (tries := self.values.tries(move.state, move)).any():
            return list((1 / (1 + tries) / (1 / (1 + tries)).sum()).tolist())
        return list(self.values.policy(move, exploring=True).tolist())

    def _end_round(self, episode: Episode, last: bool, ending: int | None = None) -> None:
        learner, loss, endings = self.tree_learner, self.tree.loss(episode), self.tree.endings
        held, path = episode.held or learner.commitment, episode.path
        if self.contest is not None:
            self.contest.end_round(episode, last, not learner.overruling)
        if loss is not None and not episode.guided:
            self._proposal.see(episode, loss)
            learner.learn_loss(held, loss)
            self.last_loss, counts = float(loss @ held.played), True
        else:
            end = path[-1] if path else 0
            whole = learner.polytope.path_to(end)
            # In an episode that was joined midway, the first moves were somebody else's.
            sampled = held if whole == path and not episode.guided else None
            signal = None if endings is None or ending is None else endings.signal(ending)
            outcome = Outcome(whole, episode.total, episode.parent != end, signal)
            counts = learner.learn_return(sampled, outcome, exact=bool(signal) and self.tree.exact)
            self.last_loss = -episode.total
        self._covered += counts * len(path)
        episode.start_round()

    def _next_round(self) -> None:
        self.tree_learner.draw, self._evaluation_random = self._random.random(), None
        self.commit()

    def _start_afresh(self, episode: Episode, early: list[Any]) -> None:
        """The early moves count as rounds, each with the odds that it was really played with."""
        self._plant()
        for each in (*self.episodes.values(), episode):
            each.leave_tree()
        for first, outcome in early:
            if max(outcome.odds) < 1:  # A guest's moves are no sample.
                played, end = self.tree.setting.polytope.uniform(), first + outcome.position
                played[first : first + len(outcome.odds)] = outcome.odds
                held = Commitment(played, played, self.tree_learner.estimates.values)
                self._end_round(Episode(0, False, held, [end], outcome.reward, parent=end), False)
        if self.tree.round == "step":
            self._next_round()

    def _stream(self, *key: int) -> np.random.Generator:
        seeds = np.random.SeedSequence(self._seed, spawn_key=(*key, self._seat))
        return np.random.default_rng(seeds)


def _default_proposal(tree: Tree, values: ValueLearner, guarded: bool, alone: bool) -> Proposal:
    if guarded and isinstance(tree, WholeTree):
        if tree.endings:
            return RulesProposal(tree, values, tree.endings)
        if alone and tree.adapts and tree.game.terminals <= settings.MOST_JOINT_ACTIONS:
            return ThrowProposal(tree.game, tree.player)
    return ValueProposal(tree, values)


def _draw(odds: list[float], random: np.random.Generator) -> int:
    draw = random.random()
    for position, probability in enumerate(odds):
        draw -= probability
        if draw < 0:
            return position
    return int(np.argmax(odds))
