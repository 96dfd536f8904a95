"""The few unstable and marginal poles of a sparse pencil, with their invariant subspaces."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from loworder.arrays import EPS, Array, Matrix
from loworder.linalg.compensated import compensated_product
from loworder.linalg.pencil import Factor, Pencil, Refined
from loworder.linalg.schur import Rotation

SCATTER = 3e-7  # of the fastest pole: rounding moves a double pole at most this far
HARMLESS = 0.02  # of the gap to the other poles: the most by which a cluster is moved to put it on the axis
SETTLED = 1e-6  # the most by which a step of inverse iteration may still turn an invariant subspace


@dataclass(frozen=True, eq=False)
class Deflated:
    """Poles that are set aside: A V = E V T and W'A = T W'E, with W'EV = I."""

    pencil: Pencil
    V: Array
    W: Array
    T: Array
    blur: float = 0.0  # how far rounding in the model had moved those that belong at the origin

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

    def confirmed(self, point: complex, V: Array, W: Array, radius: float, gap: float, zero: float = 0.0) -> "Deflated":
        """These poles, and those of the rough subspaces V and W near `point` that prove not to be stable.

        The other poles are `gap` away. All within `zero` of the origin are taken, whether V and W hold them or not.
        """
        A, E, solver = self.pencil.A, self.pencil.E, Refined(self.pencil, *self.pencil.factor_near(point))
        if zero:
            V, W = self._completed(solver.factor, V, W, zero)
        if (found := self._iterate(solver, V, W, radius)) is None:
            return self
        V, W = found
        T = W.T @ compensated_product(A, V)
        poles, X = la.eig(T)
        Y = np.linalg.pinv(X, rcond=0).T
        levels = _rounding(A, V @ X, W @ Y) + 20 * EPS * la.norm(T) * np.linalg.norm(Y, axis=0)
        levels = np.fmin(levels, SCATTER * radius)
        marginal = np.abs(poles.real) <= levels
        if marginal.any() and self._damped(V, W, np.trace(T) + 1e-7 * gap):
            marginal &= poles.real > poles.real.min() / 3
        marginal &= abs(poles.real[marginal].sum()) <= HARMLESS * gap
        chosen = marginal | (poles.real >= 0)
        if not chosen.any() or (chosen.sum() == 1 and levels[chosen][0] > max(0.01 * SCATTER * radius, gap)):
            return self  # stable, or one half of a double pole, which must go as a whole
        V, W = V @ _invariant(T, poles, chosen), W @ _invariant(T.T, poles, chosen)
        if V.shape != W.shape:
            return self
        W = np.linalg.solve(W.T @ (E @ V), W.T).T
        image = compensated_product(A, V)
        if (at_origin := marginal & (np.abs(poles) <= zero))[chosen].all():  # drop the forces that are only rounding
            image[np.abs(image).max(axis=1) <= 1e-13 * (abs(A) @ np.abs(V).max(axis=1))] = 0
        T, Q = la.schur(W.T @ image)
        on_axis = marginal[np.abs(poles[:, None] - Rotation(T).poles(T)).argmin(axis=0)]
        np.fill_diagonal(T, np.where(on_axis | marginal[chosen].all(), 0, T.diagonal()))
        for k in np.flatnonzero(T.diagonal(-1) * on_axis[1:]):  # a pair this slow is a double pole at 0
            if abs(T[k, k + 1] * T[k + 1, k]) <= min(1e-7 * gap, zero) ** 2:
                T[min((k, k + 1), (k + 1, k), key=lambda place: abs(T[place]))] = 0
        blur = np.abs(poles[at_origin]).max(initial=self.blur)
        V, W = np.hstack([self.V, V @ Q]), np.hstack([self.W, W @ Q])
        return Deflated(self.pencil, V, W, la.block_diag(self.T, T), blur)

    def _damped(self, V: Array, W: Array, total: float) -> bool:
        """Whether some poles of this cluster are stable, given their sum.

        Beside rigid modes, rounding blurs each slow pole, but hardly the sum of them all.
        """
        level = _rounding(self.pencil.A, np.hstack([self.V, V]), np.hstack([self.W, W]), together=True)
        return bool(total < -level.item() - 2 * len(self.T) * self.blur)

    def _step(self, solver: Refined | Factor, X: Array, left: bool) -> Array:
        solved = solver.solve((self.pencil.E.T if left else self.pencil.E) @ X, left)
        # The imaginary part applies the point and its conjugate at once.
        return np.linalg.qr(self.clean((solved.imag if np.iscomplexobj(solved) else solved).T, left).T)[0]

    def _completed(self, factor: Factor, V: Array, W: Array, zero: float) -> tuple[Array, Array]:
        """Rough subspaces of all poles within `zero` of the origin, by inverse iteration with random vectors added.

        A free body has several rigid modes. The ports show only some, which rounding couples to the others.
        """
        rng, A, E = np.random.default_rng(0), self.pencil.A, self.pencil.E
        for count in (4, 16):
            X, Y = (np.hstack([Z, rng.standard_normal((len(Z), count))]) for Z in (V, W))
            for _ in range(5):
                X, Y = self._step(factor, X, False), self._step(factor, Y, True)
            mass, stiffness = Y.T @ (E @ X), Y.T @ compensated_product(A, X)
            right, left = (np.linalg.lstsq(*pair)[0] for pair in ((mass, stiffness), (mass.T, stiffness.T)))
            poles = la.eigvals(right)
            if (near := np.abs(poles) <= zero).sum() < len(poles) - 2:
                break
        X, Y = X @ _invariant(right, poles, near), Y @ _invariant(left, poles, near)
        return (X, Y) if X.shape[1] == Y.shape[1] > V.shape[1] else (V, W)

    def _iterate(self, solver: Refined, V: Array, W: Array, radius: float) -> tuple[Array, Array] | None:
        """Invariant subspaces by inverse iteration, or None if that does not converge briskly."""
        A, E, factor, point = self.pencil.A, self.pencil.E, solver.factor, solver.point
        misfits, turns = [np.inf] * 3, [np.inf] * 3
        for _ in range(80):
            before, V, W = (V, W), self._step(solver, V, False), self._step(solver, W, True)
            # In a stiff model every smooth vector has a small misfit, so the iteration must also come to rest.
            turns.append(max(map(_turn, before, (V, W))))
            misfits.append(max(_misfit(A, E, V, point, factor.rows), _misfit(A.T, E.T, W, point, factor.columns)))
            if misfits[-1] > 0.3 * misfits[-4] and not 1e-13 < turns[-1] < 0.3 * turns[-4]:
                break
        mass = W.T @ (E @ V)
        # Close to a double pole, each solve loses digits of the second vector of its chain.
        allowed = np.clip(3e-14 * radius / abs(point), 1e-12, 1e-8) if len(mass) > 1 else 1e-12
        if misfits[-1] > allowed or turns[-1] > SETTLED or np.linalg.matrix_rank(mass) < len(mass):
            return None
        return V, np.linalg.solve(mass, W.T).T


