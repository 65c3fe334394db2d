"""Feature maps for deviations of polynomial dimension."""

import itertools
import math

import numpy as np

from swap_agents._support.numerics import FeatureMap, Floats, checked_vector
from swap_agents.errors import GameError, check_count
from swap_agents.sets.convex_set import ConvexSet

_MOST_FEATURES = 3000


class Features:
    """All polynomials of a point up to a degree, and then the user's own features."""

    def __init__(self, strategies: ConvexSet, degree: int, extra: FeatureMap | None) -> None:
        check_count("degree", degree)
        if extra is not None and not callable(extra):
            raise ValueError(f"features must be a function of a point, not {type(extra).__name__}.")
        self._frame, self._extra = strategies.frame, extra
        count = math.comb(len(self._frame) + degree - 1, degree)
        if count > _MOST_FEATURES:
            cause = f"that takes {count:,} features, and the limit is {_MOST_FEATURES:,}"
            raise GameError(f"The set is too large for degree {degree}: {cause}.")
        # The frame's first coordinate is 1, so these products include the lower degrees.
        terms = itertools.combinations_with_replacement(range(len(self._frame)), degree)
        self._terms = np.array(list(terms))
        self._extras = 0 if extra is None else np.size(extra(strategies.corners[0].copy()))

    def __call__(self, point: Floats) -> Floats:
        values: Floats = (self._frame[:, 0] + self._frame[:, 1:] @ point)[self._terms].prod(axis=1)
        if self._extra is None:
            return values
        given = np.ravel(self._extra(point.copy()))
        return np.append(values, checked_vector(given, self._extras, "features", 1e100))
