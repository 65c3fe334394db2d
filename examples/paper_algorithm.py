"""Algorithms 1 and 2 of "Swap Regret Minimization Through Response-Based Approachability".

The symbols and the line numbers are the paper's. The strategy set P and the loss set L are
polytopes in R^d, each given as an array with one vertex in each row.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import inv, norm, slogdet
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint, linprog, minimize
from scipy.spatial import ConvexHull

Array = NDArray[np.float64]
Map = Callable[[Array], Array]
Minimax = Callable[[Array, Array, Array], tuple[Array, Array]]


def pair(ell: Array, p: Array) -> Array:
    """The d x (d + 1) matrix (ell ⊗ p, ell)."""
    return np.column_stack([np.outer(ell, p), ell])


def minimax(U: Array, P: Array, L: Array) -> tuple[Array, Array]:
    """Solve min over p in P of max over ell in L of <U, (ell ⊗ p, ell)>, as a linear program."""
    payoffs = L @ U @ np.column_stack([P, np.ones(len(P))]).T
    # The variables are a weight for each vertex of P, and the value. The duals weigh those of L.
    value = np.append(np.zeros(len(P)), 1)
    rows = np.column_stack([payoffs, -np.ones(len(L))])
    bounds = [(0, None)] * len(P) + [(None, None)]
    result = linprog(value, rows, np.zeros(len(L)), [1 - value], [1], bounds)
    return np.array(result.x)[:-1] @ P, -result.ineqlin.marginals @ L


def algorithm_1(
    T: int, P: Array, L: Array, b: Map, play: Map, solve: Minimax = minimax
) -> Iterator[tuple[Array, Array]]:
    """Yield each round's p_t and U_t. b(ell) is a best response, and play(p_t) returns ell_t."""
    d = P.shape[1]
    U = np.zeros((d, d + 1))  # Line 1: U sums what was played, less the targets.
    for _ in range(T):  # Line 2
        p, ell_star = solve(U, P, L)  # Line 3: now <U, kappa - s> <= 0, whichever loss comes.
        s = pair(ell_star, b(ell_star))  # Line 4: the target, on which no deviation gains.
        ell = play(p)  # Line 5
        kappa = pair(ell, p)  # Line 6
        U = U + (kappa - s)  # Line 7
        yield p, U


def john(P: Array) -> Array:
    """A matrix A that puts conv(AP, -AP) in John's position. P must span R^d."""
    facets = ConvexHull(np.vstack([P, -P])).equations
    normals = facets[:, :-1] / -facets[:, -1:]
    d = P.shape[1]

    def shrinkage(C: Array) -> float:
        return -float(slogdet(C.reshape(d, d))[1])

    # The ellipsoid {C u : |u| <= 1} grows with det C, and fits if every |C^T normal| <= 1.
    fits = NonlinearConstraint(lambda C: norm(normals @ C.reshape(d, d), axis=1), 0, 1)
    ball = np.eye(d).ravel() / norm(normals, axis=1).max()
    C = minimize(shrinkage, ball, constraints=fits, tol=1e-14).x.reshape(d, d)
    return np.array(inv(C), float)


def algorithm_2(
    T: int, P: Array, L: Array, b: Map, play: Map, solve: Minimax = minimax
) -> Iterator[tuple[Array, Array]]:
    """The preconditioned form: Algorithm 1 in the coordinates p' = A p and ell' = A^-T ell."""
    A = john(P)  # Line 1
    A_inverse = inv(A)
    P_prime, L_prime = P @ A.T, L @ A_inverse  # Line 2

    def b_prime(ell_prime: Array) -> Array:  # Line 3
        return A @ b(A.T @ ell_prime)

    def play_prime(p_prime: Array) -> Array:  # Lines 8 and 9
        return A_inverse.T @ play(A_inverse @ p_prime)

    for p_prime, U in algorithm_1(T, P_prime, L_prime, b_prime, play_prime, solve):  # Lines 4-11
        yield A_inverse @ p_prime, U


if __name__ == "__main__":
    # A long rectangle, and its polar. The adversary reacts to each strategy.
    P = np.array([[8.0, 1], [8, -1], [-8, 1], [-8, -1]])
    L = np.array([[1 / 8, 0], [-1 / 8, 0], [0, 1], [0, -1]])
    rounds = algorithm_2(
        256, P, L, b=lambda ell: P[np.argmin(P @ ell)], play=lambda p: L[np.argmax(L @ p[::-1])]
    )
    for t, (_, U) in enumerate(rounds, start=1):
        if t in (4, 16, 64, 256):  # In John's position, B is at most sqrt(d + 1).
            print(f"t = {t}: |U|/t = {norm(U) / t:.3f} <= {2 * np.sqrt(3 / t):.3f}")