def scatter(pencil: Pencil, V: Array, W: Array) -> float:
    """How far rounding could move a double pole at 0, judged by the subspaces of some slow poles, with W'EV = I.

    With stiffness-proportional damping that is far less than SCATTER times the fastest pole.
    """
    poles, X = la.eig(W.T @ compensated_product(pencil.A, V))
    terms = np.abs(W @ np.linalg.pinv(X, rcond=1e-15).T) * (abs(pencil.A) @ np.abs(V @ X))
    return float(4 * np.median(np.sqrt(EPS * terms.sum(axis=0) * np.abs(poles))))


def _turn(old: Array, new: Array) -> float:
    """The share of the old vectors that lies outside the space of the new orthonormal ones."""
    return float(la.norm(old - new @ (new.T @ old)) / la.norm(old))


def _rounding(A: Matrix, right: Array, left: Array, together: bool = False) -> Array:
    """How far rounding in A moves the real part of each pole, or of their sum.

    It allows for one rounding of all entries alike, and for many at random.
    """
    A = sp.coo_array(A)
    effects = ((w[A.row] * A.data * v[A.col]).real for v, w in zip(right.T, left.T, strict=True))
    sizes = map(np.abs, [sum(effects, np.zeros(A.nnz))] if together else effects)
    return EPS * np.array([size.sum() / 2 + 20 * la.norm(size, check_finite=False) for size in sizes])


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
