"""The default proposal where the rules are known: a model of the others, and an answer to it."""

import math

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices
from swap_agents.agents import settings
from swap_agents.agents.estimates import Estimates
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.values import ValueProposal
from swap_agents.agents.trees import WholeTree
from swap_agents.games.endings import Endings
from swap_agents.games.game import add_loss
from swap_agents.games.mixture import pad
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import normalize, realize, sequences_of, set_total
from swap_agents.learners.baselines.regret_matching import add_regrets
from swap_agents.storage.state import Saved, keyed, shares, tally


class RulesProposal(ValueProposal):
    """Blends a hedged answer to its model with a bold one, by what each would have earned.

    The model counts the others' moves, in memories of several lengths, and goes by the one that
    has lately predicted best. Once the rules have failed, this is a ValueProposal.
    """

    SAVED = ValueProposal.SAVED | keyed(
        Saved("_counts", 0),
        "_scores",
        Saved("_regrets", 0),
        shares("_behaviours"),
        shares("_answers"),
        shares("_boldness"),
        Saved("_squares", 0),
        tally("_steps"),
    )

    _tree: WholeTree

    def __init__(self, tree: WholeTree, values: ValueLearner, endings: Endings) -> None:
        super().__init__(tree, values)
        game, terminals = tree.game, endings.terminals
        self._endings, shape = endings, game.uniform_play[1].shape
        payoffs = terminals.chances * (terminals.payoffs - tree.prior)
        self._payoffs = payoffs, -payoffs  # The agent's, and those of anyone hostile to it.
        self._others = [each for each in enumerate(game.polytopes) if each[0] != tree.player]
        # For each of the others' sequences: its parent, and the span of its information set.
        self._links = np.zeros((*shape, 3), np.int64)
        for player, polytope in self._others:
            for parent, first, end in polytope.spans:
                self._links[player, first:end] = parent, first, end
        self._keeps = 1 - 1 / np.reshape([math.inf, *settings.MEMORIES], (-1, 1, 1))
        self._counts = np.zeros((len(self._keeps), *shape))
        self._scores = np.zeros(len(self._keeps))
        # The agent's own row is for its hedged answer, and each other's for its hostile play.
        self._regrets, self._behaviours = np.zeros(shape), game.uniform_play[1].copy()
        self._answers = np.tile(self.polytope.uniform(), (2, 1))  # The hedged one and the bold.
        self._boldness = self._squares = 0.0
        self._steps, self._scratch = 0, np.zeros((2, *shape))
        self._weights = np.zeros(len(terminals.chances))

    @property
    def steady(self) -> bool:
        return self._tree.modelled and self.rounds < settings.PATIENT_ROUNDS

    def hear(self, ending: int, random: np.random.Generator) -> None:
        self._counts *= self._keeps
        (sequences, chances, _), (first, end) = self._endings.terminals, self._endings.span(ending)
        model = self._links, self._counts, self._scores, self._weights
        counts = self._counts[_count(sequences, chances, first, end, *model)]
        # With no data it would be maxmin play, so the first step catches up on that.
        warming = 0 if self._steps else min(settings.WARM_STEPS, settings.WARM_WORK // len(chances))
        for _ in range(1 + warming):
            self._hedge(counts)
        self._dare(counts, random)
        self._chosen = False

    def mean_loss(self) -> Floats | None:
        if not self._tree.modelled:
            return None
        game, masses = self._tree.game, self._counts[0] + settings.PRIOR_COUNT
        rows = zip(game.polytopes, masses, strict=True)
        profile = [tree.repair(row[: tree.sequences]) for tree, row in rows]
        return game.profile_loss(self._tree.player, pad(profile))

    def hand_over(self, estimates: Estimates) -> None:
        means, counts, variance = estimates.summary()
        self._values.assume(self._tree.moves(), means - self._tree.prior, counts, variance)
        self._behaviour[:] = self.polytope.to_behaviour(self._blend())

    def perturb(self, sigma: float, random: np.random.Generator) -> None:
        if not self._tree.modelled:
            super().perturb(sigma, random)
        self._counts *= np.abs(random.normal(1.0, sigma, self._counts.shape[1:]))
        for answer in self._answers:
            answer[:] = self.polytope.repair(answer * random.normal(1.0, sigma, len(answer)))

    def _hedge(self, counts: Floats) -> None:
        """One step of CFR+, in the game where the others are hostile as far as they are unknown."""
        seat, own, profile, mixed = self._tree.player, self.polytope, *self._scratch
        for player, tree in self._others:
            _mix(tree.starts, counts[player], self._behaviours[player], mixed[player])
            realize(tree.parents, tree.starts, mixed[player], profile[player])
        self._match(seat, own, self._behaviours[seat])
        realize(own.parents, own.starts, self._behaviours[seat], profile[seat])
        for player, tree in self._others:
            self._match(player, tree, mixed[player])
        self._steps, pace = self._steps + 1, settings.HEDGE_PACE
        _approach(self._answers[0], profile[seat], pace / (self._steps + pace - 1))

    def _dare(self, counts: Floats, random: np.random.Generator) -> None:
        """Move toward a best response to a draw of the others' play."""
        for player, tree in self._others:
            drawn = random.standard_normal(out=self._scratch[0, player])
            _draw(counts[player], drawn)
            normalize(tree.starts, drawn, drawn)
            realize(tree.parents, tree.starts, drawn, drawn)
        best = self.polytope.minimize(self._loss(self._tree.player, self.polytope))
        _approach(self._answers[1], best, max(settings.BOLD_RATE, 1 / (1 + self.rounds)))

    def _loss(self, player: int, tree: SequencePolytope) -> Floats:
        """Against the profile in the scratch space."""
        loss, payoffs = np.zeros(tree.sequences), self._payoffs[player != self._tree.player]
        add_loss(self._endings.terminals.sequences, payoffs, player, self._scratch[0], loss)
        return loss

    def _match(self, player: int, tree: SequencePolytope, played: Floats) -> None:
        behaviour, regrets = self._behaviours[player], self._regrets[player]
        loss = self._loss(player, tree)
        add_regrets(tree.parents, tree.starts, behaviour, played, loss, regrets, 0.0)
        normalize(tree.starts, regrets, behaviour)

    def _blend(self) -> Floats:
        return np.asarray(np.array([1 - self._boldness, self._boldness]).dot(self._answers))

    def _choose(self) -> Floats:
        return self._blend() if self._tree.modelled else super()._choose()

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        """A step of gradient descent on the blend, before the answers have seen this episode."""
        if not self._tree.modelled:
            super()._learn(strategy, loss, estimated)
            return
        hedged, bold = self._answers.dot(loss).tolist()
        self._squares += (hedged - bold) ** 2 - self._squares * settings.LEAST_RATE
        if self._squares:
            step = settings.BLEND_STEP * (hedged - bold) / math.sqrt(self._squares)
            self._boldness = min(1.0, max(0.0, self._boldness + step))


@in_place
def _count(
    sequences: Indices,
    chances: Floats,
    first: int,
    end: int,
    links: Indices,
    counts: Floats,
    scores: Floats,
    weights: Floats,
) -> int:
    """One step of online EM in each memory, given a span of terminals. Returns the best memory."""
    best = 0
    for memory in range(len(scores)):
        likelihood, own = 1e-300, counts[memory]
        for terminal in range(first, end):
            weights[terminal] = chances[terminal] * _follow(sequences, terminal, links, own, 0.0)
            likelihood += weights[terminal]
        for terminal in range(first, end):
            _follow(sequences, terminal, links, own, weights[terminal] / likelihood)
        scores[memory] = (1 - settings.SCORE_RATE) * scores[memory] + math.log(likelihood)
        if scores[memory] > scores[best]:
            best = memory
    return best


@in_place
def _follow(sequences: Indices, terminal: int, links: Indices, counts: Floats, add: float) -> float:
    """The model's chance that the others play to a terminal, to whose path it then adds counts."""
    reach = 1.0
    for player in range(len(counts)):
        sequence = sequences[terminal, player]
        while links[player, sequence, 2]:  # It is 0 at a root, and in the agent's own row.
            total = 0.0
            for sibling in range(links[player, sequence, 1], links[player, sequence, 2]):
                total += counts[player, sibling] + settings.PRIOR_COUNT
            reach *= (counts[player, sequence] + settings.PRIOR_COUNT) / total
            counts[player, sequence] += add
            sequence = links[player, sequence, 0]
    return reach


@in_place
def _mix(starts: Indices, counts: Floats, hostile: Floats, mixed: Floats) -> None:
    """The behaviour of a player who keeps to the model as far as it is known."""
    for node in range(len(starts) - 1):
        visits = set_total(starts, node, counts)
        doubt = 1 / math.sqrt(1 + visits)
        for sequence in sequences_of(starts, node):
            seen = counts[sequence] / (visits + 1e-300)
            mixed[sequence] = (1 - doubt) * seen + doubt * hostile[sequence]


@in_place
def _draw(counts: Floats, normals: Floats) -> None:
    """Nearly the masses of a Dirichlet draw, since a gamma variable's root is nearly normal."""
    for sequence in range(len(counts)):
        root = math.sqrt(counts[sequence] + settings.PRIOR_COUNT) + normals[sequence] / 2
        normals[sequence] = root * root


@in_place
def _approach(answer: Floats, target: Floats, rate: float) -> None:
    for sequence in range(len(answer)):
        answer[sequence] += rate * (target[sequence] - answer[sequence])
