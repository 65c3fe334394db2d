"""The result of solving, and its file format."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.errors import check_amount, check_choice, check_count
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture, checked_weights
from swap_agents.games.normal_form import is_normal_form, joint_of
from swap_agents.games.player import Policy
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.geometry.triggers import CONCEPTS
from swap_agents.measures.gaps import Gaps, as_lists, measure
from swap_agents.solving.methods.interface import Goal, Reading, typical_payoff
from swap_agents.storage.archives import refusing_damage
from swap_agents.storage.files import PathLike, check_header, replacing

if TYPE_CHECKING:  # A game of arrays never needs OpenSpiel.
    import pyspiel
    from open_spiel.python.policy import TabularPolicy

_FORMAT = "swap-agents solution"
_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A mixture of profiles, with its exact gaps. Made by solve.

    Component k is drawn with weights[k], and each player then follows policies[k][player]
    independently.

    Attributes:
        game: the one that was solved.
        weights: the probability of each component.
        policies: each maps an information state to {action: probability}.
        payoffs: each player's expected payoff.
        gaps: those of this very mixture.
        converged: whether every gap of the concept is within the tolerance, and with an objective,
            its value is within that of the bound.
        method, concept, tolerance: as they were asked for.
        stage: the method that made this mixture. It differs from the method for "auto".
        form: what was made of the rounds; see solve.
        rounds: the rounds of self-play that were run.
        seconds: the time that it took.
        interrupted: whether Ctrl-C ended the run.
        objective_value: with an objective, its value here.
        objective_bound: no exact equilibrium of the concept has a higher one.
    """

    game: Game
    _mixture: Mixture
    payoffs: Floats
    gaps: Gaps
    rounds: int
    converged: bool
    tolerance: float
    method: str
    stage: str
    interrupted: bool
    form: str
    seconds: float
    concept: str = "linear"
    objective_value: float | None = None
    objective_bound: float | None = None

    def __repr__(self) -> str:
        value, bound = self.objective_value, self.objective_bound
        reach = "" if value is None else f"objective={value:.6g} of at most {bound:.6g}, "
        run = f"stage={self.stage!r}, rounds={self.rounds}, components={len(self.weights)}"
        outcome = f"gap={self.gaps.of(self.concept).max():.3g}, {reach}converged={self.converged}"
        return f"Solution({self.game.name!r}, {run}, {outcome})"

    @property
    def weights(self) -> Floats:
        """(components,) the probability with which each component is drawn."""
        return self._mixture.weights

    @cached_property
    def policies(self) -> list[list[Policy]]:
        """policies[k][player] maps an information state to {action: probability}."""
        return self._mixture.policies(self.game)

    def sample(self, seed: int | np.random.Generator | None = None) -> list[dict[str, int]]:
        """Draw a mediator's recommendation.

        Returns:
            For each player, an action at every information state.

        Example:
            >>> import swap_agents as sa
            >>> sa.solve([[[3, 0], [5, 1]], [[3, 5], [0, 1]]]).sample(seed=0)
            [{'start': 1}, {'start': 1}]
        """
        random = np.random.default_rng(seed)
        profile = self._mixture.profiles[random.choice(len(self.weights), p=self.weights)]

        def draw(entry: dict[int, float]) -> int:
            return int(random.choice(list(entry), p=list(entry.values())))

        policies = Mixture.of_profile(profile).policies(self.game)[0]
        return [{state: draw(entry) for state, entry in policy.items()} for policy in policies]

    def to_array(self) -> Floats:
        """Give the joint distribution of a normal-form game.

        Returns:
            The probability of each joint action, with one axis per player.

        Example:
            >>> import swap_agents as sa
            >>> chicken = [[[6, 2], [7, 0]], [[6, 7], [2, 0]]]
            >>> sa.solve(chicken, objective="welfare").to_array().round(6).tolist()
            [[0.5, 0.25], [0.25, 0.0]]
        """
        if not is_normal_form(self.game):
            raise ValueError(
                f"In {self.game.name} a player has several decisions, so its play is no array of "
                "joint actions. Use weights and policies."
            )
        return joint_of(self.game, self._mixture)

    def to_tabular_policy(
        self, component: int | None = None, *, turn_based: bool = False
    ) -> "TabularPolicy":
        """Export one component as an OpenSpiel policy.

        Args:
            component: by default each player's average strategy, which drops the correlation.
            turn_based: key the policy for turn_based_game().

        Returns:
            The policy. Where players share a state string, keys start with the player's number.

        Example:
            >>> import swap_agents as sa
            >>> sa.solve("kuhn_poker").to_tabular_policy().policy_for_key("2b").round(6)
            array([0., 1.])
        """
        from swap_agents.adapters.open_spiel.export import tabular_policy

        if component is None:
            profile = self._mixture.marginals()
        elif component in range(len(self.weights)):
            profile = Mixture.of_profile(self._mixture.profiles[component])
        else:
            raise ValueError(f"Components are 0 to {len(self.weights) - 1}, not {component!r}.")
        return tabular_policy(self.game, profile.policies(self.game)[0], turn_based)

    def to_correlation_device(
        self, *, deterministic: bool = False
    ) -> "list[tuple[float, pyspiel.TabularPolicy]]":
        """Export the mixture for OpenSpiel's measures of correlated equilibria.

        Args:
            deterministic: split it into at most 100,000 pure profiles, as pyspiel.ce_dist needs.
                In a game with several decisions, ce_dist allows more deviations and may be larger.

        Returns:
            The pairs of a weight and a policy that pyspiel.cce_dist takes.

        Example:
            >>> import swap_agents as sa
            >>> import pyspiel
            >>> solution = sa.solve("kuhn_poker")
            >>> device = solution.to_correlation_device()
            >>> pyspiel.cce_dist(solution.turn_based_game(), device).dist_value < 1e-6
            True
        """
        from swap_agents.adapters.open_spiel.export import correlation_device

        mixture = self._mixture.determinized(self.game) if deterministic else self._mixture
        return correlation_device(self.game, mixture)

    def turn_based_game(self) -> "pyspiel.Game":
        """Give the game that goes with the correlation device.

        Returns:
            The game, with any simultaneous moves taken in turn.

        Example:
            >>> import swap_agents as sa
            >>> sa.solve("matrix_rps").turn_based_game().get_type().dynamics.name
            'SEQUENTIAL'
        """
        from swap_agents.adapters.open_spiel.playable import as_turn_based, open_spiel_game

        return as_turn_based(open_spiel_game(self.game))

    def save(self, path: PathLike) -> None:
        """Write the solution and its game as JSON, for load_solution.

        Returns:
            None. A failure leaves any old file as it was.

        Example:
            >>> import swap_agents as sa
            >>> sa.solve("kuhn_poker").save("kuhn.json")
        """
        game, mixture = self.game, self._mixture
        strategies = [mixture.strategies(game, player).tolist() for player in range(game.players)]
        document = {"format": _FORMAT, "version": _VERSION, **summary(self)}
        document |= {"weights": self.weights.tolist(), "strategies": strategies}
        document["game"] = game_record(game)
        with replacing(path) as stream:
            stream.write(json.dumps(document, separators=(",", ":"), allow_nan=False).encode())


