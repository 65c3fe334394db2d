"""The one front end to HiGHS. It scales each linear program, and refines and checks its answer."""

import contextlib
import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swap_agents._support.numerics import Floats

# An answer may miss a row by this share of the row's own terms.
_ACCURATE, _ACCEPTABLE = 1e-13, 1e-7
_REFINEMENTS = 3
_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e30,
    "presolve": "off",  # It cannot tell empty from unbounded, and it spoils warm starts.
    "solver": "simplex",
    "simplex_strategy": 0,  # Primal after new columns or costs, and dual after new rows.
    "simplex_iteration_limit": 2**31 - 1,
    "ipm_iteration_limit": 1000,  # Some releases never stop on an unbounded program.
    "mip_rel_gap": 0.0,
}
_LOOSE = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
# A correction that is merely welcome can take a thousand times as long as the solve.
_BRIEF = {"simplex_iteration_limit": 300}
_BRANCHING = {"presolve": "on", "solver": "choose", "simplex_strategy": 1, **_LOOSE}
# What to try, in turn. All but the first start cold.
_LAST_RESORTS = [{"presolve": "on", **_LOOSE}, {"solver": "ipm", **_LOOSE}]
_ATTEMPTS: list[dict[str, Any]] = [{}, {"simplex_strategy": 4}, *_LAST_RESORTS]


class ProgramError(ValueError):
    """A linear program has no answer, or none could be found."""

    @property
    def status(self) -> str:
        """It is "Infeasible", "Unbounded", "Inaccurate", or HiGHS's own words."""
        return str(self.args[0])

    def __str__(self) -> str:
        return f"A linear program could not be solved: {self.status.lower()}."


class Optimum(NamedTuple):
    """The answer to a linear program.

    Attributes:
        prices: for each row, how the least cost changes with its bound.
    """

    point: Floats
    prices: Floats


