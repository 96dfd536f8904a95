"""Sylvester and Lyapunov equations with triangular coefficients."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.blas import dznrm2, ztrsv
from scipy.linalg.lapack import ztrsyl

from loworder.arrays import Array

BLOCK = 32
NEGLIGIBLE = 1e-120  # of the largest entry of B; squares of smaller rows would underflow


def triangular_sylvester(T: Array, S: Array, F: Array) -> Array:
    """X with T X + X S^H = F, for complex upper triangular T and S, mostly by matrix products."""
    n, m = F.shape
    if not F.any():
        return np.zeros((n, m), complex)
    if max(n, m) <= BLOCK:
        X, scale, _ = ztrsyl(T, S, F, tranb="C")
        return np.asarray(X / scale)
    if n >= m:
        k = n // 2
        lower = triangular_sylvester(T[k:, k:], S, F[k:])
        return np.vstack([triangular_sylvester(T[:k, :k], S, F[:k] - T[:k, k:] @ lower), lower])
    k = m // 2
    right = triangular_sylvester(T, S[k:, k:], F[:, k:])
    return np.hstack([triangular_sylvester(T, S[:k, :k], F[:, :k] - right @ S[:k, k:].conj().T), right])


def cayley(T: Array, B: Array) -> tuple[Array, Array]:
    """The continuous-time pair with the Gramian of the discrete-time triangular pair (T, B)."""
    n = len(T)
    solved = la.solve_triangular(T + np.eye(n), np.hstack([T - np.eye(n), np.sqrt(2) * B]), check_finite=False)
    return solved[:, :n], solved[:, n:]


class GramianFactor(NamedTuple):
    """Upper triangular U with P = U U^H, M = U^-1 B, and the continuous-time poles."""

    U: Array
    M: Array
    poles: Array

    def coupling(self, T: Array, F: Array) -> Array:
        """The block U12 above this one: T U12 + U12 S^H = F, where S = diag(poles) - triu(M M^H, 1)."""
        return triangular_sylvester(T, np.diag(self.poles) - np.triu(self.M @ self.M.conj().T, 1), F)

    def below(self, T: Array, B: Array, discrete: bool) -> Array:
        """The factor for an uncoupled system (T, B) placed before this one, at a cost of O(n^2) for each new state."""
        T, B = cayley(T, B) if discrete and len(T) else (T, B)
        above = self.coupling(T, -B @ self.M.conj().T)
        return np.block([[lyapunov_factor(T, B - above @ self.M).U, above], [np.zeros(above.T.shape), self.U]])


def lyapunov_factor(T: Array, B: Array, discrete: bool = False) -> GramianFactor:
    """The factor of the P with T P + P T^H + B B^H = 0, or T P T^H - P + B B^H = 0.

    T is complex upper triangular and stable. P is never formed, which would lose half the digits.
    Hammarling, IMA J. Numer. Anal. 2(3), 1982, in blocks of columns from the last to the first.
    """
    n = len(T)
    U, M = np.zeros((n, n), complex), np.zeros(B.shape, complex)
    T, B = cayley(T, B) if discrete and n else (T, B)
    poles = T.diagonal()
    if not B.any():
        return GramianFactor(U, M, poles)
    time, size = np.abs(poles).max(), np.abs(B).max()
    T, B = T / time, (B / size).astype(complex)
    for stop in range(n, 0, -BLOCK):
        start = max(stop - BLOCK, 0)
        block = slice(start, stop)
        last = GramianFactor(*_hammarling(T[block, block], B[block]), T.diagonal()[block])
        U[block, block], M[block] = last.U, last.M
        if start:
            U[:start, block] = last.coupling(
                T[:start, :start], -B[:start] @ last.M.conj().T - T[:start, block] @ last.U
            )
            B[:start] -= U[:start, block] @ last.M
    return GramianFactor(U * (size / np.sqrt(time)), M * np.sqrt(time), poles)


def _hammarling(T: Array, B: Array) -> tuple[Array, Array]:
    """The factor U of one diagonal block, a column at a time, and M = U^-1 B."""
    n, poles = len(T), T.diagonal()
    U, M, B = np.zeros((n, n), complex, order="F"), np.zeros_like(B), B.copy()
    shifted = np.asfortranarray(-T)
    diagonal = np.einsum("ii->i", shifted)
    sums, roots = -poles - poles.conj()[:, None], np.sqrt(-2 * poles.real).tolist()
    for k in range(n - 1, -1, -1):
        length = dznrm2(B[k])
        if length < NEGLIGIBLE:
            continue
        pivot = length / roots[k]
        M[k] = row = B[k] / pivot
        right = B @ row.conj() + T[:, k] * pivot
        right[k:] = 0  # so that the full-size solve acts on the leading block alone
        diagonal[:] = sums[k]
        U[:, k] = column = ztrsv(shifted, right, overwrite_x=1)
        U[k, k] = pivot
        B -= column[:, None] * row
    return U, M


def real_factor(U: Array) -> Array:
    """A real R with R R' = U U^H, where that product is real."""
    columns = np.vstack([U.real.T, U.imag.T])
    columns[np.abs(columns) < NEGLIGIBLE * np.abs(columns).max(initial=0)] = 0
    columns = columns[columns.any(axis=1)]
    return np.asarray(np.linalg.qr(columns, mode="r")).T if len(columns) > len(U) else columns.T
