"""Factors and powers of positive semidefinite matrices."""

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array


def psd_factor(M: Array, rank: int | None = None) -> Array:
    """F such that F F' is the nearest positive semidefinite matrix, of at most this rank; strongest columns first."""
    values, vectors = np.linalg.eigh(M)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :rank]


def psd_part(M: Array, rank: int | None = None) -> Array:
    """The nearest positive semidefinite matrix of at most this rank, in the Frobenius norm."""
    F = psd_factor(M, rank)
    return F @ F.T


def psd_power(M: Array, exponent: float) -> Array:
    """A power of a positive semidefinite matrix; a negative one needs it definite."""
    values, vectors = np.linalg.eigh(M)
    return (vectors * np.maximum(values, 0) ** exponent) @ vectors.T


def hermitian_factor(M: Array) -> Array:
    """F with F F^H = M for a positive semidefinite M; pivoting keeps the small entries of a graded M."""
    scale = np.sqrt(np.maximum(M.diagonal().real, 1e-300))
    factor, pivots, rank, _ = la.lapack.zpstrf(M / scale[:, None] / scale, lower=1)
    return np.asarray(scale[:, None] * np.tril(factor)[np.argsort(pivots), :rank])