def solution_of(
    game: Game, best: Reading, goal: Goal, method: str, concept: str, rounds: int, seconds: float
) -> Solution:
    """The reading is of the centred game."""
    return Solution(
        game=game,
        _mixture=best.mixture,
        payoffs=best.payoffs if game.centring is None else best.payoffs + game.centring[0],
        gaps=best.gaps,
        rounds=rounds,
        converged=best.gap_of(concept) <= goal.tolerance,
        concept=concept,
        tolerance=goal.tolerance,
        method=method,
        stage=best.stage,
        interrupted=goal.interrupted,
        form=best.form,
        seconds=seconds,
    )


def summary(solution: Solution) -> dict[str, Any]:
    names = "method", "stage", "interrupted", "form", "rounds", "seconds", "tolerance", "converged"
    aims = "concept", "objective_value", "objective_bound"
    figures = {name: getattr(solution, name) for name in (*names, *aims)}
    return figures | {"payoffs": solution.payoffs.tolist(), "gaps": as_lists(solution.gaps)}


def load_solution(
    path: PathLike, game: GameSource | None = None, *, zero_sum: bool = False
) -> Solution:
    """Read what Solution.save wrote.

    Args:
        game: checks that the solution is for this game. Export to OpenSpiel needs it if the game
            came from a file or has no load string.
        zero_sum: as for load_game.

    Returns:
        The solution, with its figures measured again.

    Example:
        >>> import swap_agents as sa
        >>> sa.solve("kuhn_poker").save("kuhn.json")
        >>> sa.load_solution("kuhn.json", "kuhn_poker").converged
        True
    """
    content = Path(path).read_bytes()
    with refusing_damage(f"Cannot read the solution in {path}"):
        solution = _from_document(json.loads(content))
    if game is None:
        return solution
    given = load_game(game, zero_sum=zero_sum)
    return replace(solution, game=matched(solution.game, given, str(path)))


def _from_document(document: Any) -> Solution:
    check_header(document, _FORMAT, _VERSION)
    game = game_from_record(document["game"])
    weights = checked_weights(document["weights"])
    profiles = np.zeros((len(weights), game.players, max(game.sequences)))
    for player, polytope in enumerate(game.polytopes):
        shape = len(weights), polytope.sequences
        profiles[:, player, : shape[1]] = finite_array(document["strategies"][player], shape)
    mixture = Mixture(weights, profiles).checked(game)
    check_count("its rounds", document["rounds"], least=0)
    for name in ("tolerance", "seconds"):
        check_amount(f"its {name}", document[name])
    # The saved figures stand only if the strategies bear them out.
    payoffs, gaps = measure(game, mixture)
    measured = np.array([payoffs, gaps.linear_swap, gaps.coarse, gaps.efce])
    listed = [document["payoffs"], document["gaps"]["linear_swap"], document["gaps"]["coarse"]]
    listed.append(document["gaps"].get("efce", gaps.efce))  # Release 0.1 wrote none of these.
    concept, objective = document.get("concept", "linear"), dict[str, Any]()
    check_choice("concept", concept, CONCEPTS)
    if document.get("objective_value") is not None:
        names = "objective_value", "objective_bound"
        objective = {name: float(finite_array(document[name], ())) for name in names}
    figures = finite_array(listed, measured.shape)
    if np.abs(figures - measured).max() > 1e-13 * (typical_payoff(game) + np.abs(payoffs).max()):
        figures = measured
    stage, form, method = (str(document[name]) for name in ("stage", "form", "method"))
    best = Reading(stage, form, mixture, figures[0], Gaps(*figures[1:]))
    goal, seconds = Goal(float(document["tolerance"])), float(document["seconds"])
    solution = solution_of(game, best, goal, method, concept, document["rounds"], seconds)
    converged, interrupted = document["converged"] and solution.converged, document["interrupted"]
    return replace(solution, converged=bool(converged), interrupted=bool(interrupted), **objective)
