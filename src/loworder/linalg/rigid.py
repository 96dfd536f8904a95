"""The first-order form of a free structure in modal coordinates, where its rigid modes are exactly at 0.

In the coordinates of the mesh the QR iteration scatters those poles, and spoils the slow elastic ones with them.
"""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from loworder.arrays import EPS, Array, Matrix
from loworder.linalg.compensated import compensated_product


def is_symmetric(matrix: Matrix) -> bool:
    """Up to rounding, which assembly can leave."""
    return bool(abs(matrix - matrix.T).max() <= 1e-13 * abs(matrix).max())


def congruent(matrix: Matrix, V: Array) -> Array:
    """V' matrix V, accurate for smooth shapes in a stiff matrix; exactly symmetric if the matrix is nearly so."""
    few = sp.issparse(matrix) or np.count_nonzero(matrix) <= 100 * len(matrix)
    product = V.T @ (compensated_product(matrix, V) if few else matrix @ V)
    return np.asarray((product + product.T) / 2 if is_symmetric(matrix) else product)


def annulled(matrix: Matrix, V: Array, product: Array) -> Array:
    """Which columns of V a symmetric matrix takes to zero, up to rounding; `product` is V' matrix V."""
    if not is_symmetric(matrix):
        return np.zeros(V.shape[1], bool)
    levels = 2 * EPS * (np.abs(V) * (abs(matrix) @ np.abs(V))).sum(axis=0)
    return np.asarray(np.abs(product.diagonal()) <= levels)


def free_structure(A: Array, E: Array) -> tuple[Array, Array, Array] | None:
    """W'AV, V and W with W'EV = I, for A = [0 I; -K -D] and E = diag(I, M) with M definite and K singular.

    None for any other pencil.
    """
    n = len(A) // 2
    if not n or len(A) % 2 or not np.array_equal(A[:n], np.eye(n, 2 * n, n)):
        return None
    M, D, K = E[n:, n:], -A[n:, n:], -A[n:, :n]
    if not (np.array_equal(E, la.block_diag(np.eye(n), M)) and is_symmetric(M) and is_symmetric(K)):
        return None
    try:
        values, shapes = la.eigh(K, M)
    except la.LinAlgError:
        return None
    if not (rigid := np.abs(values) <= 1e-13 * np.abs(values).max()).any():
        return None
    rigid[rigid] = annulled(K, shapes[:, rigid], congruent(K, shapes[:, rigid]))
    if not rigid.any():
        return None
    # The eigensolver has mixed a little of the slow elastic modes into the rigid ones.
    mixed = shapes[:, ~rigid].T @ compensated_product(K, shapes[:, rigid]) / values[~rigid, None]
    if not np.abs(mixed).max(initial=0) < 1e-3:
        return None
    free, elastic = shapes[:, rigid] - shapes[:, ~rigid] @ mixed, shapes[:, ~rigid] + shapes[:, rigid] @ mixed.T
    shapes[:, rigid], shapes[:, ~rigid] = free, elastic
    stiffness, damping = congruent(K, shapes), congruent(D, shapes)
    stiffness[rigid] = stiffness[:, rigid] = 0
    levels = 20 * EPS * (np.abs(free).T @ (np.abs(D) + np.abs(D).T)) @ np.abs(shapes)
    damping[rigid] *= np.abs(damping[rigid]) > levels
    damping[:, rigid] *= np.abs(damping[:, rigid]) > levels.T
    modal = np.block([[A[:n]], [-stiffness, -damping]])
    return modal, la.block_diag(shapes, shapes), la.block_diag(M @ shapes, shapes)
