"""The split of a dense descriptor system into a proper and a polynomial part, by block elimination.

Each round brings E to diag(E1, 0), solves those algebraic equations that fix algebraic variables, and removes
one state and one equation for each constraint that is left. An index above 2 takes further rounds. QZ is not
used, since its rounding turns infinite eigenvalues into huge finite ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.modes import modal_structure
from loworder.linalg.noisy import Noisy, pivots, scaled_inverse
from loworder.linalg.pencil import balancing_scales

WELL_INVERTIBLE = 1e-10  # the reciprocal condition number above which E needs no closer look

Lift = Callable[[Array, Array, Array], tuple[Array, Array]]


class Decoupled(NamedTuple):
    """G(s) = C (sI - A)^-1 B + sum of terms[k] s^k. A is W'AV, and W'EV = I; a missing V is the identity."""

    A: Array
    B: Array
    C: Array
    terms: list[Noisy]
    V: Array | None
    W: Array


def singular_pencil() -> InputError:
    return InputError(
        "The pencil sE - A is singular: its determinant is zero for every s, so the model has no transfer function. "
        "Look for a repeated equation, or for a variable that no equation fixes, such as a floating node."
    )


def decouple(A: Array, B: Array, C: Array, D: Array, E: Array) -> Decoupled:
    """The proper part without E, and the coefficients of the polynomial part from the constant up."""
    if _well_invertible(E):
        if modal := modal_structure(A, E):
            return Decoupled(modal[0], modal[2].T @ B, C @ modal[1], [Noisy.of(D)], *modal[1:])
        V, W = _normalisers(A, E)
        return Decoupled(_project(A, V, W), W.T @ B, C if V is None else C @ V, [Noisy.of(D)], V, W)
    system = _Bordered(A, B, C, D, E)
    while system.deflate():
        pass
    return system.finish()


def _well_invertible(E: Array) -> bool:
    rows, columns = balancing_scales(E)
    scaled = rows[:, None] * E * columns
    factors, _, singular = la.lapack.dgetrf(scaled)
    return not singular and la.lapack.dgecon(factors, la.norm(scaled, 1))[0] > WELL_INVERTIBLE


def _normalisers(A: Array, E: Array) -> tuple[Array | None, Array]:
    """V and W with W'EV = I. A symmetric definite pair stays symmetric, for its faster and more exact Schur form."""
    if not len(E):
        return None, E
    if np.array_equal(E, E.T) and np.array_equal(A, A.T):
        factor, failed = la.lapack.dpotrf(E)
        if not failed:
            V = la.lapack.dtrtri(factor)[0]
            return V, V
    return None, scaled_inverse(E).T


def _project(A: Array, V: Array | None, W: Array) -> Array:
    if V is None:
        return W.T @ A
    product = W.T @ A @ V
    return (product + product.T) / 2


