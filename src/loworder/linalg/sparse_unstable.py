"""The few unstable and marginal poles of a sparse pencil, with their invariant subspaces."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.pencil import Factor, Pencil

SCATTER = 3e-7  # of the fastest pole: rounding moves a double pole at most this far


@dataclass(frozen=True, eq=False)
class Deflated:
    """Poles that are set aside: A V = E V T and W'A = T W'E, with W'EV = I."""

    pencil: Pencil
    V: Array
    W: Array
    T: Array

    @classmethod
    def nothing(cls, pencil: Pencil) -> "Deflated":
        empty = np.zeros((pencil.A.shape[0], 0))
        return cls(pencil, empty, empty, np.zeros((0, 0)))

    def clean(self, rows: Array, left: bool = False) -> Array:
        """Right (or left) vectors, given as rows, without their parts along these poles."""
        if not len(self.T):
            return rows
        if left:
            return rows - (rows @ (self.pencil.E @ self.V)) @ self.W.T
        return rows - (rows @ (self.pencil.E.T @ self.W)) @ self.V.T

    def ports(self, B: Array, C: Array) -> tuple[Array, Array]:
        """B and C without their parts along these poles."""
        E = self.pencil.E
        return B - E @ (self.V @ (self.W.T @ B)), C - (C @ self.V) @ (E.T @ self.W).T

    def confirmed(self, point: complex, V: Array, W: Array, radius: float) -> "Deflated":
        """These poles, and those of the rough subspaces V and W near `point` that prove not to be stable."""
        factor, point = self.pencil.factor_near(point)
        A, E = self.pencil.A, self.pencil.E
        if (found := self._iterate(factor, point, V, W, radius)) is None:
            return self
        V, W = found
        T = W.T @ (A @ V)
        poles, X = la.eig(T)
        terms = np.abs(W @ np.linalg.pinv(X, rcond=1e-15).T) * (abs(A) @ np.abs(V @ X))
        levels = np.minimum(20 * EPS * terms.sum(axis=0), SCATTER * radius)  # the rounding error of each pole
        chosen = poles.real > -levels
        if not chosen.any() or (chosen.sum() == 1 and levels[chosen][0] > 0.01 * SCATTER * radius):
            return self  # stable, or one half of a double pole, which must go as a whole
        V, W = V @ _invariant(T, poles, chosen), W @ _invariant(T.T, poles, chosen)
        W = np.linalg.solve(W.T @ (E @ V), W.T).T
        T, Q = la.schur(W.T @ (A @ V))
        np.fill_diagonal(T, np.where(T.diagonal() > levels[chosen].max(), T.diagonal(), 0))  # marginal: on the axis
        return Deflated(self.pencil, np.hstack([self.V, V @ Q]), np.hstack([self.W, W @ Q]), la.block_diag(self.T, T))

    def _iterate(self, factor: Factor, point: complex, V: Array, W: Array, radius: float) -> tuple[Array, Array] | None:
        """Invariant subspaces by inverse iteration, or None if that does not converge briskly."""
        A, E = self.pencil.A, self.pencil.E

        def step(X: Array, left: bool) -> Array:
            solved = factor.solve((E.T if left else E) @ X, left)
            # The imaginary part applies the point and its conjugate at once.
            return np.linalg.qr(self.clean((solved.imag if point.imag else solved).T, left).T)[0]

        misfits = [np.inf] * 3
        for _ in range(80):
            V, W = step(V, False), step(W, True)
            misfits.append(max(_misfit(A, E, V, point, factor.rows), _misfit(A.T, E.T, W, point, factor.columns)))
            if misfits[-1] > 0.3 * misfits[-4]:
                break
        mass = W.T @ (E @ V)
        # Close to a double pole, each solve loses digits of the second vector of its chain.
        allowed = np.clip(1e-15 * radius / abs(point), 1e-12, 1e-8) if len(mass) > 1 else 1e-12
        if misfits[-1] > allowed or np.linalg.matrix_rank(mass) < len(mass):
            return None
        return V, np.linalg.solve(mass, W.T).T


def _invariant(T: Array, poles: Array, chosen: Array) -> Array:
    """An orthonormal basis of the invariant subspace of the chosen eigenvalues."""

    def wanted(value: complex, imaginary: float = 0.0) -> bool:
        return bool(chosen[np.abs(poles - value - 1j * imaginary).argmin()])

    _, Q, count = la.schur(T, sort=wanted)
    return Q[:, :count]


def _misfit(A: Array, E: Array, V: Array, point: complex, rows: Array) -> float:
    """How far V is from an invariant subspace, against the size of the terms of (point E - A) V."""
    image, mass = rows[:, None] * (A @ V), rows[:, None] * (E @ V)
    terms = rows[:, None] * (abs(A) @ np.abs(V) + abs(point) * (abs(E) @ np.abs(V)))
    return float(np.linalg.norm(image - mass @ np.linalg.lstsq(mass, image)[0]) / np.linalg.norm(terms))
