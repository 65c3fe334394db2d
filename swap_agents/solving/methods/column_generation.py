"""The best equilibrium of a tree: a linear program over a growing pool of pure profiles.

A player's incentive constraint is the dynamic program of its best deviation, written as rows. Only
the choices that some best deviation has made are there. Their prices form a mixed deviation, and
profiles are priced against it. For any such prices the highest price bounds the optimum.
"""

import contextlib
from collections import defaultdict

import numpy as np
from scipy import sparse

from swap_agents._support.memory import require_matrices
from swap_agents._support.numerics import Floats, Indices
from swap_agents._support.programs import Program, ProgramError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.geometry.triggers import ACT, best_choices, children
from swap_agents.solving.methods.interface import Goal, Pace, Reading, typical_payoff
from swap_agents.solving.methods.pricing import MultilinearForm

_STARTS, _FIRST_PENALTY = 12, 1e3
_State = tuple[int, int, int]


def closing_distance(game: Game, goal: Goal) -> float:
    """A value this near to its bound counts as the optimum."""
    return max(goal.tolerance, 1e-10 * typical_payoff(game))


def best_equilibrium(
    game: Game, shares: Floats, concept: str, start: Reading, goal: Goal, pace: Pace
) -> tuple[Reading, float]:
    """The best equilibrium found, and a bound on the optimum.

    Args:
        shares: the objective's weight on each player's payoff.
        start: an equilibrium, or the nearest to one that is known.
    """
    require_matrices(6, max(game.sequences), "The best equilibrium")
    master, best = _Master(game, shares, concept), start
    bound = MultilinearForm(game, game.entry_sequences, shares @ game.entry_payoffs).loose_bound()
    close = closing_distance(game, goal)

    def rank(reading: Reading) -> tuple[float, float]:
        return min(0.0, goal.tolerance - reading.gap_of(concept)), float(shares @ reading.payoffs)

    def closed() -> bool:
        return rank(best)[0] == 0 and bound - rank(best)[1] <= close

    # Whatever stops the search, the best so far and the bound still hold.
    with contextlib.suppress(ProgramError, TimeoutError):
        master.add_profiles(start.mixture.profiles)
        master.add_deviations(start.mixture)
        passes = 0
        while not closed() and pace(passes, bound - rank(best)[1]):
            mixture, slack = master.solve(goal.seconds_left())
            if master.add_deviations(mixture):
                continue
            best = max(best, Reading.of(game, "columns", "joint", mixture), key=rank)
            form, floor = master.prices()
            passes += 1
            starts = master.starts(mixture)
            found, highest = form.search(starts, floor + close / 4, goal.seconds_left())
            bound = min(bound, highest)
            stuck = not master.add_profiles([profile for _, profile in found])
            if stuck and not (slack and master.raise_penalty()):
                break
    return best, bound


