"""All reduced models that one solution of the LMIs certifies.

With L(X) = AX + XA' (AXA' - X in discrete time), a model of order r has an output Gramian E < C S C' if and only if
there are X and Z = V V', with V of r columns and S = X - Z, such that F = -(L(X) + BB') > 0 and L(S) < 0.
Grigoriadis, Lu and Skelton, "L2 and L2-Linf model reduction via linear matrix inequalities", 1996.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.linalg.symmetric import psd_power
from loworder.systems.statespace import StateSpace


def lyapunov_map(system: StateSpace, X: Array) -> Array:
    """L(X)."""
    AX = system.A @ X
    return AX @ system.A.T - X if system.dt else AX + AX.T


class Ball(NamedTuple):
    """The matrices centre + T^1/2 L H^-1/2 with |L|_2 < 1; `right` is H^-1/2. It is empty unless T > 0."""

    centre: Array
    T: Array
    right: Array

    def at(self, L: Array) -> Array:
        return self.centre + psd_power(self.T, 0.5) @ L @ self.right


def certified_dynamics(system: StateSpace, V: Array, root: Array) -> Ball:
    """The K = [Ar, Br] for which [X V; V' I] bounds the error system's Gramian, where F = root root'.

    A Schur complement of F turns that into a least-squares inequality in K, whose square is completed by an SVD:
    the printed formulas with F^-1 lose every digit as F becomes small.
    """
    (r, m), AV = (V.shape[1], system.inputs), system.A @ V
    moved, target = (AV, V) if system.dt else (V, -AV)
    scaled = la.solve_triangular(root, np.hstack([moved, system.B, target]), lower=True, check_finite=False)
    own = np.eye(r + m)[0 if system.dt else r :]
    M, target = np.vstack([scaled[:, : r + m], own]), np.vstack([scaled[:, r + m :], np.zeros((len(own), r))])
    U, s, Wt = np.linalg.svd(M, full_matrices=False)
    linear = 0 if system.dt else Wt[:, :r] / s[:, None]
    K = (U.T @ target - linear).T / s @ Wt
    rest = M @ K.T - target
    free = np.eye(r) if system.dt else -K[:, :r] - K[:, :r].T
    return Ball(K, free - rest.T @ rest, Wt.T / s @ Wt)
