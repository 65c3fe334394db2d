"""The default proposal where the rules are known: a model of the others, and an answer to it."""

import math

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices, clear
from swap_agents.agents import settings
from swap_agents.agents.estimates import Estimates
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.values import ValueProposal
from swap_agents.agents.trees import WholeTree
from swap_agents.games.endings import Endings
from swap_agents.games.game import Forest, add_loss, tree_of
from swap_agents.games.mixture import pad
from swap_agents.geometry.tree_passes import (
    best_response,
    normalize,
    normalize_set,
    realize,
    sequences_of,
    set_total,
)
from swap_agents.learners.baselines.regret_matching import match_regrets
from swap_agents.storage.state import Saved, keyed, shares, tally

# The players' trees, the terminals' sequences and chance-weighted payoffs, and the agent's seat.
_Game = tuple[Forest, Indices, Floats, int]
# The counts by memory, player and sequence; the memories' scores; and room for each terminal.
_Model = tuple[Floats, Floats, Floats]
# Regrets and behaviours by player, the hedged answer, and room.
_Solver = tuple[Floats, Floats, Floats, Floats]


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
        self._game = game.forest, terminals.sequences, payoffs, tree.player
        self._owners = np.array([np.resize(each.owners, shape[1]) for each in game.polytopes])
        self._keeps = 1 - 1 / np.reshape([math.inf, *settings.MEMORIES], (-1, 1, 1))
        self._counts = np.zeros((len(self._keeps), *shape))
        self._scores = np.zeros(len(self._keeps))
        # The agent's own row is for its hedged answer, and each other's for its hostile play.
        self._regrets, self._behaviours = np.zeros(shape), game.uniform_play[1].copy()
        self._answers = np.tile(self.polytope.uniform(), (2, 1))  # The hedged one and the bold.
        self._boldness = self._squares = 0.0
        self._steps, self._scratch = 0, np.zeros((3, *shape))
        self._weights = np.zeros(len(terminals.chances))
        self._others = [player for player in range(game.players) if player != tree.player]

    @property
    def steady(self) -> bool:
        return self._tree.modelled and self.rounds < settings.PATIENT_ROUNDS

    def hear(self, ending: int, random: np.random.Generator) -> None:
        self._counts *= self._keeps
        chances, span = self._endings.terminals.chances, self._endings.span(ending)
        model = self._counts, self._scores, self._weights
        counts = self._counts[_count(self._game, self._owners, chances, span, model)]
        solver = self._regrets, self._behaviours, self._answers[0], self._scratch
        # With no data it would be maxmin play, so the first step catches up on that.
        warming = 0 if self._steps else min(settings.WARM_STEPS, settings.WARM_WORK // len(chances))
        for _ in range(1 + warming):
            self._steps, pace = self._steps + 1, settings.HEDGE_PACE
            _hedge(self._game, counts, pace / (self._steps + pace - 1), solver)
        for player in self._others:
            random.standard_normal(out=self._scratch[0, player])
        self._chosen, rate = False, max(settings.BOLD_RATE, 1 / (1 + self.rounds))
        _dare(self._game, counts, self._answers[1], rate, self._scratch)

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
def _count(game: _Game, owners: Indices, chances: Floats, span: Indices, model: _Model) -> int:
    """One step of online EM in each memory. Returns the memory to go by."""
    counts, scores, weights = model
    best = 0
    for memory in range(len(scores)):
        likelihood = 1e-300
        for terminal in range(span[0], span[1]):
            reach = _follow(game, owners, terminal, counts[memory], 0.0)
            weights[terminal] = chances[terminal] * reach
            likelihood += weights[terminal]
        for terminal in range(span[0], span[1]):
            _follow(game, owners, terminal, counts[memory], weights[terminal] / likelihood)
        scores[memory] = (1 - settings.SCORE_RATE) * scores[memory] + np.log(likelihood)
        if scores[memory] > scores[best]:
            best = memory
    return best


@in_place
def _follow(game: _Game, owners: Indices, terminal: int, counts: Floats, added: float) -> float:
    """The model's chance that the others play to a terminal, to whose path it then adds counts."""
    forest, sequences, _, seat = game
    reach = 1.0
    for player in range(len(counts)):
        parents, starts = tree_of(forest, player)
        sequence = sequences[terminal, player]
        while sequence > 0 and player != seat:
            node = owners[player, sequence]
            prior = settings.PRIOR_COUNT * (starts[node + 1] - starts[node])
            total = set_total(starts, node, counts[player]) + prior
            reach *= (counts[player, sequence] + settings.PRIOR_COUNT) / total
            counts[player, sequence] += added
            sequence = parents[node]
    return reach


@in_place
def _hedge(game: _Game, counts: Floats, rate: float, solver: _Solver) -> None:
    """One step of CFR+, in the game where the others keep to the model as far as it is known."""
    forest, sequences, payoffs, seat = game
    regrets, behaviours, hedged, scratch = solver
    profile, mixed, loss = scratch[0], scratch[1], scratch[2, 0]
    for player in range(len(profile)):
        parents, starts = tree_of(forest, player)
        for node in range(len(parents) if player != seat else 0):
            visits = set_total(starts, node, counts[player])
            doubt = 1 / np.sqrt(1 + visits)
            for sequence in sequences_of(starts, node):
                seen = counts[player, sequence] / max(visits, 1e-300)
                mixed[player, sequence] = (1 - doubt) * seen + doubt * behaviours[player, sequence]
        if player != seat:
            realize(parents, starts, mixed[player], profile[player])
    clear(loss)
    add_loss(sequences, payoffs, seat, profile, loss)
    parents, starts = tree_of(forest, seat)
    matcher = parents, starts, behaviours[seat], regrets[seat], True, False
    match_regrets(matcher, loss, profile[seat])
    for sequence in range(len(hedged)):
        hedged[sequence] += rate * (profile[seat, sequence] - hedged[sequence])
    for player in range(len(profile)):
        if player != seat:
            clear(loss)
            add_loss(sequences, payoffs, player, profile, loss)  # The agent's loss is their gain.
            parents, starts = tree_of(forest, player)
            hostile, own = behaviours[player], regrets[player]
            for node in range(len(parents) - 1, -1, -1):
                expected = 0.0
                for sequence in sequences_of(starts, node):
                    expected += hostile[sequence] * loss[sequence]
                    loss[parents[node]] += mixed[player, sequence] * loss[sequence]
                for sequence in sequences_of(starts, node):
                    own[sequence] = max(0.0, own[sequence] + loss[sequence] - expected)
                normalize_set(starts, node, own, hostile)


@in_place
def _dare(game: _Game, counts: Floats, bold: Floats, rate: float, scratch: Floats) -> None:
    """Move toward a best response to a draw of the others' play, given normals in scratch[0]."""
    forest, sequences, payoffs, seat = game
    profile, loss = scratch[0], scratch[2, 0]
    for player in range(len(profile)):
        if player != seat:
            parents, starts = tree_of(forest, player)
            # The root of a gamma variable is nearly normal, so this is near a Dirichlet draw.
            for sequence in range(starts[-1]):
                root = np.sqrt(counts[player, sequence] + settings.PRIOR_COUNT)
                profile[player, sequence] = (root + profile[player, sequence] / 2) ** 2
            normalize(starts, profile[player])
            realize(parents, starts, profile[player], profile[player])
    clear(loss)
    add_loss(sequences, payoffs, seat, profile, loss)
    parents, starts = tree_of(forest, seat)
    best_response(parents, starts, loss)
    for sequence in range(len(bold)):
        bold[sequence] += rate * (loss[sequence] - bold[sequence])
