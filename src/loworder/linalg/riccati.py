"""The stabilising solution of a continuous-time algebraic Riccati equation."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dgebal, dgees, dtrsen, dtrsyl

from loworder.arrays import EPS, Array
from loworder.errors import SolverError

NO_SOLUTION = "The Riccati equation has no stabilising solution"


class Riccati(NamedTuple):
    """The symmetric solution X, and the feedback F = -R^-1 (B'X + S') for which A + B F is stable."""

    X: Array
    F: Array


def riccati(A: Array, B: Array, Q: Array, R: Array, S: Array | None = None) -> Riccati:
    """Solve A'X + XA - (XB + S) R^-1 (XB + S)' + Q = 0. Q and the invertible R may be indefinite.

    X comes from the stable invariant subspace of the Hamiltonian matrix (Laub, IEEE Trans. Automatic Control
    24(6), 1979), scaled so that it stays Hamiltonian, and Newton's method then removes the rounding error.
    Map a discrete-time model to continuous time first.

    Raises:
        SolverError: There is no stabilising solution, within rounding.
    """
    n = len(A)
    S = np.zeros_like(B) if S is None else S
    if not n:
        return Riccati(np.zeros((0, 0)), np.zeros((B.shape[1], 0)))
    RB, RS = np.linalg.solve(R, B.T), np.linalg.solve(R, S.T)
    A, G, Q = A - B @ RS, _symmetric(B @ RB), _symmetric(Q - S @ RS)
    scale = _scaling(A, G, Q)
    outer = np.outer(scale, scale)
    A, G, Q = A / scale[:, None] * scale, G / outer, Q * outer
    unit = max(np.abs(A).max(), np.abs(G).max(), np.abs(Q).max()) or 1.0
    A, G, Q = A / unit, G / unit, Q / unit
    X = _refined(A, G, Q, _from_subspace(A, G, Q)) / outer
    return Riccati(X, -(RB @ X + RS))


def _symmetric(M: Array) -> Array:
    return (M + M.T) / 2


def _scaling(A: Array, G: Array, Q: Array) -> Array:
    """Powers of 2 for the states; their reciprocals scale the costates."""
    n, links = len(A), np.abs(np.block([[A, G], [Q, A.T]]))
    if not np.isfinite(links).all():
        raise SolverError(f"{NO_SOLUTION}: its coefficients overflow. Scale the model's gain.")
    np.fill_diagonal(links, 0)
    both = np.log2(dgebal(links, scale=1, permute=0)[3])
    scale = 2.0 ** np.round((both[:n] - both[n:]) / 2)
    outer = np.outer(scale, scale)
    gain, cost = np.abs(G / outer).max(), np.abs(Q * outer).max()
    size = np.abs(A / scale[:, None] * scale).max() or 1.0
    ratio = gain / cost if gain and cost else (gain / size) ** 2 if gain else (size / cost) ** 2 if cost else 1.0
    return scale * 2.0 ** round(np.log2(ratio) / 4)


def _from_subspace(A: Array, G: Array, Q: Array) -> Array:
    n = len(A)
    T, _, real, _, Z, _, failed = dgees(lambda *_: 0, np.block([[A, -G], [-Q, -A.T]]), lwork=160 * n + 200)
    if not failed and (real < 0).sum() == n:
        _, Z, *_, failed = dtrsen((real < 0).astype(np.int32), T, Z, job="N")
        if not failed and la.svdvals(Z[:n, :n])[-1] > EPS**2:
            return _symmetric(np.linalg.solve(Z[:n, :n].T, Z[n:, :n].T))
    raise SolverError(f"{NO_SOLUTION}: a pole on the axis is hidden, or an unstable one cannot be reached.")


def _refined(A: Array, G: Array, Q: Array, X: Array) -> Array:
    """Newton steps while they pay; the Schur form of each closed loop also proves its stability."""
    best, least = None, np.inf
    for _ in range(6):
        AX, XGX = A.T @ X, X @ G @ X
        residual = _symmetric(2 * AX - XGX + Q)
        miss = np.abs(residual).max() / (2 * np.abs(AX).max() + np.abs(XGX).max() + np.abs(Q).max() or 1.0)
        if not miss < least / 2:
            break
        T, _, real, _, Z, _, failed = dgees(lambda *_: 0, A - G @ X, lwork=80 * len(A) + 200)
        if failed or real.max() >= 0:
            break
        best, least = X, miss
        if miss < 100 * EPS:
            break
        step, shrunk, _ = dtrsyl(T, T, -Z.T @ residual @ Z, trana="T")
        X = X + _symmetric(Z @ step @ Z.T) / shrunk
    if best is None or least > 1e-6:
        raise SolverError(f"{NO_SOLUTION}: its Hamiltonian matrix has eigenvalues on or too near the axis.")
    return best
