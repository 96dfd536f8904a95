"""The first-order conditions of H2 optimality, in three forms."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.analysis.cross_gramian import cross_gramian
from loworder.analysis.h2_norm import h2_norm
from loworder.arrays import Array
from loworder.linalg.realisation import shifted_solve
from loworder.systems.algebra import subtract, transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.frame import to_continuous
from loworder.transforms.schur_form import schur_system


class Gradients(NamedTuple):
    """The squared H2 error, and its derivatives by the entries of the reduced A, B and C."""

    cost: float
    A: Array
    B: Array
    C: Array


class InterpolationResiduals(NamedTuple):
    """For each pole of Gr = sum c b / (s - pole), the sizes of F b', c'F and c' (dF/ds) b' at its mirror image.

    F is the error G - Gr. Each size is divided by the largest that an error of this H2 norm can give.
    """

    poles: Array
    right: Array
    left: Array
    derivative: Array


class ProjectionResiduals(NamedTuple):
    """The relative residuals of the two optimal projection equations, and |W'V - I|, in balanced coordinates."""

    controllability: float
    observability: float
    projection: float


def gradients(full: StateSpace, reduced: StateSpace) -> Gradients:
    """Van Dooren, Gallivan and Absil, Appl. Math. Letters 21(12), 2008, Theorem 3.3, in either time domain."""
    dual = transpose(reduced)
    X, P = cross_gramian(full, reduced), cross_gramian(reduced, reduced)
    Y, Q = -cross_gramian(transpose(full), dual), cross_gramian(dual, dual)
    A = Q @ reduced.A @ P + Y.T @ (full.A @ X) if full.dt else Q @ P + Y.T @ X
    cost = h2_norm(full, reduced) ** 2
    return Gradients(cost, 2 * A, 2 * (Q @ reduced.B + Y.T @ full.B), 2 * (reduced.C @ P - full.C @ X))


def interpolation_residuals(full: StateSpace, reduced: StateSpace) -> InterpolationResiduals:
    """Discrete models are judged by their isometric images, which are stationary when they are."""
    size, reduced = error_scale(full, reduced), minimal_stable(balance(reduced).system)
    images = [to_continuous(model, isometric=True) if full.dt else model for model in (full, reduced)]
    if not reduced.order:
        return InterpolationResiduals(*np.zeros((4, 0)))
    poles, left, right = la.eig(images[1].A, left=True)
    b, c = (_unit_columns(M) for M in (images[1].B.T @ left.conj(), images[1].C @ right))
    T, B, C = schur_system(subtract(*images)).triangular
    V = shifted_solve(T, -poles, B @ b)
    W = shifted_solve(np.flip(T.T), -poles, (C.T @ c)[::-1])[::-1]
    root = np.sqrt(-2 * poles.real) / size
    return InterpolationResiduals(
        (1 + poles) / (1 - poles) if full.dt else poles,
        np.linalg.norm(C @ V, axis=0) * root,
        np.linalg.norm(B.T @ W, axis=0) * root,
        np.abs((W * V).sum(axis=0)) * root * -poles.real * np.sqrt(2),
    )


def error_scale(full: StateSpace, reduced: StateSpace) -> float:
    """The H2 error, but not so small that rounding would pass for a residual."""
    strict = StateSpace(full.A, full.B, full.C, dt=full.dt) if full.order else full
    return max(h2_norm(full, reduced), 1e-9 * h2_norm(strict) if full.order else 0, 1e-300)


def _unit_columns(M: Array) -> Array:
    return M / (np.linalg.norm(M, axis=0) + 1e-300)


def projection_residuals(full: StateSpace, reduced: StateSpace) -> ProjectionResiduals:
    """With V = X Pr^-1, W = -Y Qr^-1, t = V W' and u = I - t, a stationary model has W'V = I and

        A Q + Q A' + B B' - u B B' u' = 0  for Q = V Pr V',    A'P + P A + C'C - u' C'C u = 0  for P = W Qr W'.

    Hyland and Bernstein, IEEE Trans. Automatic Control 30(12), 1985.
    """
    images = (to_continuous(model, isometric=True) if full.dt else model for model in (full, reduced))
    found = [balance(image) for image in images]
    full, reduced = (minimal_stable(each.system) for each in found)
    if not (full.order and reduced.order):
        return ProjectionResiduals(0.0, 0.0, float(reduced.order > 0))
    values = found[1].values[: reduced.order]
    V, W = cross_gramian(full, reduced) / values, cross_gramian(transpose(full), transpose(reduced)) / values

    def residual(A: Array, B: Array, V: Array, W: Array) -> float:
        half, rest = A @ (V * values) @ V.T, B - V @ (W.T @ B)
        return float(la.norm(half + half.T + B @ B.T - rest @ rest.T) / la.norm(B.T @ B))

    skew = float(la.norm(W.T @ V - np.eye(reduced.order), 2))
    return ProjectionResiduals(residual(full.A, full.B, V, W), residual(full.A.T, full.C.T, W, V), skew)
