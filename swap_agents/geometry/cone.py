"""Targets in the cone of plays that have no linear swap regret.

A pure strategy v is a best response to every loss that is 0 on v's sequences and at least 0 on
the others. Up to constants, there are no other such losses.
"""

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.geometry.coordinates import Coordinates

_STEPS = 4


def targets_from(
    coordinates: Coordinates, residual: Floats, loss: Floats
) -> list[tuple[Floats, Floats]]:
    """Targets of norm 1, as (loss, answer) in coordinates, that use the best response to a loss.

    The first is the paper's. The second has a loss that is fitted to point along the residual.
    """
    answer = coordinates.polytope.minimize(loss)
    point = coordinates.of_strategy(answer)
    losses = coordinates.of_loss(loss), _fit_loss(coordinates, residual @ point, answer)
    sizes = [np.sqrt((each @ each) * (point @ point)) for each in losses]
    return [(each / size, point) for each, size in zip(losses, sizes, strict=True) if size > 1e-12]


def _fit_loss(coordinates: Coordinates, wanted: Floats, answer: Floats) -> Floats:
    """Of the losses to which the answer is a best response, one near the wanted one.

    It takes a few steps of projected gradient descent.
    """
    loss, fitted, played = np.zeros(len(answer)), np.zeros(len(wanted)), answer > 0
    for _ in range(_STEPS):
        slopes = coordinates.to_directions((wanted - fitted)[np.newaxis])[0]
        slopes[played | ((loss <= 0) & (slopes < 0))] = 0.0
        image = coordinates.of_loss(slopes)
        if not (square := image @ image) > 0:
            break
        loss = np.maximum(0.0, loss + (slopes @ slopes) / square * slopes)
        fitted = coordinates.of_loss(loss)
    return fitted