class _Master:
    """Its variables are the profiles' weights, each player's slack, and the deviations' values.

    Row 0 sums the weights. Row 1 + i says that player i loses no more by obeying than by deviating.
    """

    def __init__(self, game: Game, shares: Floats, concept: str) -> None:
        self._game, self._shares, self._concept = game, shares, concept
        self._children = [children(polytope) for polytope in game.polytopes]
        self._random, self._penalty = np.random.default_rng(0), _FIRST_PENALTY
        self._unit, players = typical_payoff(game), game.players
        self._profiles = np.zeros((0, players, max(game.sequences)))
        self._losses, self._known = self._profiles.copy(), set[bytes]()
        self._columns, self._values = np.zeros(0, np.int64), np.zeros(0)
        # The column of each (player, information set, known sequence), and the rows so far.
        self._states: dict[_State, int] = {}
        self._choices: set[tuple[int, ...]] = set()
        # For each state, the rows of its choices, each with the states that it leads to.
        self._moves: dict[_State, list[tuple[int, list[_State]]]] = defaultdict(list)
        # For each row that acts: its number, the player, the action and the known sequence.
        self._acts = np.zeros((0, 4), np.int64)
        for player, polytope in enumerate(game.polytopes):
            for node in np.flatnonzero(polytope.parents == 0).tolist():
                self._states[player, node, 0] = players + len(self._states)
        rows = np.zeros((1 + players, players + len(self._states)))
        rows[1:, :players] = -np.eye(players)
        for (player, _, _), column in self._states.items():
            rows[1 + player, column] = -1.0
        sums, self._rows, self._width = np.eye(1, 1 + players)[0], len(rows), rows.shape[1]
        floors = np.where(np.arange(self._width) < players, 0.0, -np.inf)
        lowest = np.where(sums, 1.0, -np.inf)
        self._program = Program(rows, lowest, sums, floors, 1.0, balanced=True)
        self._prices = np.zeros(self._rows)

    def solve(self, seconds: float) -> tuple[Mixture, bool]:
        """The pool's best mixture under the rows so far, and whether it needed slack."""
        costs = np.zeros(self._width)
        costs[: self._game.players] = self._penalty * np.abs(self._shares).max(initial=1e-9)
        costs[self._columns] = -self._values
        optimum = self._program.minimize(costs, seconds, checked=False)
        self._prices, weights = -optimum.prices, optimum.point[self._columns]
        mixture = Mixture(weights[weights > 0] / weights.sum(), self._profiles[weights > 0])
        return mixture, bool(optimum.point[: self._game.players].any())

    def raise_penalty(self) -> bool:
        self._penalty *= 100
        return self._penalty < 1e10

    def prices(self) -> tuple[MultilinearForm, float]:
        """A profile's objective less what the priced deviations gain on it, and the pool's most."""
        game, prices = self._game, self._mixed_deviation()
        entries, stakes = game.entry_sequences, prices[1 : 1 + game.players]
        sequences, values = [entries], [(self._shares + stakes) @ game.entry_payoffs]
        for player, count in enumerate(game.sequences):
            rows, _, actions, known = self._acts[self._acts[:, 1] == player].T
            cells = np.append(actions, 0), np.append(known, 0)
            masses = np.append(prices[rows], stakes[player])
            deviation = sparse.csr_array((masses, cells), (count, count))
            deviation.eliminate_zeros()
            spread = deviation[entries[:, player]].tocoo()
            sequences.append(entries[spread.row])
            sequences[-1][:, player] = spread.col
            values.append(-game.entry_payoffs[player, spread.row] * spread.data)
        floor = self._unit * float(self._prices[0])
        return MultilinearForm(game, np.vstack(sequences), np.concatenate(values)), floor

    def _mixed_deviation(self) -> Floats:
        """The rows' prices, scaled so that exactly as much leaves each state as reaches it.

        Only then are they a deviation, and the LP meets that no better than its tolerance.
        """
        prices, reach = self._prices.clip(0).tolist(), defaultdict[_State, float](float)
        for state in sorted(self._moves):  # Each comes after all that lead to it.
            (player, node, known), moves = state, self._moves[state]
            first = known == 0 and self._game.polytopes[player].parents[node] == 0
            mass = prices[1 + player] if first else reach[state]
            total = sum(prices[row] for row, _ in moves)
            for row, later in moves:
                prices[row] = mass * (prices[row] / total if total else 1 / len(moves))
                for each in later:
                    reach[each] += prices[row]
        return np.array(prices)

    def starts(self, mixture: Mixture) -> Floats:
        """Some profiles in use, and some random ones."""
        used = mixture.profiles[self._random.permutation(len(mixture.weights))[:_STARTS]]
        drawn = np.zeros((_STARTS // 2, *used.shape[1:]))
        for profile in drawn:
            for strategy, polytope in zip(profile, self._game.polytopes, strict=True):
                noise = self._random.normal(size=polytope.sequences)
                strategy[: polytope.sequences] = polytope.best_response(noise)
        return np.concatenate([used, drawn])

    def add_profiles(self, profiles: "Floats | list[Floats]") -> bool:
        """Whether any was new."""
        fresh = np.array([each for each in profiles if each.tobytes() not in self._known])
        if not len(fresh):
            return False
        self._known.update(each.tobytes() for each in fresh)
        losses = np.zeros_like(fresh)
        for player, count in enumerate(self._game.sequences):
            losses[:, player, :count] = self._game.profile_losses(player, fresh) / self._unit
        paid, columns = (losses * fresh).sum(axis=2), np.zeros((len(fresh), self._rows))
        columns[:, 0], columns[:, 1 : 1 + self._game.players] = 1.0, paid - losses[:, :, 0]
        columns[:, self._acts[:, 0]] = _entries(self._acts, losses, fresh)
        self._program.add_columns(columns.T, 0.0)
        self._columns = np.append(self._columns, self._width + np.arange(len(fresh)))
        self._width += len(fresh)
        self._values = np.append(self._values, -paid @ self._shares)
        self._profiles = np.concatenate([self._profiles, fresh])
        self._losses = np.concatenate([self._losses, losses])
        return True

    def add_deviations(self, mixture: Mixture) -> bool:
        """Add the rows of each player's best deviation if it gains, and say whether any was new."""
        game, fresh = self._game, list[tuple[int, ...]]()
        for player, polytope in enumerate(game.polytopes):
            losses = game.profile_losses(player, mixture.profiles)
            moment = (losses.T * mixture.weights) @ mixture.strategies(game, player)
            choices = best_choices(polytope, moment, self._concept)
            _, known, _, actions = choices[choices[:, 2] == ACT].T
            gain = np.trace(moment) - moment[0, 0] - moment[actions, known].sum()
            if gain > 1e-13 * self._unit or not self._prices.any():
                rows = [(player, *row) for row in choices.tolist()]
                fresh += [row for row in rows if row not in self._choices]
        if fresh:
            self._choices.update(fresh)
            self._add_rows(fresh)
        return bool(fresh)

    def _add_rows(self, choices: list[tuple[int, ...]]) -> None:
        """A state's value is at most what each choice there leads to."""
        width, cells, acts = self._width, [], []
        for row, (player, node, known, kind, choice) in enumerate(choices):
            (offsets, below), starts = self._children[player], self._game.polytopes[player].starts
            if kind == ACT:
                acts.append((self._rows + row, player, choice, known))
                nodes = below[offsets[choice] : offsets[choice + 1]].tolist()
                later = [(each, known) for each in nodes]
            else:
                later = [(node, answer) for answer in range(starts[choice], starts[choice + 1])]
            move = self._rows + row, [(player, *each) for each in later]
            self._moves[player, node, known].append(move)
            for sign, state in [(1.0, (node, known)), *((-1.0, each) for each in later)]:
                column = self._states.setdefault((player, *state), self._width)
                self._width += column == self._width
                cells.append((row, column, sign))
        self._program.add_columns(sparse.csr_array((self._rows, self._width - width)), -np.inf)
        new = np.array(acts, np.int64).reshape(-1, 4)
        pooled = sparse.coo_array(_entries(new, self._losses, self._profiles))
        rows, columns, signs = zip(*cells, strict=True)
        down = np.append(rows, new[pooled.col, 0] - self._rows)
        across = np.append(columns, self._columns[pooled.row])
        shape = len(choices), self._width
        matrix = sparse.csr_array((np.append(signs, pooled.data), (down, across)), shape)
        self._program.add_rows(matrix, -np.inf, 0.0)
        self._acts, self._rows = np.vstack([self._acts, new]), self._rows + len(choices)


def _entries(acts: Indices, losses: Floats, profiles: Floats) -> Floats:
    """(profiles, acts) minus the loss of each action while its sequence is recommended."""
    _, players, actions, known = acts.T
    return np.asarray(-losses[:, players, actions] * profiles[:, players, known])