class _Bordered:
    """The polynomial matrix S(s) = [A - sE, B(s); C(s), D(s)] with n states; G is its Schur complement."""

    def __init__(self, A: Array, B: Array, C: Array, D: Array, E: Array) -> None:
        self.n, self.lifts = len(A), list[Lift]()
        self.S = [Noisy.of(np.block([[A, B], [C, D]])), Noisy.of(la.block_diag(-E, np.zeros_like(D)))]
        rows, columns = balancing_scales(E)
        borders = np.append(rows, np.ones(len(C))), np.append(columns, np.ones(B.shape[1]))
        self.S = [term.scaled(*borders) for term in self.S]
        self.lifts.append(lambda V, W, _: (columns[:, None] * V, rows[:, None] * W))

    def deflate(self) -> bool:
        """One round; False once E is invertible."""
        rows, columns = pivots(self.S[1][: self.n, : self.n])
        if len(rows) == self.n:
            return False
        rank = len(rows)
        self._compress(rows, columns)
        rows, columns = pivots(self.S[0][rank : self.n, rank : self.n])
        self._eliminate(rows + rank, columns + rank)
        if not (count := self.n - rank):
            return True
        rest = slice(rank, self.n)
        self.S[0].value[rest, rest] = self.S[0].noise[rest, rest] = 0
        fixed = pivots(self.S[0][rest, :rank], keep_columns=True)[1]
        spent = pivots(self.S[0][:rank, rest].T, keep_columns=True)[1]
        if min(len(fixed), len(spent)) < count:
            raise singular_pencil()
        self._eliminate(np.arange(rank, self.n), fixed)
        self._eliminate(spent, np.arange(rank - count, self.n))
        return True

    def _others(self, chosen: Array, axis: int) -> Array:
        return np.setdiff1d(np.arange(self.S[0].value.shape[axis]), chosen)

    def _compress(self, rows: Array, columns: Array) -> None:
        """Bring E to diag(E[rows, columns], 0) by subtracting multiples of those rows and columns."""
        n, k = self.n, len(rows)
        order = np.append(rows, self._others(rows, 0)), np.append(columns, self._others(columns, 1))
        self.S = [term.part(*order) for term in self.S]
        E, head, rest = self.S[1], slice(k), slice(k, n)
        X, Y = E[head, head].solve(E[head, rest]), E[head, head].T.solve(E[rest, head].T).T
        for term in self.S:
            new = term[:, rest] - term[:, head] @ X
            term.value[:, rest], term.noise[:, rest] = new.value, new.noise
            new = term[rest] - Y @ term[head]
            term.value[rest], term.noise[rest] = new.value, new.noise
        for array in (E.value, E.noise):
            array[rest, :n] = array[:n, rest] = 0

        def lift(V: Array, W: Array, _: Array) -> tuple[Array, Array]:
            V, W = np.vstack([V[:k] - X.value @ V[k:], V[k:]]), np.vstack([W[:k] - Y.value.T @ W[k:], W[k:]])
            return V[np.argsort(order[1][:n])], W[np.argsort(order[0][:n])]

        self.lifts.append(lift)

    def _eliminate(self, rows: Array, columns: Array) -> None:
        """The Schur complement of a constant invertible block."""
        if not len(rows):
            return
        pivot, n = self.S[0].part(rows, columns), self.n - len(rows)
        other_rows, other_columns = self._others(rows, 0), self._others(columns, 1)
        right = [pivot.solve(term.part(rows, other_columns).cleaned()) for term in self.S]
        left = [term.part(other_rows, columns).cleaned() for term in self.S]
        S = [term.part(other_rows, other_columns) for term in self.S]
        for i, j in np.ndindex(len(left), len(right)):
            if left[i].value.any() and right[j].value.any():
                S += [Noisy.of(np.zeros_like(S[0].value)) for _ in range(i + j + 1 - len(S))]
                S[i + j] = S[i + j] - left[i] @ right[j]
        self.S, self.n = S, n
        X0, X1 = (term.value[:, :n] for term in right[:2])
        Y0, Y1 = (term.value[:n].T for term in left[:2])

        def lift(V: Array, W: Array, A: Array) -> tuple[Array, Array]:
            V = np.vstack([V, -X0 @ V - X1 @ V @ A])
            W = np.vstack([W, -scaled_inverse(pivot.value).T @ (Y0 @ W + Y1 @ W @ A.T)])
            return V[np.argsort(np.append(other_columns[:n], columns))], W[np.argsort(np.append(other_rows[:n], rows))]

        self.lifts.append(lift)

    def finish(self) -> Decoupled:
        """Divide by E, and move the powers of s out of B and C by s (sI - A)^-1 = I + A (sI - A)^-1."""
        n, S = self.n, [term.cleaned() for term in self.S]
        E = Noisy(-S[1].value[:n, :n], S[1].noise[:n, :n])
        A = E.solve(S[0][:n, :n])
        Bs, Cs = [E.solve(term[:n, n:]) for term in S], [term[n:, :n] for term in S]
        terms = [term[n:, n:] for term in S] + [Noisy.of(np.zeros_like(S[0].value[n:, n:]))] * len(S)
        B, C = Bs[-1], Cs[-1]
        for k in range(len(S) - 2, -1, -1):
            for j, left in enumerate(Cs):
                terms[k + j] = terms[k + j] + left @ B
            B = Bs[k] + A @ B
        for k in range(len(S) - 2, -1, -1):
            terms[k] = terms[k] + C @ B
            C = Cs[k] + C @ A
        V, W = np.eye(n), scaled_inverse(E.value).T if n else np.eye(n)
        for lift in reversed(self.lifts):
            V, W = lift(V, W, A.value)
        return Decoupled(A.value, B.cleaned().value, C.cleaned().value, [term.cleaned() for term in terms], V, W)
