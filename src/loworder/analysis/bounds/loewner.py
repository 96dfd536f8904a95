"""A lower bound on the worst weighted error at some frequencies, from the rank of a Loewner matrix.

Deal the points +-omega alternately into x and y, and let L_ij = U_ij Wo(x_i) (G(x_i) - G(y_j)) Wi(y_j), where U is
the Cauchy matrix 1 / (x_i - y_j) scaled to be orthogonal. L is linear in G, and has rank r or less for a model of
order r, stable or not (Mayo and Antoulas, Linear Algebra Appl. 425, 2007). For a weighted error of gain gamma,

    |L| <= gamma (|[U_ij Wi(x_i)^-1 Wi(y_j)]| + |[U_ij Wo(x_i) Wo(y_j)^-1]|).

So gamma is at least sigma_{r+1}(L) over that sum, which is 2 without weights.
"""

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.stacks import adjoint, flattened, gains, square_weight


def cauchy_scales(x: Array, y: Array) -> tuple[Array, Array]:
    """d and e for which d_i e_j / (x_i - y_j) is orthogonal, if the distinct points x and y interlace."""

    def scale(own: Array, other: Array) -> Array:
        gaps = np.abs(own[:, None] - own) + np.eye(len(own))
        return np.exp((np.log(np.abs(own[:, None] - other)).sum(axis=1) - np.log(gaps).sum(axis=1)) / 2)

    return scale(x, y), scale(y, x)


def inner_points(omega: Array) -> Array:
    """The indices of the rising frequencies that are positive, finite and clearly distinct."""
    return np.flatnonzero((omega > (1 + 1e-12) * np.concatenate([[0], omega[:-1]])) & np.isfinite(omega))


def loewner_bounds(omega: Array, G: Array, left: Array | None = None, right: Array | None = None) -> Array:
    """Entry r bounds max |left (G - model) right| over the samples, for every real model of order r.

    `omega` is rising and in continuous time. The cost is cubic in the number of samples times the channels.
    """
    left, right = square_weight(left), square_weight(None if right is None else adjoint(right))
    rows = inner_points(omega)
    for weight in (left, right):
        if weight is not None:
            values = np.linalg.svd(weight[rows], compute_uv=False)
            rows = rows[values[:, -1] > 1e-7 * values.max(initial=0)]
    if not len(rows):
        return np.zeros(0)
    signs = (-1) ** np.arange(len(rows))
    x = signs * omega[rows] / np.median(omega[rows])  # and y = -x, where the samples are the conjugates
    scale = cauchy_scales(x, -x)[0]
    U = (np.outer(scale, scale) / (x[:, None] + x))[:, :, None, None]

    def at_x(values: Array) -> Array:
        return np.where(signs[:, None, None] > 0, values[rows], values[rows].conj())

    Gx = at_x(G)
    L, size, spread = U * (Gx[:, None] - Gx.conj()), float(gains(Gx).max()), 0.0
    if left is not None:
        L = at_x(left)[:, None] @ L
    if right is not None:
        L = L @ at_x(right).swapaxes(1, 2)
    for weight in (left, right):
        if weight is None:
            spread += 1 + 1e-8
            continue
        W = at_x(weight)
        spread += float(la.norm(flattened(U * (W[:, None] @ np.linalg.inv(W.conj()))), 2))
        size *= float(gains(W).max())
    return np.maximum(la.svdvals(flattened(L)) - (50 + 2 * len(x)) * EPS * size, 0) / spread
