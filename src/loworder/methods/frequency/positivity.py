"""Positivity on the whole imaginary axis: as a matrix inequality, or by a search for the places where it fails."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.analysis.peaks import local_maxima
from loworder.arrays import Array
from loworder.methods.frequency.basis import Basis
from loworder.optim import conic
from loworder.optim.conic import Cone, Unknowns, affine, block, semidefinite
from loworder.systems.statespace import StateSpace


def positive_real(unknowns: Unknowns, A: Array, B: Array, C: Any, D: Any) -> Cone:
    """H + H* >= 0 on the axis for H = C (sI - A)^-1 B + D, by the Kalman-Yakubovich-Popov lemma. C, D may be Affine."""
    P, C, D = unknowns.symmetric(len(A)), affine(C), affine(D)
    return semidefinite(block([[-(A.T @ P + P @ A), C.T - P @ B], [C - B.T @ P, D + D.T]]))


def two_sided_rows(basis: Basis, omega: Array) -> Array:
    """The rows [1, Re phi, j Im phi], which span the polynomials of degree 2k divided by |psi|^2."""
    rows = basis.rows(omega)
    return np.hstack([rows.real, 1j * rows[:, 1:].imag])


@dataclass(frozen=True, eq=False)
class TwoSided:
    """The square matrix function a = U0 + U Re(phi) + j V Im(phi), for a basis phi of k poles.

    `coefficients` is [U0, U, V], of shape (m, m, 2k + 1). If a + a* > 0 on the axis, a has k m stable zeros.
    """

    basis: Basis
    coefficients: Array

    def at(self, omega: Array) -> Array:
        return np.tensordot(two_sided_rows(self.basis, omega), self.coefficients, (1, 2))

    def hermitian(self) -> "TwoSided":
        """(a + a*) / 2."""
        signs = np.where(np.arange(2 * self.basis.order + 1) > self.basis.order, -1, 1)
        return TwoSided(self.basis, (self.coefficients + signs * self.coefficients.swapaxes(0, 1)) / 2)

    def outputs(self) -> tuple[Array, Array]:
        """D and C for the states (sI - A)^-1 B and (sI + A)^-1 (-B) of the repeated basis."""
        parts = np.split(self.coefficients[:, :, 1:], 2, axis=2)
        U, V = (part.swapaxes(1, 2).reshape(len(part), part[0].size) for part in parts)
        return self.coefficients[:, :, 0], np.hstack([U + V, U - V]) / 2

    def inverse_pair(self) -> tuple[Array, Array]:
        """The input pair (A, B) of 1 / a; the eigenvalues of A are the zeros of a."""
        wide, (D, C) = self.basis.repeated(len(self.coefficients)), self.outputs()
        B = np.vstack([wide.B, -wide.B]) @ np.linalg.inv(D)
        return la.block_diag(wide.A, -wide.A) - B @ C, B

    def zeros(self) -> Array:
        return np.linalg.eigvals(self.inverse_pair()[0]).astype(complex)

    def stable_basis(self) -> Basis:
        """The input pair of the stable part of 1 / a."""
        if len(self.coefficients) == 1 and len(zeros := self.zeros()):
            return Basis.of_poles(zeros[zeros.real < 0])
        A, B = self.inverse_pair()
        T, Z, stable = la.schur(A.T, sort="lhp") if len(A) else (A, A, 0)
        if 2 * stable > len(A):  # rounding has carried a zero across the axis: leave out those nearest to it
            chosen = T.diagonal() < np.sort(T.diagonal())[len(A) // 2]
            T, Z, _, _, stable, *_ = la.lapack.dtrsen(chosen, T, Z, job="N")
        return Basis.of_model(StateSpace(T[:stable, :stable].T, Z[:, :stable].T @ B, np.ones((1, stable))))

    def minima(self) -> tuple[Array, Array]:
        """Where the least eigenvalue of (a + a*) / 2 has its local minima, and its values there.

        It is tried between all its crossings of zero, so no negative stretch is missed.
        """
        even, marks = self.hermitian(), pole_grid(self.basis.poles, 8)
        if np.linalg.det(even.coefficients[:, :, 0]):
            crossings = np.unique(np.abs(even.zeros().imag))
            marks = np.concatenate([marks, crossings, (crossings[1:] + crossings[:-1]) / 2])
        omega = within(marks, WHOLE_AXIS)
        values = even.at(omega)
        least = values[:, 0, 0].real if values.shape[1] == 1 else np.linalg.eigvalsh(values)[:, 0]
        lowest = local_maxima(-least)
        return omega[lowest], least[lowest]


def dissipative(H: conic.Affine) -> conic.Cone:
    """H + H* >= 0 for each matrix of a stack."""
    return conic.nonnegative(H.real) if H.shape[-1] == 1 else conic.semidefinite(H)
