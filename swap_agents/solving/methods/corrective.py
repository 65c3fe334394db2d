"""Response-based self-play that solves again for the weights of all rounds and targets.

With all losses allowed, the targets' cone is the set of plays that have no linear swap regret. So
the distance that is minimised here bounds the linear swap gap, though not profile swap regret.
"""

import numpy as np

from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.geometry.cone import targets_from
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.learners.approachability.seen_losses import SeenLosses
from swap_agents.solving.methods.interface import Reading, Solver, loss_cost, squares
from swap_agents.solving.methods.least_squares import ActiveSet
from swap_agents.storage.state import keyed, shares

_CAPACITY = 1500
_ITERATIONS = 50


class Corrective(Solver):
    """Its points are rank-one matrices, one per player: a round's kappas, or minus one target."""

    SAVED = Solver.SAVED | keyed("_points", shares("_profiles"), "_losses", "_strategies", "_seen")

    def __init__(self, game: Game) -> None:
        super().__init__(game, "corrective")
        require_numbers(2 * squares(game), "The corrective method", self)
        self._coordinates = tuple(map(Coordinates, game.polytopes))
        self._unit = float(game.payoff_ranges.max()) or 1.0
        dimension = sum(each.size**2 for each in self._coordinates)
        capacity = min(_CAPACITY, 8 * game.players + dimension)
        self._points = ActiveSet(capacity)
        # Only the rounds have a profile, and so a mass on the empty sequence.
        self._profiles = np.zeros((capacity, game.players, max(game.sequences)))
        self._losses = tuple(np.zeros((capacity, each.size)) for each in self._coordinates)
        self._strategies = tuple(np.zeros(each.shape) for each in self._losses)
        self._seen = tuple(map(SeenLosses, self._coordinates))
        self.round_cost = 300 * game.players + loss_cost(game) + 0.05 * squares(game)
        self.read_cost = 300 + 100 * loss_cost(game) + 0.02 * squares(game)

    def read(self) -> Reading:
        weights = self._points.weights[: self._points.count] * self._is_round()
        used = np.flatnonzero(weights)
        mixture = Mixture(weights[used] / weights.sum(), self._profiles[used])
        reading = self.reading("joint", mixture)
        self.joint_gap = reading.gap
        return reading

    def profiles(self) -> Floats:
        return self._profiles[np.flatnonzero(self._is_round())]

    def _is_round(self) -> Floats:
        return self._profiles[: self._points.count, 0, 0]

    def _play_round(self) -> None:
        game, count = self.game, self._points.count
        weights = self._points.weights[:count, np.newaxis]
        profile = np.zeros(self._profiles.shape[1:])
        targets = []
        for player, seen in enumerate(self._seen):
            residual = (self._losses[player][:count] * weights).T @ self._strategies[player][:count]
            residual /= np.linalg.norm(residual) or 1.0
            response = seen.game.iterate(residual, 0.0, _ITERATIONS)
            seen.record_use(response.adversary)
            profile[player, : len(response.strategy)] = response.strategy
            found = targets_from(self._coordinates[player], residual, response.target_loss)
            targets += [(player, loss, answer) for loss, answer in found]

        new = 1 + len(targets)
        losses = [np.zeros((new, each.size)) for each in self._coordinates]
        strategies = [np.zeros_like(each) for each in losses]
        for player, coordinates in enumerate(self._coordinates):
            loss = game.profile_loss(player, profile) / self._unit
            losses[player][0] = coordinates.of_loss(loss)
            strategies[player][0] = coordinates.of_strategy(profile[player])
            self._seen[player].add(loss)
        for row, (player, loss, answer) in enumerate(targets, start=1):
            losses[player][row], strategies[player][row] = -loss, answer
        profiles = np.zeros((new, *profile.shape))
        profiles[0] = profile
        self._offer(profiles, losses, strategies)

    def _offer(self, profiles: Floats, losses: list[Floats], strategies: list[Floats]) -> None:
        points = self._points
        stores = (self._profiles, *self._losses, *self._strategies)
        while points.count + len(profiles) > points.capacity and points.count > 1:
            lightest = int(np.argmin(points.weights[: points.count]))
            points.drop(lightest)
            for store in stores:
                store[lightest : points.count] = store[lightest + 1 : points.count + 1]
        count = points.count
        # One more coordinate, which is 1 for a round, pulls the rounds' weights to a sum near 1.
        is_round = profiles[:, 0, 0]
        products = np.outer(is_round, np.append(self._is_round(), is_round))
        for player, (loss, strategy) in enumerate(zip(losses, strategies, strict=True)):
            old_losses = self._losses[player][:count]
            old_strategies = self._strategies[player][:count]
            products[:, :count] += (loss @ old_losses.T) * (strategy @ old_strategies.T)
            products[:, count:] += (loss @ loss.T) * (strategy @ strategy.T)
        kept = points.add(products, is_round.copy())
        moved = np.flatnonzero(kept != np.arange(len(kept)))
        first, old = min(moved[0] if len(moved) else count, count), int((kept < count).sum())
        for store, fresh in zip(stores, (profiles, *losses, *strategies), strict=True):
            store[first:old] = store[kept[first:old]]
            store[old : len(kept)] = fresh[kept[old:] - count]
