"""Schur forms and the eigenvectors of a triangular matrix."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dgees

from loworder.arrays import EPS, Array
from loworder.errors import SolverError
from loworder.linalg.equilibrate import strong_components

BLOCK = 48


class RealSchur(NamedTuple):
    """A = Z T Z', with the start of each irreducible diagonal block (and n) in `edges`."""

    T: Array
    Z: Array
    edges: Array


def real_schur(A: Array) -> RealSchur:
    """The real Schur form, taken block by block where a permutation makes A block triangular.

    That is faster, and it keeps a slow pole accurate beside fast ones that do not feed back into it.
    """
    n = len(A)
    labels = strong_components((A != 0) | np.eye(n, dtype=bool)) if n else np.zeros(0, int)
    order = np.argsort(-labels, kind="stable")
    labels, T = labels[order], A[np.ix_(order, order)]
    if not labels.any() or T[labels[:, None] < labels].any():
        return RealSchur(*_one_block(A), np.array([0, n]))
    edges = np.concatenate([[0], np.flatnonzero(np.diff(labels)) + 1, [n]])
    Z = np.eye(n)
    for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if stop - start > 1:
            block = slice(start, stop)
            T[block, block], Q = _one_block(T[block, block])
            Z[block, block], T[:start, block], T[block, stop:] = Q, T[:start, block] @ Q, Q.T @ T[block, stop:]
    return RealSchur(T, Z[np.argsort(order)], edges)


def _one_block(A: Array) -> tuple[Array, Array]:
    if not A.size:
        return A, A
    if len(A) > 8 and np.array_equal(A, A.T):
        values, vectors = la.eigh(A, driver="evd", check_finite=False)
        return np.diag(values), vectors
    T, _, _, _, Z, _, info = dgees(lambda *_: 0, A, lwork=80 * len(A) + 200)
    if info:
        raise SolverError("The QR iteration did not find the poles. Check the model for extreme entries.")
    return T, Z


class Rotation:
    """The block-diagonal unitary Q that makes a real Schur form triangular: Q^H T Q."""

    def __init__(self, T: Array) -> None:
        self.first = np.flatnonzero(T.diagonal(-1))
        above, below = T[self.first, self.first + 1], T[self.first + 1, self.first]
        self.frequency = np.sqrt(np.abs(above)) * np.sqrt(np.abs(below))
        length = np.hypot(above, self.frequency)  # (above, j frequency) is the block's eigenvector
        self.cos, self.sin = (above / length)[:, None], (1j * self.frequency / length)[:, None]

    def times(self, X: Array, adjoint: bool = False) -> Array:
        """Q X, or Q^H X. Q is symmetric, so X Q is `times(X.T).T`."""
        Y, sin = X.astype(complex), -self.sin if adjoint else self.sin
        upper, lower = X[self.first], X[self.first + 1]
        Y[self.first], Y[self.first + 1] = self.cos * upper + sin * lower, sin * upper + self.cos * lower
        return Y

    def poles(self, T: Array) -> Array:
        """The eigenvalues in the order of the diagonal, with pairs exactly conjugate."""
        values = T.diagonal().astype(complex)
        values[self.first] += 1j * self.frequency
        values[self.first + 1] -= 1j * self.frequency
        return values

    def triangular(self, T: Array) -> Array:
        """Q^H T Q."""
        result = np.triu(self.times(self.times(T, adjoint=True).T).T)
        np.fill_diagonal(result, self.poles(T))
        return result


def eigenvectors(T: Array) -> Array:
    """The unit upper triangular X with T X = X diag(T); huge or not finite where T is defective."""
    n, values = len(T), T.diagonal()
    X = np.eye(n, dtype=T.dtype)
    with np.errstate(all="ignore"):
        for stop in range(n, 0, -BLOCK):
            start = max(stop - BLOCK, 0)
            gaps = values[start:] - values[start:stop, None]
            least = EPS * np.abs(values[start:stop, None]) + 1e-150
            inverse = 1 / np.where(np.abs(gaps) < least, least, gaps)
            X[start:stop, stop:] = T[start:stop, stop:] @ X[stop:, stop:]
            coupled = np.triu(T[start:stop, start:stop], 1).astype(bool).sum(axis=1).tolist()
            for i in range(stop - 1, start - 1, -1):
                row = X[i, i + 1 :]
                if coupled[i - start]:
                    row += T[i, i + 1 : stop] @ X[i + 1 : stop, i + 1 :]
                row *= inverse[i - start, i + 1 - start :]
    return X
