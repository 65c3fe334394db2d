"""Fixed points of linear deviations."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices, add_multiple, copy_into, multiply
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import normalize, realize

_RESIDUAL = 1e-10
_KRYLOV_STEPS = 100
_DAMPING = 1e-7


def fixed_point(polytope: SequencePolytope, deviation: Floats, start: Floats) -> Floats:
    """The limit of the averages of start, deviation @ start, and so on.

    A deviation can have fixed points outside the polytope, but this one is always inside.
    """
    if krylov_fixed_point(polytope.parents, polytope.starts, deviation, point := start.copy()):
        return point
    # Each solve is a geometrically weighted average of the iterates, and so stays inside.
    system = (_DAMPING - 1) * deviation
    system[np.diag_indices_from(system)] += 1
    factors = lu_factor(system, overwrite_a=True, check_finite=False)
    for _ in range(3):
        point = polytope.repair(lu_solve(factors, _DAMPING * point, check_finite=False))
    return point


@compiled
def krylov_fixed_point(parents: Indices, starts: Indices, deviation: Floats, start: Floats) -> bool:
    """A first try: GMRES on (I - deviation) x = 0. If it finds that limit, it replaces the start.

    It takes about ten steps. SciPy's would spend longer on its set-up than a small game's round.
    """
    steps = min(len(start), _KRYLOV_STEPS)
    basis = np.empty((steps + 1, len(start)))
    triangle = np.empty((steps, steps))
    cosines, sines, right = np.empty(steps), np.empty(steps), np.empty(steps + 1)
    vector, image = np.empty(len(start)), np.empty(len(start))
    multiply(deviation, start, vector)
    add_multiple(vector, -1.0, start)
    length = right[0] = np.sqrt(vector @ vector)
    taken = 0
    while taken < steps and abs(right[taken]) > _RESIDUAL / 10:
        direction = basis[taken]
        for position in range(len(vector)):
            vector[position] = direction[position] = vector[position] / length
        multiply(deviation, direction, image)
        add_multiple(vector, -1.0, image)
        column = triangle[taken]
        for earlier in range(taken + 1):
            column[earlier] = basis[earlier] @ vector
            add_multiple(vector, -column[earlier], basis[earlier])
        length = np.sqrt(vector @ vector)
        for earlier in range(taken):
            upper, lower = column[earlier], column[earlier + 1]
            column[earlier] = cosines[earlier] * upper + sines[earlier] * lower
            column[earlier + 1] = cosines[earlier] * lower - sines[earlier] * upper
        pivot = np.hypot(column[taken], length)
        if pivot < 1e-14:
            break
        cosines[taken], sines[taken] = column[taken] / pivot, length / pivot
        column[taken] = pivot
        right[taken + 1] = -sines[taken] * right[taken]
        right[taken] *= cosines[taken]
        taken += 1
    point = vector
    copy_into(point, start)
    for step in range(taken - 1, -1, -1):
        weight = right[step] / triangle[step, step]
        for earlier in range(step):
            right[earlier] -= weight * triangle[step, earlier]
        add_multiple(point, weight, basis[step])
    normalize(starts, point, point)
    realize(parents, starts, point, point)
    multiply(deviation, point, image)
    for sequence in range(len(point)):
        if not abs(image[sequence] - point[sequence]) <= _RESIDUAL:
            return False
    copy_into(start, point)
    return True
