"""A sparse product that keeps its digits where the terms of a row cancel, as in the stiffness of a fine mesh."""

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix


def compensated_product(matrix: Matrix, X: Array) -> Array:
    """matrix @ X for a real matrix, as if summed with seven more digits; it takes ten times as long.

    The leading halves of two numbers have an exact product (Dekker, Numer. Math. 18, 1971), and terms that are
    rounded to a common last place have an exact sum (Rump, Ogita and Oishi, SIAM J. Sci. Comput. 31(1), 2008).
    """
    if X.dtype.kind == "c":
        return compensated_product(matrix, X.real) + 1j * compensated_product(matrix, X.imag)
    matrix = sp.coo_array(matrix)
    (rows, columns), n = matrix.coords, matrix.shape[0]
    entries, leading = _leading(matrix.data), _leading(X)
    head, tail = (sp.coo_array((part, matrix.coords), matrix.shape) for part in (entries, matrix.data - entries))
    product = (head @ (X - leading) + tail @ X).reshape(n, X.shape[1])
    for k, x in enumerate(leading.T):
        terms = entries * x[columns]
        ceiling = 4 * np.bincount(rows, np.abs(terms), n)[rows]
        rounded = (terms + ceiling) - ceiling
        product[:, k] += np.bincount(rows, terms - rounded, n)
        product[:, k] += np.bincount(rows, rounded, n)
    return np.asarray(product)


def _leading(X: Array) -> Array:
    """The first 26 bits of each entry."""
    spread = (2.0**27 + 1) * X
    return spread - (spread - X)
