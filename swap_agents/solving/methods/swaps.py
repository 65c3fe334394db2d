"""The values of all swaps in a normal-form game, as matrix products."""

import math
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.games.normal_form import by_action


class Swaps:
    """A linear map from joint distributions to each player's matrix of values, and its transpose.

    Attributes:
        units: each player's unit of value, which gives a random table a norm of about 1.
        sizes: a typical payoff times the number of the others' joint actions, in those units.
    """

    def __init__(self, tables: Floats) -> None:
        self.shape = tables.shape[1:]
        self.tables, self.sizes, units = [], [], []
        for player, table in enumerate(tables):
            rows = by_action(table, player)
            rows = rows - rows.mean(axis=0)  # No gain changes, and any offset goes.
            norm = sum(map(math.sqrt, rows.shape))
            units.append(norm * math.sqrt(np.vdot(rows, rows) / rows.size) or 1.0)
            self.tables.append(np.ascontiguousarray(rows / units[-1]))
            self.sizes.append(rows.shape[1] / norm)
        self.units, self._factors = np.array(units), self.tables

    def set_precision(self, precision: Any) -> None:
        self._factors = [table.astype(precision, copy=False) for table in self.tables]

    def values(self, joint: Floats) -> list[Floats]:
        """Entry (b, a) is what playing b earns where a is recommended."""
        return [rows @ by_action(joint, player).T for player, rows in enumerate(self._factors)]

    def priced(self, prices: list[Floats]) -> Floats:
        """What each joint action adds to the sum of the values at these prices."""
        total = np.zeros(self.shape, prices[0].dtype)
        for player, (price, rows) in enumerate(zip(prices, self._factors, strict=True)):
            view = np.moveaxis(total, player, 0)
            view += (price.T @ rows).reshape(view.shape)
        return total
