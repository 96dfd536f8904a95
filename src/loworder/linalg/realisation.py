"""A system in real Schur coordinates, with the forms that follow from that one decomposition."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import ztrtri

from loworder.arrays import Array
from loworder.linalg.lyapunov import GramianFactor, lyapunov_factor, real_factor
from loworder.linalg.schur import Rotation, eigenvectors

WELL_CONDITIONED = 1e5  # the largest condition number of a pole at which partial fractions are used
BLOCK = 32
CHUNK = 1 << 17  # entries of a (points, states) array that stay in the cache


class Triple(NamedTuple):
    """Complex (A, B, C) with A upper triangular."""

    A: Array
    B: Array
    C: Array


@dataclass(frozen=True, eq=False)
class Modes:
    """Partial fractions: the sum over k of C[:, k] B[k] / (s - poles[k])."""

    poles: Array
    B: Array
    C: Array
    condition: Array  # of each pole

    @cached_property
    def reliable(self) -> bool:
        return bool(np.all(self.condition < WELL_CONDITIONED))

    @cached_property
    def residues(self) -> Array:
        """Shape (poles, outputs * inputs)."""
        return (self.C.T[:, :, None] * self.B[:, None, :]).reshape(len(self.poles), len(self.C) * self.B.shape[1])

    @cached_property
    def strengths(self) -> Array:
        """The norm of each residue."""
        return np.asarray(np.linalg.norm(self.C, axis=0) * np.linalg.norm(self.B, axis=1))


@dataclass(frozen=True, eq=False)
class SchurSystem:
    """C (sI - A)^-1 B + D with A in standard real Schur form."""

    A: Array
    B: Array
    C: Array
    D: Array
    discrete: bool = False
    terms: tuple["SchurSystem", "SchurSystem"] | None = None  # of a difference, whose forms follow from theirs

    @cached_property
    def rotation(self) -> Rotation:
        return Rotation(self.A)

    @cached_property
    def poles(self) -> Array:
        return self.rotation.poles(self.A)

    @cached_property
    def triangular(self) -> Triple:
        Q = self.rotation
        return Triple(Q.triangular(self.A), Q.times(self.B, adjoint=True), Q.times(self.C.T).T)

    @cached_property
    def modes(self) -> Modes:
        if self.terms:
            a, b = (term.modes for term in self.terms)
            return Modes(self.poles, np.vstack([a.B, b.B]), np.hstack([a.C, -b.C]), np.append(a.condition, b.condition))
        T, B, C = self.triangular
        X = eigenvectors(T)
        with np.errstate(all="ignore"):
            Y = ztrtri(X, unitdiag=1)[0] if len(X) else X
            condition = np.linalg.norm(X, axis=0) * np.linalg.norm(Y, axis=1)
            return Modes(self.poles, Y @ B, C @ X, np.nan_to_num(condition, nan=np.inf, posinf=np.inf))

    @cached_property
    def _factor(self) -> GramianFactor:
        return lyapunov_factor(self.triangular.A, self.triangular.B, self.discrete)

    @cached_property
    def reachability(self) -> Array:
        """A complex factor of the controllability Gramian, in the triangular coordinates."""
        if self.terms:
            return self.terms[1]._factor.below(*self.terms[0].triangular[:2], self.discrete)
        return self._factor.U

    @cached_property
    def gramian_factors(self) -> tuple[Array, Array]:
        """Real R and L with Gramians P = R R' and Q = L L'. The system must be stable."""
        T, _, C = self.triangular
        flipped = lyapunov_factor(T.conj().T[::-1, ::-1], C.conj().T[::-1], self.discrete).U[::-1]
        return real_factor(self.rotation.times(self.reachability)), real_factor(self.rotation.times(flipped))

    def __sub__(self, other: "SchurSystem") -> "SchurSystem":
        """The error system; put the larger model second."""
        B, C = np.vstack([self.B, other.B]), np.hstack([self.C, -other.C])
        return SchurSystem(la.block_diag(self.A, other.A), B, C, self.D - other.D, self.discrete, (self, other))

    def at(self, points: Array, modal: bool = True) -> Array:
        """The transfer matrix at complex `points`, shape (points, outputs, inputs); D at infinity."""
        points = np.asarray(points, complex)
        values = np.zeros((len(points), *self.D.shape), complex)
        finite = np.flatnonzero(np.isfinite(points))
        if len(self.A):
            by_modes = modal and self.modes.reliable
            step = max(CHUNK // len(self.A), 64)
            with np.errstate(all="ignore"):  # a point on a pole gives inf or nan
                for start in range(0, len(finite), step):
                    rows = finite[start : start + step]
                    values[rows] = self._by_modes(points[rows]) if by_modes else self._by_solves(points[rows])
        return values + self.D

    def _by_modes(self, points: Array) -> Array:
        return np.asarray((1 / (points[:, None] - self.poles)) @ self.modes.residues).reshape(-1, *self.D.shape)

    def _by_solves(self, points: Array) -> Array:
        T, B, C = self.triangular
        m = B.shape[1]
        X = shifted_solve(T, np.repeat(points, m), np.tile(B, len(points)))
        return np.asarray((C @ X).reshape(len(C), len(points), m).transpose(1, 0, 2))


def shifted_solve(T: Array, shifts: Array, F: Array) -> Array:
    """Column j of the result is (shifts[j] I - T)^-1 F[:, j], for upper triangular T."""
    n, X = len(T), np.array(F, complex, order="C")
    gaps = shifts - T.diagonal()[:, None]
    if 4 * len(shifts) < min(n, 40) and gaps.all():
        work = np.asfortranarray(-T, complex)
        for j in range(len(shifts)):
            np.fill_diagonal(work, gaps[:, j])
            X[:, j] = la.blas.ztrsv(work, X[:, j])
        return X
    for stop in range(n, 0, -BLOCK):
        start = max(stop - BLOCK, 0)
        X[start:stop] += T[start:stop, stop:] @ X[stop:]
        for i in range(stop - 1, start - 1, -1):
            X[i] = (X[i] + T[i, i + 1 : stop] @ X[i + 1 : stop]) / gaps[i]
    return X
