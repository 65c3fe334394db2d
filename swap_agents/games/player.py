"""One player's polytope under the game's own names for its states and actions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.numerics import Floats
from swap_agents.geometry.polytope import SequencePolytope

Policy = dict[str, dict[int, float]]
PolicyLike = Mapping[str, Mapping[int, float]]

# Loose enough for probabilities that have been through single precision.
PROBABILITY_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class PlayerTree:
    """One player's information states and their actions, in the order of its polytope.

    Attributes:
        states: the key of each, as policies use it.
        actions: the legal actions at each.
        labels: their names, if the game came from a file that gives them.
    """

    polytope: SequencePolytope
    states: tuple[str, ...]
    actions: tuple[tuple[int, ...], ...]
    labels: tuple[tuple[str, ...], ...] | None = None  # A file's names for the actions.

    def action_labels(self, node: int) -> tuple[str, ...]:
        return self.labels[node] if self.labels else tuple(map(str, self.actions[node]))

    @cached_property
    def positions(self) -> dict[str, int]:
        """The index of each information state."""
        return {state: position for position, state in enumerate(self.states)}

    def to_policy(self, strategy: ArrayLike) -> Policy:
        """Turn a sequence-form strategy into a behaviour policy.

        Returns:
            {state: {action: probability}}, uniform at the states that the strategy never reaches.

        Example:
            >>> import swap_agents as sa
            >>> sa.load_game("biased_shapley").trees[0].to_policy([1, 0.5, 0.5, 0])
            {'start': {0: 0.5, 1: 0.5, 2: 0.0}}
        """
        vector = self.polytope.vector(strategy, "strategy")
        behaviour = iter(self.polytope.to_behaviour(vector)[1:].tolist())
        pairs = zip(self.states, self.actions, strict=True)
        return {state: dict(zip(actions, behaviour, strict=False)) for state, actions in pairs}

    def to_strategy(self, policy: PolicyLike) -> Floats:
        """Turn a behaviour policy into a sequence-form strategy.

        The policy may leave out actions that it never takes and states that it never reaches.

        Returns:
            One number for each sequence.

        Example:
            >>> import swap_agents as sa
            >>> sa.load_game("biased_shapley").trees[0].to_strategy({"start": {2: 1}})
            array([1., 0., 0., 1.])
        """
        if not isinstance(policy, Mapping):
            wanted = "A policy maps information states to {action: probability}"
            raise ValueError(f"{wanted}; found {type(policy).__name__}.")
        behaviour = [1.0]
        for state, actions in zip(self.states, self.actions, strict=True):
            given = state in policy and checked_probabilities(state, actions, policy[state])
            behaviour += given or [0.0] * len(actions)
        strategy = self.polytope.from_behaviour(np.array(behaviour))
        for state, reach in zip(self.states, strategy[self.polytope.parents].tolist(), strict=True):
            if reach > 0 and state not in policy:
                place = f"information state {state!r}"
                raise ValueError(f"The policy reaches {place} but has no entry for it.")
        return strategy


def checked_probabilities(
    state: str, actions: tuple[int, ...], entry: Mapping[int, float]
) -> list[float]:
    try:
        given = {action: float(value) for action, value in dict(entry).items()}
    except (TypeError, ValueError):
        wanted = "{action: probability}"
        raise ValueError(f"At {state!r}, expected {wanted}, not {entry!r}.") from None
    values = [given.pop(action, 0.0) for action in actions]
    for action, value in given.items():
        if value != 0:
            raise ValueError(f"At {state!r}, action {action!r} is not among {list(actions)}.")
    total = sum(values)
    if not (min(values) >= 0 and abs(total - 1) <= PROBABILITY_TOLERANCE):
        raise ValueError(f"At {state!r}, probabilities must be >= 0 and sum to 1, not {values}.")
    return [value / total for value in values]
