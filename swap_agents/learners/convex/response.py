"""The paper's learner on any convex set, for linear deviations or those of polynomial dimension."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from swap_agents._support.blas import add_products
from swap_agents._support.numerics import FeatureMap, Floats
from swap_agents.errors import GameError, check_amount
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.approachability.budget import Budgeted
from swap_agents.learners.convex.embedding import Embedding
from swap_agents.learners.convex.pool_game import Pool, solve_pools
from swap_agents.learners.interface import Certificate, Learner
from swap_agents.learners.setting import Setting
from swap_agents.sets.combinations import AffineImage
from swap_agents.sets.convex_set import ConvexSet
from swap_agents.sets.features import Features
from swap_agents.sets.sequence_form import GeneratedSet, SequenceSet
from swap_agents.sets.shapes import L2Ball
from swap_agents.storage.state import Saved, Snapshot, keyed

# Passes that aim for the slack, that aim for the budget, and that then solve the pools by LP.
_PASSES, _MORE_PASSES, _MOST_PASSES = 6, 40, 400


class ConvexResponseLearner(Learner, Budgeted):
    """Plays a distribution over best responses, and uses the sets only through their oracles.

    The options are those of make_learner.
    """

    SAVED = Learner.SAVED | Budgeted.SAVED | keyed("_moment", "_points", "_losses", "_target_loss")
    SAVED |= keyed(Saved("_squared_steps", 0), Saved("_loss_norm", 0), Saved("_feature_norm", 0))
    SAVED |= keyed(Saved("_ball_radius", -1), Saved("_widest", 0, math.inf), debt="_residual")

    # For pickles of version 1, which do not know the width of the widest loss.
    _widest = math.inf

    def __init__(
        self,
        strategies: ConvexSet,
        *,
        losses: ConvexSet | None = None,
        loss_bound: float = 1.0,
        preconditioned: bool = True,
        degree: int = 1,
        features: FeatureMap | None = None,
        **inner: Any,
    ) -> None:
        check_amount("loss_bound", loss_bound)
        if losses is not None and getattr(losses, "dimension", None) != strategies.dimension:
            raise GameError(f"losses must be a convex set of dimension {strategies.dimension}.")
        super().__init__(strategies.dimension)
        self.strategies, self._declared = strategies, losses
        self._open_budget(**inner)
        self._linear = degree == 1 and features is None
        mapping = None if self._linear else Features(strategies, degree, features)
        self.embedding = embedding = Embedding(strategies, preconditioned, mapping)
        self._ball = AffineImage(L2Ball(len(embedding.linear)), embedding.round_losses)
        self._ball_norm = self._ball.norm_bound(embedding.loss_matrix)
        # Losses come from the ball of this radius, or from the declared set while it is negative.
        self._ball_radius = float(loss_bound) if losses is None else -1.0
        declared_norm = None if losses is None else losses.norm_bound(embedding.loss_matrix)
        self._loss_norm = loss_bound * self._ball_norm if declared_norm is None else declared_norm
        self._feature_norm = embedding.radius
        if not self._linear:
            self._feature_norm = float(np.linalg.norm(embedding.samples, axis=1).max())
        capacity = 3 * len(embedding.linear) + 16
        self._points = Pool(capacity, strategies.corners[0], embedding.of_strategy)
        first_loss = self._worst_loss(np.zeros(strategies.dimension))
        self._losses = Pool(capacity, first_loss, embedding.of_loss)
        width = self._points.images.shape[1]
        self._residual = np.zeros((len(embedding.linear), width))
        self._moment = np.zeros((0, 0) if self._linear else (width, width))
        self._target_loss = np.zeros(strategies.dimension)
        self._squared_steps = self._widest = 0.0

    def restore(self, saved: Snapshot) -> None:
        super().restore({"widest": math.inf, **saved})

    def next_mixture(self) -> tuple[Floats, Floats]:
        self._current()
        used = self._points.weights > 0
        return self._points.weights[used], self._points.points[used]

    def certificate(self) -> Certificate:
        rounds, kind = max(self.rounds, 1), "given" if self._ball_radius < 0 else "ball"
        distance = float(np.linalg.norm(self._residual)) / rounds
        factor = self.embedding.deviation_norm if self._linear else self._nonlinear_norm()
        regret = distance * factor if factor < math.inf else math.inf
        if not self._linear:
            regret = min(regret, self._nonlinear_regret() / rounds)
            distance = float(np.linalg.norm(self._residual @ self.embedding.to_linear)) / rounds
        bounds = self._certify(regret, distance, kind, factor / rounds).within(self._widest)
        return bounds if self._linear else replace(bounds, polynomial_swap_regret=float(bounds))

    def longest_kappa(self) -> float:
        return self._loss_norm * self._feature_norm

    def _declared_width(self) -> float:
        if self._ball_radius >= 0:
            return 2 * self._ball_radius
        return 2 * self._loss_norm * self.embedding.radius

    def _nonlinear_norm(self) -> float:
        """Bounds the norm of the identity less any deviation, on the features that samples span."""
        samples = self.embedding.samples
        sizes, axes = np.linalg.eigh(samples.T @ samples / len(samples))
        spanned = sizes > 1e-10 * sizes[-1]
        unspanned = np.linalg.norm(self._residual @ axes[:, ~spanned])
        if unspanned > 1e-7 * np.linalg.norm(self._residual):
            return math.inf
        return 2 * self.embedding.radius / math.sqrt(sizes[spanned].min())

    def _nonlinear_regret(self) -> float:
        """No deviation moves a point further than the diameter, on average over any points."""
        samples = self.embedding.samples
        moment = (samples.T @ samples / len(samples) + self._moment / max(2 * self.rounds, 1)) / 2
        sizes, axes = np.linalg.eigh(moment)
        whitened = self._residual @ axes / np.sqrt(np.maximum(sizes, 1e-14 * sizes[-1]))
        return 2 * self.embedding.radius * float(np.linalg.norm(whitened))

    def _worst_loss(self, direction: Floats) -> Floats:
        if self._declared is not None and self._ball_radius < 0:
            return self._declared.minimize(-direction)
        return self._ball_radius * self._ball.minimize(-direction)

    def _choose(self) -> Floats:
        residual, embedding = self._residual, self.embedding
        points, losses = self._points, self._losses
        squared = float(np.vdot(residual, residual))
        wanted, needed = self._slacks(squared, self._squared_steps, rounding=1e-10)
        for passes in range(1, _MOST_PASSES + 1):
            payoffs = losses.images @ residual @ points.images.T
            solve_pools(payoffs, losses, points, self.exact or passes > _MORE_PASSES)
            self._target_loss = losses.weights @ losses.points
            costs = losses.weights @ losses.images @ residual
            answer = self.strategies.minimize(self._target_loss)
            threat = residual @ (points.weights @ points.images) @ embedding.loss_matrix
            worst = self._worst_loss(threat)
            excess = threat @ worst - costs @ embedding.of_strategy(answer)
            # With linear deviations the inner game's own best response is within reach.
            reply = answer
            if self._linear and (self.exact or excess > wanted):
                reply = self.strategies.minimize(costs @ embedding.linear[:, 1:])
            if self.exact:
                excess = threat @ worst - costs @ embedding.of_strategy(reply)
                wanted = needed = 1e-9 * math.sqrt(squared) * self.longest_kappa()
            if excess <= (wanted if passes < _PASSES else needed) or passes == _MOST_PASSES:
                break
            losses.add(worst)
            points.add(answer)
            points.add(reply)
        return np.asarray(points.weights @ points.points)

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        embedding, points, width = self.embedding, self._points, self.strategies.width(loss)
        # An estimate says nothing of how wide the true loss is.
        self._widest = max(self._widest, self._declared_width() if estimated else width)
        answer = embedding.of_strategy(self.strategies.minimize(self._target_loss))
        seen, played = embedding.of_loss(loss), points.weights @ points.images
        step = np.outer(seen, played) - np.outer(embedding.of_loss(self._target_loss), answer)
        self._residual += step
        if not self._linear:
            weights, images = points.weights[points.weights > 0], points.images[points.weights > 0]
            rows = np.vstack([images * np.sqrt(weights)[:, np.newaxis], answer])
            add_products(self._moment, rows, rows)
            longest = math.sqrt(max(played @ played, answer @ answer))
            self._feature_norm = max(self._feature_norm, longest)
        squared_step = float(np.vdot(step, step))
        self._squared_steps += squared_step
        self.budget = self._next_budget() + 2 * squared_step * estimated
        self.estimated |= estimated
        length, squared = math.sqrt(seen @ seen), float(np.vdot(self._residual, self._residual))
        too_long = not self.estimated and length > self._loss_norm * (1 + 1e-9)
        if too_long or self._overspent(squared):
            self._premise_holds = False
            self.budget = max(self.budget, squared)
            self.widen(1.1 * width)

    def widen(self, payoff_range: float) -> None:
        declared = self._premise_holds and self._ball_radius < 0
        if payoff_range / 2 > self._ball_radius and not declared:
            self._ball_radius = payoff_range / 2
            self._loss_norm = max(self._loss_norm, self._ball_radius * self._ball_norm)


class PolynomialLearner(ConvexResponseLearner):
    """ConvexResponseLearner for a player in a game. It plays distributions over pure strategies."""

    _payoff_range = math.inf  # For pickles of version 1.

    def __init__(
        self, setting: Setting, degree: int = 2, features: FeatureMap | None = None, **options: Any
    ) -> None:
        self._degree, self._features, self._options = degree, features, options
        known = None if setting.losses is None else setting.losses(1.0)
        losses = None if known is None else GeneratedSet(known.adversary, known.generators)
        given = {"losses": losses, "loss_bound": setting.payoff_range / 2, **options}
        super().__init__(SequenceSet(setting.polytope), degree=degree, features=features, **given)
        self.polytope, self._payoff_range = setting.polytope, setting.payoff_range

    def _declared_width(self) -> float:
        return max(self._payoff_range, 2 * self._ball_radius)

    def grow(self, polytope: SequencePolytope) -> None:
        """The features change with the tree, so it starts afresh, keeping this round's number."""
        rounds = self.rounds
        setting = Setting(polytope, 2 * self._ball_radius)
        options = getattr(self, "_options", {})
        PolynomialLearner.__init__(self, setting, self._degree, self._features, **options)
        self.rounds = rounds
