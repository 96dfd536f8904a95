"""The first-order form of a stiff or free structure in modal coordinates.

In the coordinates of the mesh, dividing by M and the QR iteration cost the slow poles most of their digits,
and scatter the rigid ones.
"""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from loworder.arrays import EPS, Array, Matrix
from loworder.linalg.compensated import compensated_product

STIFF = 1e8  # the spread of the squared natural frequencies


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


def modal_structure(A: Array, E: Array) -> tuple[Array, Array, Array] | None:
    """W'AV, V and W with W'EV = I, for A = [0 I; -K -D] and E = diag(I, M) with M definite and K symmetric.

    None for any other pencil, and where K is far from singular. Rigid modes get exactly no stiffness.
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
    if np.abs(values).min() > np.abs(values).max() / STIFF:
        return None
    # The eigensolver has mixed the slow modes a little. One step of perturbation theory parts the distinct ones.
    stiffness = congruent(K, shapes)
    gaps = stiffness.diagonal() - stiffness.diagonal()[:, None]
    distinct = np.abs(stiffness) < 1e-5 * np.abs(gaps)
    shapes = shapes + shapes @ np.divide(stiffness, gaps, out=np.zeros((n, n)), where=distinct)
    stiffness, damping = congruent(K, shapes), congruent(D, shapes)
    rigid = annulled(K, shapes, stiffness)
    stiffness[rigid] = stiffness[:, rigid] = 0
    # Without the couplings that are only rounding, proportional damping leaves blocks of two states.
    size = np.sqrt(np.abs(stiffness.diagonal()))
    stiffness *= np.abs(stiffness) > 1e-12 * np.outer(size, size)
    size = np.sqrt(np.abs(damping.diagonal()))
    coupling = 20 * EPS * np.abs(shapes).T @ np.abs(D) @ np.abs(shapes) + 1e-12 * np.outer(size, size)
    damping *= (np.abs(damping) > coupling) | np.diag(~rigid)
    modal = np.block([[A[:n]], [-stiffness, -damping]])
    return modal, la.block_diag(shapes, shapes), la.block_diag(M @ shapes, shapes)
