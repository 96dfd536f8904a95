"""Low-rank ADI for both Gramians of a sparse system, with one factorisation for each shift.

For shifts q in the right half-plane, the factor Z of the controllability Gramian and the residual W satisfy

    A Z - E Z (S x I) = -B (l' x I),    S + S' = l l',    W = B - E Z (l x I),

where S has the eigenvalues q, and Z Z' never exceeds the Gramian. Li and White, SIAM J. Matrix Anal. Appl. 24(1),
2002. Any Z with such a relation can be brought to this form by a small Lyapunov equation. So the shifts of one
round all start from the same residual, and run side by side.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import matmul
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array, Matrix
from loworder.linalg.compensated import compensated_product
from loworder.linalg.pencil import Pencil, Refined
from loworder.workers import map_tasks


class Shift(NamedTuple):
    """A point with Re > 0 and Im >= 0, which stands for its conjugate too, and how often its factors are used."""

    point: complex
    repeats: int = 1


class _Steps(NamedTuple):
    """S, l and, for the inputs and for the outputs, Z' in the shape (len(S), channels, n)."""

    S: Array
    l: Array
    sides: tuple[Array, ...]


def _normalised(S: Array, l: Array, sides: Sequence[Array]) -> _Steps:
    """The same spaces in the basis for which S + S' = l l'."""
    scale = np.abs(S).max(axis=1) ** 0.5  # so that slow and fast shifts are equally accurate
    X = la.solve_continuous_lyapunov(S.T, np.outer(l, l))
    R = la.cholesky(scale[:, None] * (X + X.T) / 2 * scale) / scale
    inverse = la.solve_triangular(R, np.eye(len(R)))
    return _Steps(R @ S @ inverse, inverse.T @ l, tuple(np.tensordot(inverse.T, Z, 1) for Z in sides))


def _chained(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    """(S, l) for steps that start from the residual which the first ones leave."""
    S = la.block_diag(first[0], second[0])
    S[: len(first[1]), len(first[1]) :] = np.outer(first[1], second[1])
    return S, np.append(first[1], second[1])


def _residuals(E: Matrix, residuals: Sequence[Array], steps: _Steps) -> tuple[Array, ...]:
    pairs = zip((E, E.T), residuals, steps.sides, strict=False)
    return tuple(W - matrix @ np.tensordot(steps.l, Z, 1).T for matrix, W, Z in pairs)


def _step(factor: Refined, point: complex, residuals: Sequence[Array]) -> _Steps:
    solved = [factor.solve(W, transposed=bool(side)).T for side, W in enumerate(residuals)]
    a, b = point.real, point.imag
    if not b:
        return _Steps(np.array([[a]]), np.sqrt([2 * a]), tuple(np.sqrt(2 * a) * V[None] for V in solved))
    size, root = abs(point), 2 * np.sqrt(a)
    sides = tuple(root * np.array([V.real + a / b * V.imag, size / b * V.imag]) for V in solved)
    return _Steps(np.array([[2 * a, size], [-size, 0]]), np.array([root, 0]), sides)


def _steps_for(pencil: Pencil, task: tuple[Shift, tuple[Array, ...]]) -> tuple[_Steps, bool, float]:
    """The steps, whether their solves had to be refined, and the relative error of those."""
    (point, repeats), residuals = task
    factor = Refined(pencil, *pencil.factor_near(point))
    point = factor.point
    steps = [_step(factor, point, residuals)]
    S, l = steps[0][:2]
    while len(steps) < repeats:
        residuals = _residuals(pencil.E, residuals, steps[-1])
        steps.append(_step(factor, point, residuals))
        S, l = _chained((S, l), steps[-1][:2])
    sides = tuple(np.concatenate(side) for side in zip(*(step.sides for step in steps), strict=True))
    return _Steps(S, l, sides), bool(factor.needed), factor.noise


@dataclass(frozen=True, eq=False)
class Adi:
    """The state after some rounds. With the factors R and L it holds L'ER, L'AR, L'B and CR.

    L'ER is the Hankel operator seen in orthonormal rational bases, so its singular values are lower bounds.
    """

    pencil: Pencil
    ports: tuple[Array, Array]  # B and C'
    residuals: tuple[Array, ...]  # one for each side, or one for both if the system is its own transpose
    shifts: tuple[Shift, ...]
    S: Array
    l: Array
    right: tuple[Array, ...]  # R', a block for each round
    left: tuple[Array, ...]
    E: Array
    A: Array
    stiff: bool = False  # whether some solve had to be refined; products with A then cancel too
    noise: float = 0.0  # the largest relative error of a solve

    @classmethod
    def start(cls, pencil: Pencil, B: Array, C: Array) -> "Adi":
        one_sided = pencil.symmetric and np.array_equal(B, C.T)
        empty = np.zeros((0, 0))
        return cls(pencil, (B, C.T), (B,) if one_sided else (B, C.T), (), empty, np.zeros(0), (), (), empty, empty)

    def advanced(self, shifts: Sequence[Shift], clean: Callable[[Array, bool], Array]) -> "Adi":
        """After one more round. `clean(rows, left)` removes what rounding has added outside the wanted subspace."""
        tasks = [(shift, self.residuals) for shift in shifts]
        found, refined, noises = zip(*map_tasks(_steps_for, self.pencil, tasks), strict=True)
        stiff = self.stiff or any(refined)
        S, l = la.block_diag(*(steps.S for steps in found)), np.concatenate([steps.l for steps in found])
        sides = [np.concatenate(side) for side in zip(*(steps.sides for steps in found), strict=True)]
        del found
        sides = [clean(Z.reshape(-1, Z.shape[2]), bool(k)).reshape(Z.shape) for k, Z in enumerate(sides)]
        steps = _normalised(S, l, sides)
        R, L = (Z.reshape(-1, Z.shape[2]) for Z in (steps.sides[0], steps.sides[-1]))
        return Adi(
            self.pencil,
            self.ports,
            _residuals(self.pencil.E, self.residuals, steps),
            (*self.shifts, *shifts),
            *_chained((self.S, self.l), steps[:2]),
            (*self.right, R),
            (*self.left, L),
            self._bordered(self.E, self.pencil.E, R, L, matmul),
            self._bordered(self.A, self.pencil.A, R, L, compensated_product if stiff else matmul),
            stiff,
            max(self.noise, *noises),
        )

    def _bordered(self, known: Array, matrix: Matrix, R: Array, L: Array, times: Callable[..., Array]) -> Array:
        """L' matrix R, with the new rows and columns added."""
        image = times(matrix, R.T)
        columns = np.vstack([block @ image for block in (*self.left, L)])
        if not self.right:
            return columns
        image = times(matrix.T, L.T)
        return np.hstack([np.vstack([known, np.vstack([block @ image for block in self.right]).T]), columns])

    @property
    def B(self) -> Array:
        return np.vstack([block @ self.ports[0] for block in self.left])

    @property
    def C(self) -> Array:
        return np.vstack([block @ self.ports[1] for block in self.right]).T

    def combined(self, V: Array, W: Array) -> tuple[Array, Array]:
        """R V and L W."""
        return _times(self.right, V), _times(self.left, W)


def _times(blocks: Sequence[Array], X: Array) -> Array:
    pieces = np.split(X, np.cumsum([len(block) for block in blocks])[:-1])
    return np.asarray(sum(block.T @ piece for block, piece in zip(blocks, pieces, strict=True)))
