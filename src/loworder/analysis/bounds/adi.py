"""Lower bounds for a large model, from its low-rank ADI factors.

L'ER is a compression of the Hankel operator of G: it is linear in G, has rank r for a model of order r, and its
norm is at most the Hankel norm. So its singular values are lower bounds, however few shifts were used.
"""

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.linalg.adi import Adi

NOISE = 1e-11  # of the largest singular value: the least rounding error assumed of the sparse solves


def _weighted(adi: Adi, left: Array | None, right: Array | None) -> Array:
    """L'ER for constant weights, in the shape (steps, outputs, steps, inputs)."""
    k = len(adi.S)
    H = adi.E.reshape(k, len(adi.E) // k, k, -1)
    H = H if right is None else H @ right
    return H if left is None else np.einsum("ab,ibjc->iajc", left, H)


def _values(adi: Adi, H: Array) -> Array:
    values = np.linalg.svd(H.reshape(H.shape[0] * H.shape[1], -1), compute_uv=False)
    return np.maximum(values - max(NOISE, adi.noise) * values[0], 0)


def peak_floors(adi: Adi, left: Array | None = None, right: Array | None = None) -> Array:
    """Lower bounds on the Hankel singular values of left G right, falling."""
    return _values(adi, _weighted(adi, left, right))


def peak_floor(adi: Adi, order: int, left: Array | None = None, right: Array | None = None) -> float:
    """No model of this order is closer to left G right in the H-infinity or the Hankel norm."""
    values = peak_floors(adi, left, right)
    return float(values[order]) if order < len(values) else 0.0


def energy_floor(adi: Adi, order: int, left: Array | None = None, right: Array | None = None) -> float:
    """No model of this order is closer to left G right in the continuous-time H2 norm.

    The Hankel operator of G(s + a) has the squared Frobenius norm of the integral of t exp(-2at) |h(t)|^2, and
    t exp(-2at) <= 1 / (2 a e). The shifts beyond a give its compression without a further solve.
    """
    H, best = _weighted(adi, left, right), 0.0
    rates = np.array([shift.point.real for shift in adi.shifts])
    for a in np.geomspace(rates.min() / 20, rates.max() / 2, int(np.log(10 * rates.max() / rates.min()) / 1.2) + 1):
        T, Q, k = la.schur(adi.S, sort=lambda real, _, a=a: real > 1.5 * a)
        if not k:
            continue
        l = Q[:, :k].T @ adi.l
        values, vectors = la.eigh(la.solve_continuous_lyapunov(T[:k, :k].T - a * np.eye(k), np.outer(l, l)))
        # The exact values are at least 1. Raising them by their rounding error only lowers the bound.
        error = 1e-14 * k * np.abs(values).max() * max(1.0, 1e-2 * np.abs(T[:k, :k]).max() / a)
        U = Q[:, :k] @ vectors / np.sqrt(np.maximum(values, 1) + error)
        shifted = np.tensordot(np.tensordot(U, H, (0, 0)), U, (2, 0)).swapaxes(2, 3)
        best = max(best, float(np.sqrt(2 * a * np.e) * la.norm(_values(adi, shifted)[order:])))
    return best
