"""The LP solver, set up for exact work."""

from typing import Any

from swap_agents.numerics import Floats


def make_solver() -> Any:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("primal_feasibility_tolerance", 1e-10)
    solver.setOptionValue("dual_feasibility_tolerance", 1e-10)
    solver.setOptionValue("small_matrix_value", 1e-12)
    return solver


def add_rows(solver: Any, rows: Any, lowest: Floats, highest: Floats) -> None:
    """Require lowest <= rows @ x <= highest, for a sparse array in CSR form."""
    entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    solver.addRows(rows.shape[0], lowest, highest, *entries)


def run_solver(solver: Any) -> str:
    """Solve, and return the status, such as "Optimal" or "Infeasible"."""
    solver.run()
    return str(solver.modelStatusToString(solver.getModelStatus()))
