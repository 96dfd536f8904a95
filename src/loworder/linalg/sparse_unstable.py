"""The few unstable and marginal poles of a sparse pencil, with their invariant subspaces."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.pencil import Factor, Pencil, Singular

BLOCK = 6
LARGEST_BLOCK = 48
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

    def with_poles_near(self, point: complex, radius: float) -> "Deflated":
        """These and the further poles near `point` that are not stable, by two-sided inverse subspace iteration."""
        try:
            factor = self.pencil.factor(point)
        except Singular:
            factor = self.pencil.factor(point := point * 1.01)
        size = BLOCK
        while (found := self._iterate(factor, point, radius, size)) is None and size < LARGEST_BLOCK:
            size *= 2
        if found is None or not found[0].size:
            return self
        V, W, level = found
        if point.imag:
            V, W = (np.linalg.qr(np.hstack([X.real, X.imag]))[0] for X in (V, W))
        W = np.linalg.solve(W.T @ (self.pencil.E @ V), W.T).T
        T, Q = la.schur(W.T @ (self.pencil.A @ V))
        np.fill_diagonal(T, np.where(T.diagonal() > level, T.diagonal(), 0))  # marginal poles go on the axis
        return Deflated(self.pencil, np.hstack([self.V, V @ Q]), np.hstack([self.W, W @ Q]), la.block_diag(self.T, T))

    def _iterate(self, factor: Factor, point: complex, radius: float, size: int) -> tuple[Array, Array, float] | None:
        """Bases of the poles found and their rounding error, or None if the block is too small to hold them."""
        A, E = self.pencil.A, self.pencil.E
        V, W = np.random.default_rng(0).standard_normal((2, A.shape[0], min(size, A.shape[0] - len(self.T))))
        scales, last = (factor.columns[:, None], factor.rows[:, None]), np.inf
        for iteration in range(60):
            V, W = self.clean(factor.solve(E @ V).T).T, self.clean(factor.solve(E.T @ W, True).T, True).T
            V, W = (scale * np.linalg.qr(X / scale)[0] for X, scale in zip((V, W), scales, strict=True))
            if iteration < 2:
                continue
            W = np.linalg.solve(W.T @ (E @ V), W.T).T
            T = W.T @ (A @ V)
            poles, X = la.eig(T)
            Y = np.linalg.pinv(X, rcond=1e-15).T
            levels = np.minimum(20 * EPS * (np.abs(W @ Y) * (abs(A) @ np.abs(V @ X))).sum(axis=0), SCATTER * radius)
            distance = np.abs(poles - point)
            chosen = (poles.real > -levels) & (distance < (point.imag / 2 or np.inf))
            if chosen.sum() > size - 2:
                return None
            chosen &= distance < 0.7 * distance.max()
            if not chosen.any():
                if iteration < 6:
                    continue
                break
            right, left = V @ _invariant(T, poles, chosen), W @ _invariant(T.T, poles, chosen)
            misfit = max(_misfit(A, E, right, point, factor.rows), _misfit(A.T, E.T, left, point, factor.columns))
            if misfit < 1e-15 or 0.8 * last < misfit < 1e-11:
                return right, left, float(levels[chosen].max())
            last = misfit
        return V[:, :0], W[:, :0], 0.0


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
