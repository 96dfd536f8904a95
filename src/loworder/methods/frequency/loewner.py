"""The Loewner framework: a model from the leading singular vectors of a matrix of divided differences.

With L_ij = (G(x_i) - G(y_j)) / (x_i - y_j) = -O_i R_j, the shifted matrix, which holds s G(s) in place of G(s), is
-O_i A R_j + D. Mayo and Antoulas, Linear Algebra Appl. 425, 2007. Rows and columns are scaled as for the Loewner
bound, so that the singular values approach the Hankel singular values and the projection a balanced truncation.
"""

import numpy as np

from loworder.analysis.bounds.loewner import cauchy_scales, inner_points
from loworder.analysis.grids import TOP
from loworder.arrays import Array
from loworder.linalg.stacks import flattened
from loworder.linalg.svd import thin_svd
from loworder.systems.algebra import static
from loworder.systems.statespace import StateSpace


def loewner_model(omega: Array, G: Array, order: int, weights: Array | None = None) -> StateSpace:
    """A real model of at most this order, not always stable, for a few hundred samples at rising frequencies.

    `weights` has a positive number for each sample.
    """
    (p, m), rows = G.shape[1:], inner_points(np.where(omega < TOP, omega, np.inf))
    if len(rows) < 2:
        return static(G.real.mean(axis=0))
    rows = rows[: len(rows) // 2 * 2]
    x, y = (np.concatenate([omega[part], -omega[part]]) for part in (rows[::2], rows[1::2]))
    Gx, Gy = (np.concatenate([G[part], G[part].conj()]) for part in (rows[::2], rows[1::2]))
    d, e = cauchy_scales(x, np.append(y, 0))  # a point at 0 completes the interlacing
    roots = np.ones(len(omega)) if weights is None else np.sqrt(np.maximum(weights / weights.max(), 1e-12))
    d, e = d * np.tile(roots[rows[::2]], 2), e[:-1] * np.tile(roots[rows[1::2]], 2)
    d, e = d[:, None, None, None], e[:, None, None]
    sx, sy = 1j * x[:, None, None, None], 1j * y[:, None, None]
    U = d * e / (sx - sy)
    L, shifted = (_real(flattened(U * part)) for part in (Gx[:, None] - Gy, sx * Gx[:, None] - sy * Gy))
    ones_x, ones_y = _paired(flattened(d * np.eye(p))).real, _paired(flattened((e * np.eye(m))[None]).T).real.T
    values_x = _paired(flattened(d * Gx[:, None])).real
    values_y = _paired(flattened((e * Gy)[None]).conj().T).real.T
    Y, values, X = thin_svd(L)
    k = min(order, int((values > 1e-13 * max(values[0], np.abs(G * roots[:, None, None] ** 2).max())).sum()))
    Y, X, root = Y[:, :k], X[:k].T, np.sqrt(values[:k])
    D = G[-1].real
    if omega[-1] < TOP and k + max(p, m) <= min(L.shape):  # D is what the singular vectors leave unexplained
        rest_x, rest_y = ones_x - Y @ (Y.T @ ones_x), ones_y - ones_y @ X @ X.T
        D = D + np.linalg.pinv(rest_x) @ (shifted - ones_x @ D @ ones_y) @ np.linalg.pinv(rest_y)
    Y, X = Y / root, X / root
    A = Y.T @ (shifted - ones_x @ D @ ones_y) @ X
    return StateSpace(A, -Y.T @ (values_x - ones_x @ D), (values_y - D @ ones_y) @ X, D)


def _paired(matrix: Array) -> Array:
    """A unitary mix of the rows that makes them real, if the lower half is the conjugate of the upper."""
    upper, lower = np.split(matrix, 2)
    return np.asarray(np.vstack([upper + lower, 1j * (upper - lower)]) / np.sqrt(2))


def _real(matrix: Array) -> Array:
    return _paired(_paired(matrix).conj().T).real.T