class Program:
    """Minimises costs @ x for lowest <= rows @ x <= highest. A later solve starts from the last.

    Args:
        rows: a dense or sparse matrix.
        least: the lower bounds of x, each 0 or -inf.
        sizes: how large each entry of x is likely to be. By default, as balances the matrix.
        balanced: the rows are well scaled as they are, and their tiny entries are only rounding.
    """

    def __init__(
        self,
        rows: Any,
        lowest: ArrayLike,
        highest: ArrayLike,
        least: ArrayLike = 0.0,
        sizes: ArrayLike | None = None,
        balanced: bool = False,
    ) -> None:
        import highspy

        self._solver, matrix = highspy.Highs(), sparse.csr_array(rows)
        self._configure(_SETTINGS)
        count, self._balanced = matrix.shape[1], balanced
        self._least = np.broadcast_to(least, count).astype(np.float64)
        guess = _column_scales(matrix, lowest, highest) if sizes is None else sizes
        self._columns = _powers_of_two(np.broadcast_to(guess, count))
        self._matrix = sparse.csr_array((0, count))
        self._rows, self._lowest, self._highest = np.zeros((3, 0))
        _check(self._solver.addVars(count, self._least, np.full(count, np.inf)))
        self.add_rows(matrix, lowest, highest)

    def add_rows(self, rows: Any, lowest: ArrayLike, highest: ArrayLike) -> None:
        matrix = sparse.csr_array(rows) @ sparse.diags_array(self._columns)
        sizes = np.ones(matrix.shape[0]) if self._balanced else _middles(matrix)
        scales = _powers_of_two(1 / sizes)
        matrix = sparse.csr_array(sparse.diags_array(scales) @ matrix)
        low, high = scales * np.asarray(lowest), scales * np.asarray(highest)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _check(self._solver.addRows(len(scales), low, high, *entries))
        self._matrix = sparse.csr_array(sparse.vstack([self._matrix, matrix]))
        self._rows = np.append(self._rows, scales)
        self._lowest, self._highest = np.append(self._lowest, low), np.append(self._highest, high)

    def add_columns(self, columns: Any, least: float) -> None:
        """Add variables of about unit size, with these entries in the rows so far and one floor."""
        matrix = sparse.csc_array(sparse.diags_array(self._rows) @ sparse.csc_array(columns))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        floors, ones = np.full(matrix.shape[1], least), np.ones(matrix.shape[1])
        _check(self._solver.addCols(len(ones), 0 * ones, floors, np.inf * ones, *entries))
        self._matrix = sparse.csr_array(sparse.hstack([self._matrix, matrix]))
        self._least, self._columns = np.append(self._least, floors), np.append(self._columns, ones)

    def minimize(self, costs: Floats, seconds: float = math.inf, checked: bool = True) -> Optimum:
        """The optimum, refined until it meets every row.

        Args:
            checked: False takes an answer of any accuracy, for a caller that measures it.

        Raises:
            ProgramError: there is no optimum, or none that could be verified.
            TimeoutError: the seconds ran out.
        """
        deadline, scaled = time.perf_counter() + seconds, costs * self._columns
        sizes = np.abs(scaled[scaled != 0])
        unit = max(float(np.median(sizes)), 1e-12 * sizes.max()) if len(sizes) else 1.0
        _check(self._solver.changeColsCost(len(costs), np.arange(len(costs)), scaled / unit))
        point, prices = self._run(deadline, _ATTEMPTS)
        point = np.maximum(point, self._least)
        miss, error = self._misses(point)
        with contextlib.suppress(ProgramError):  # The last point then stands or falls as it is.
            for _ in range(_REFINEMENTS):
                if error > _ACCURATE:
                    needed = checked and error > _ACCEPTABLE
                    point, prices = self._refined(point, miss, deadline, needed)
                    miss, error = self._misses(point)
        if checked and not error <= _ACCEPTABLE:
            raise ProgramError("Inaccurate")
        return Optimum(point * self._columns, prices * self._rows * unit)

    def maximize_over_bits(
        self, values: Floats, bits: int, seconds: float
    ) -> tuple[Floats | None, float]:
        """Over x in [0, 1] whose first entries are 0 or 1: the best found, and a bound on all."""
        solver, count, unit = self._solver, len(values), float(np.abs(values).max()) or 1.0
        _check(solver.changeColsBounds(count, np.arange(count), np.zeros(count), np.ones(count)))
        _check(solver.changeColsIntegrality(bits, np.arange(bits), np.ones(bits, np.uint8)))
        # HiGHS stops within 1e-6 of its bound, which the factor makes negligible.
        _check(solver.changeColsCost(count, np.arange(count), -1e4 * values / unit))
        with contextlib.suppress(TimeoutError):
            self._run(time.perf_counter() + seconds, [_BRANCHING])
        found, bound = solver.getSolution(), -solver.getInfo().mip_dual_bound * unit / 1e4
        return np.array(found.col_value) if found.value_valid else None, bound

    def _misses(self, point: Floats) -> tuple[float, float]:
        """The most by which a row is missed: as it is, and as a share of the row's terms."""
        values = self._matrix @ point
        misses = np.maximum(self._lowest - values, values - self._highest).clip(0)
        if not misses.any():
            return 0.0, 0.0
        terms = abs(self._matrix) @ np.abs(point) + 1e-3 * np.abs(point).max() + misses
        return float(misses.max()), float((misses / (terms + 1e-300)).max())

    def _refined(
        self, point: Floats, miss: float, deadline: float, needed: bool
    ) -> tuple[Floats, Floats]:
        """Solve for the correction, magnified so that the solver's tolerance can see the error."""
        zoom, values = min(1 / miss, 1e9), self._matrix @ point
        rounding = 1e-15 * (abs(self._matrix) @ np.abs(point))
        lowest, highest = self._lowest - values - rounding, self._highest - values + rounding
        self._set_bounds(zoom * (self._least - point), zoom * lowest, zoom * highest)
        try:
            step, prices = self._run(deadline, [_BRIEF, *(_LAST_RESORTS if needed else ())])
        finally:
            self._set_bounds(self._least, self._lowest, self._highest)
        return np.maximum(point + step / zoom, self._least), prices

    def _set_bounds(self, least: Floats, lowest: Floats, highest: Floats) -> None:
        columns, most = np.arange(len(least)), np.full(len(least), np.inf)
        _check(self._solver.changeColsBounds(len(least), columns, least, most))
        for row, (low, high) in enumerate(zip(lowest.tolist(), highest.tolist(), strict=True)):
            _check(self._solver.changeRowBounds(row, low, high))

    def _run(self, deadline: float, attempts: list[dict[str, Any]]) -> tuple[Floats, Floats]:
        solver, verdicts = self._solver, list[str]()
        for attempt in attempts:
            # HiGHS counts its limit from the first solve.
            limit = solver.getRunTime() + max(deadline - time.perf_counter(), 1e-3)
            if verdicts:
                solver.clearSolver()
            self._configure({**attempt, "time_limit": limit})
            solver.run()
            verdicts.append(str(solver.modelStatusToString(solver.getModelStatus())))
            self._configure({name: _SETTINGS[name] for name in attempt})
            solution = solver.getSolution()
            if verdicts[-1] == "Optimal":
                return np.array(solution.col_value), np.array(solution.row_dual)
            if verdicts[-1] == "Time limit reached":
                raise TimeoutError("A linear program ran out of time.")
        proven = [each for each in verdicts if each in ("Infeasible", "Unbounded")]
        raise ProgramError((proven or verdicts)[0])

    def _configure(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            _check(self._solver.setOptionValue(name, value))


def _check(status: Any) -> None:
    if status.name == "kError":
        raise ProgramError("HiGHS refused its data")


def _powers_of_two(values: ArrayLike) -> Floats:
    """Scaling by these rounds nothing."""
    return np.asarray(np.exp2(np.round(np.log2(values))))


def _middles(matrix: Any) -> Floats:
    """For each row, the geometric mean of its largest and least entries, rounding errors aside."""
    rows = sparse.csr_array(matrix)
    rows.eliminate_zeros()
    middles, used = np.ones(rows.shape[0]), np.flatnonzero(np.diff(rows.indptr))
    if len(used):
        sizes, starts = np.abs(rows.data), rows.indptr[used]
        largest, least = np.maximum.reduceat(sizes, starts), np.minimum.reduceat(sizes, starts)
        middles[used] = np.sqrt(largest) * np.sqrt(np.maximum(least, 1e-12 * largest))
    return middles


def _column_scales(matrix: Any, lowest: ArrayLike, highest: ArrayLike) -> Floats:
    """Balances rows and columns in turn. The bounds count as a column, which sets the unit."""
    bounds = [np.broadcast_to(each, matrix.shape[0]) for each in (lowest, highest)]
    sides = np.abs(np.nan_to_num(bounds, posinf=0, neginf=0)).max(axis=0)
    whole = sparse.csr_array(sparse.hstack([matrix, sparse.csr_array(sides[:, np.newaxis])]))
    columns = np.ones(whole.shape[1])
    for _ in range(3):
        rows = 1 / _middles(whole @ sparse.diags_array(columns))
        columns = 1 / _middles((sparse.diags_array(rows) @ whole).T)
    return np.asarray(columns[:-1] / (columns[-1] if sides.any() else 1.0))
