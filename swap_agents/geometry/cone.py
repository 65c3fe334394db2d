"""Targets in the cone of plays that have no linear swap regret.

A pure strategy v is a best response to every loss that is 0 on v's sequences and at least 0 on
the others. Up to constants, there are no other such losses.
"""

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, add_multiple
from swap_agents.geometry.coordinates import (
    Coordinates,
    Projection,
    project_loss,
    project_loss_transposed,
)

_STEPS = 4


def targets_from(
    coordinates: Coordinates, residual: Floats, loss: Floats
) -> list[tuple[Floats, Floats]]:
    """Targets of norm 1, as (loss, answer) in coordinates, that use the best response to a loss.

    The first is the paper's. The second has a loss that is fitted to point along the residual.
    """
    answer = coordinates.polytope.best_response(loss)
    point = coordinates.of_strategy(answer)
    losses = coordinates.of_loss(loss), _fit_loss(coordinates.projection, residual @ point, answer)
    sizes = [np.sqrt((each @ each) * (point @ point)) for each in losses]
    return [(each / size, point) for each, size in zip(losses, sizes, strict=True) if size > 1e-12]


@compiled
def _fit_loss(projection: Projection, wanted: Floats, answer: Floats) -> Floats:
    """Of the losses to which the answer is a best response, one near the wanted one.

    It takes a few steps of projected gradient descent.
    """
    loss, missing = np.zeros(len(answer)), wanted
    fitted = np.zeros(len(wanted))
    for _ in range(_STEPS):
        slopes = project_loss_transposed(projection, missing)
        for sequence in range(len(loss)):
            if answer[sequence] > 0 or (loss[sequence] <= 0 and slopes[sequence] < 0):
                slopes[sequence] = 0.0
        image = project_loss(projection, slopes)
        if not image @ image > 0:
            break
        step = (slopes @ slopes) / (image @ image)
        for sequence in range(len(loss)):
            loss[sequence] = max(0.0, loss[sequence] + step * slopes[sequence])
        fitted, missing = project_loss(projection, loss), wanted.copy()
        add_multiple(missing, -1.0, fitted)
    return fitted
