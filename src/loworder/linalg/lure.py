"""The least solution of a Kalman-Yakubovich-Popov inequality, singular ones included."""

from contextlib import suppress

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.riccati import riccati

SINGULAR = 1e-11
NEARLY_SINGULAR = 1e-6  # a Riccati equation may fail on such a margin at infinity; giving it up raises X a little


def least_storage(A: Array, B: Array, supply: Array) -> Array:
    """The least X with [A'X + XA, XB; B'X, 0] + supply <= 0, for a stable A and a supply of size near 1.

    The Riccati equation needs the Popov function to be definite. Where that is singular at infinity or at 0, the
    inequality fixes X on a subspace, and what is left is an inequality of the same kind with fewer states.

    Raises:
        SolverError: There is no solution, or the Popov function is singular at another frequency.
    """
    n, rest = len(A), np.vstack([-np.linalg.solve(A, B), np.eye(B.shape[1])])
    margins, directions = np.linalg.eigh(-supply[n:, n:])
    slight = (directions * (margins * (margins < NEARLY_SINGULAR))) @ directions.T
    for tried in (supply, supply + np.pad(slight, (n, 0))):
        values, vectors = np.linalg.eigh(rest.T @ tried @ rest)
        still = rest @ vectors[:, np.abs(values) <= SINGULAR]
        with suppress(SolverError, np.linalg.LinAlgError):
            X = _deflated(A, B, tried, still[:n], -np.linalg.solve(A.T, tried[:n] @ still))
            storage = _storage_rate(A, B, X)
            if np.linalg.eigvalsh(storage + supply)[-1] <= 1e-10 * (la.norm(storage) + la.norm(supply)):
                return X
    raise SolverError("No solution of the Kalman-Yakubovich-Popov inequality was found.")


def _storage_rate(A: Array, B: Array, X: Array) -> Array:
    half = np.vstack([X @ np.hstack([A, B]), np.zeros((B.shape[1], len(A) + B.shape[1]))])
    return half + half.T


def _deflated(A: Array, B: Array, supply: Array, U: Array, Y: Array) -> Array:
    """The least solution, given that X U = Y. The states along U become inputs."""
    if not U.size:
        return _least(A, B, supply)
    Q, sizes, Vt = np.linalg.svd(U)
    k = int((sizes > SINGULAR).sum())
    U, Y, W = Q[:, :k], Y @ Vt[:k].T / sizes[:k], Q[:, k:]
    root = np.linalg.solve(np.linalg.cholesky((U.T @ Y + Y.T @ U) / 2), Y.T)
    known, T = root.T @ root, la.block_diag(np.hstack([W, U]), np.eye(B.shape[1]))
    supply = T.T @ (supply + _storage_rate(A, B, known)) @ T
    return known + W @ _least(W.T @ A @ W, W.T @ np.hstack([A @ U, B]), supply) @ W.T


def _least(A: Array, B: Array, supply: Array) -> Array:
    if not (n := len(A)):
        return np.zeros((0, 0))
    values, vectors = np.linalg.eigh(-supply[n:, n:])
    regular = values > SINGULAR * max(1, values.max(initial=0))
    fixed = B @ vectors[:, ~regular]
    directions, sizes, Vt = np.linalg.svd(fixed, full_matrices=False)
    moves = sizes > 1e-7 * la.norm(B)  # the other singular inputs do nothing at all
    live = np.hstack([vectors[:, regular], vectors[:, ~regular] @ Vt[moves].T / sizes[moves]])
    T = la.block_diag(np.eye(n), live)
    B, supply, k = B @ live, T.T @ supply @ T, n + int(regular.sum())
    if moves.any():
        return _deflated(A, B, supply, directions[:, moves], -supply[:n, k:])
    if not regular.any():  # a lossless remainder
        return la.solve_continuous_lyapunov(A.T, -supply)
    return riccati(A, B, supply[:n, :n], supply[n:, n:], supply[:n, n:]).X
