"""Sums, products and parts of dense state-space models."""

from dataclasses import replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.systems.statespace import StateSpace

DENSE_LIMIT = 5000  # states: the dense path then needs about 4 GB and several minutes


def check_dense_size(order: int) -> None:
    """Refuse dense work beyond the stated limit, before any memory is taken."""
    if order > DENSE_LIMIT:
        raise InputError(
            f"This needs dense work on {order} states, and the limit is {DENSE_LIMIT}. "
            "Give A and E as sparse matrices, or reduce in the H-infinity or H2 norm first."
        )


def dense(matrix: Matrix) -> Array:
    """A state matrix as a dense array."""
    check_dense_size(matrix.shape[0])
    return np.asarray(matrix.toarray() if sp.issparse(matrix) else matrix)


def static(D: Array, dt: float | None = None) -> StateSpace:
    """The model with no states and the gain D."""
    return StateSpace(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D, dt=dt)


def _joint_E(a: StateSpace, b: StateSpace) -> Array | None:
    if a.E is None and b.E is None:
        return None
    return np.asarray(la.block_diag(*(np.eye(g.order) if g.E is None else dense(g.E) for g in (a, b))))


def add(a: StateSpace, b: StateSpace) -> StateSpace:
    """a + b, with the states of a first."""
    A = la.block_diag(dense(a.A), dense(b.A))
    return StateSpace(A, np.vstack([a.B, b.B]), np.hstack([a.C, b.C]), a.D + b.D, E=_joint_E(a, b), dt=a.dt)


def subtract(a: StateSpace, b: StateSpace) -> StateSpace:
    """a - b, with the states of a first."""
    return add(a, replace(b, C=-b.C, D=-b.D))


def multiply(a: StateSpace, b: StateSpace) -> StateSpace:
    """The product a b, in which the signal passes b first; the states of a come first."""
    A = np.block([[dense(a.A), a.B @ b.C], [np.zeros((b.order, a.order)), dense(b.A)]])
    B, C = np.vstack([a.B @ b.D, b.B]), np.hstack([a.C, a.D @ b.C])
    return StateSpace(A, B, C, a.D @ b.D, E=_joint_E(a, b), dt=a.dt or b.dt)


def transpose(system: StateSpace) -> StateSpace:
    """G', the dual system."""
    E = None if system.E is None else system.E.T
    return StateSpace(system.A.T, system.C.T, system.B.T, system.D.T, E=E, dt=system.dt)


def inverse(system: StateSpace) -> StateSpace:
    """G^-1, for an invertible D."""
    D = la.inv(system.D)
    return StateSpace(
        dense(system.A) - system.B @ D @ system.C, system.B @ D, -D @ system.C, D, E=system.E, dt=system.dt
    )


def project(system: StateSpace, V: Array, W: Array) -> StateSpace:
    """(W'AV, W'B, CV, D), for bases with W'EV = I."""
    return StateSpace(W.T @ (system.A @ V), W.T @ system.B, system.C @ V, system.D, dt=system.dt)


def leading(system: StateSpace, order: int) -> StateSpace:
    """The first `order` states of a dense model without E."""
    return StateSpace(system.A[:order, :order], system.B[:order], system.C[:, :order], system.D, dt=system.dt)
