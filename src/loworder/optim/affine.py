"""Arrays whose entries are affine in the unknowns of a cone program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.arrays import Array


@dataclass(frozen=True, eq=False)
class Affine:
    """terms[0] + sum_k x[k] terms[1 + k] for real x. It broadcasts like an array, and may be complex.

    `terms` is dense, and ends with the last unknown that it uses: declare large matrix unknowns last.
    """

    terms: Array
    __array_ufunc__ = None  # so that `array @ affine` comes here

    @property
    def shape(self) -> tuple[int, ...]:
        return self.terms.shape[1:]

    @property
    def real(self) -> "Affine":
        return Affine(self.terms.real)

    @property
    def imag(self) -> "Affine":
        return Affine(self.terms.imag)

    @property
    def T(self) -> "Affine":
        """The transpose of each matrix."""
        return Affine(self.terms.swapaxes(-1, -2))

    @property
    def H(self) -> "Affine":
        """The conjugate transpose of each matrix."""
        return Affine(self.T.terms.conj())

    def at(self, x: Array) -> Array:
        """The value for the unknowns x."""
        return np.asarray(self.terms[0] + np.tensordot(x[: len(self.terms) - 1], self.terms[1:], 1))

    def sum(self) -> "Affine":
        return Affine(self.terms.reshape(len(self.terms), -1).sum(axis=1))

    def trace(self) -> "Affine":
        return Affine(np.trace(self.terms, axis1=-2, axis2=-1))

    def reshape(self, *shape: int) -> "Affine":
        return Affine(self.terms.reshape(len(self.terms), *shape))

    def _raised(self, ndim: int) -> Array:
        """The terms with axes put in, so that they broadcast against an array of this many dimensions."""
        return self.terms.reshape(len(self.terms), *(1,) * (ndim - len(self.shape)), *self.shape)

    def __getitem__(self, index: Any) -> "Affine":
        return Affine(self.terms[(slice(None), *(index if isinstance(index, tuple) else (index,)))])

    def __neg__(self) -> "Affine":
        return Affine(-self.terms)

    def __add__(self, other: Any) -> "Affine":
        other = affine(other)
        shape = np.broadcast_shapes(self.shape, other.shape)
        a, b = self._raised(len(shape)), other._raised(len(shape))
        total = np.zeros((max(len(a), len(b)), *shape), np.result_type(a, b))
        total[: len(a)] = a
        total[: len(b)] += b
        return Affine(total)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Affine":
        return self + -other

    def __rsub__(self, other: Any) -> "Affine":
        return -self + other

    def __mul__(self, factor: Any) -> "Affine":
        return Affine(self._raised(np.ndim(factor)) * np.asarray(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Affine":
        return self * (1 / divisor)

    def __matmul__(self, matrix: Array) -> "Affine":
        if len(self.shape) == 2 and matrix.ndim == 3:  # one large product in place of many small ones
            return Affine(np.tensordot(self.terms, matrix, (2, 1)).swapaxes(1, 2))
        if len(self.shape) == 1:
            return Affine(np.tensordot(self.terms, matrix, (1, max(matrix.ndim - 2, 0))))
        return Affine(self._raised(matrix.ndim) @ matrix)

    def __rmatmul__(self, matrix: Array) -> "Affine":
        if len(self.shape) == 1:
            return Affine(np.tensordot(self.terms, matrix, (1, -1)))
        return Affine(matrix @ self._raised(matrix.ndim))


def affine(value: Any) -> Affine:
    """`value` itself, or the constant with this value."""
    return value if isinstance(value, Affine) else Affine(np.asarray(value)[None] + 0.0)


class Unknowns:
    """Hands out the real unknowns of one program."""

    def __init__(self) -> None:
        self.count = 0

    def spanned(self, directions: Array) -> Affine:
        """A combination of the given arrays, with a new unknown for each."""
        earlier = np.zeros((1 + self.count, *directions.shape[1:]))
        self.count += len(directions)
        return Affine(np.concatenate([earlier, directions]))

    def new(self, *shape: int) -> Affine:
        """A free array; a scalar if no shape is given."""
        size = math.prod(shape)
        return self.spanned(np.eye(size).reshape(size, *shape))

    def symmetric(self, size: int) -> Affine:
        """A free symmetric matrix."""
        i, j = np.triu_indices(size)
        directions = np.zeros((len(i), size, size))
        directions[np.arange(len(i)), i, j] = directions[np.arange(len(i)), j, i] = np.where(i == j, 1, np.sqrt(0.5))
        return self.spanned(directions)


def stack(entries: Sequence[Any]) -> Affine:
    """The entries side by side along a new last axis; they are broadcast to one shape."""
    return block([[affine(entry)[..., None, None] for entry in entries]])[..., 0, :]


def block(rows: Sequence[Sequence[Any]]) -> Affine:
    """A block matrix, or a stack of them. A block given as the number 0 takes the size that fits."""
    grid = [[affine(part) for part in row] for row in rows]
    parts = [(i, j, part) for i, row in enumerate(grid) for j, part in enumerate(row) if part.shape or part.terms.any()]
    heights, widths = np.zeros(len(grid) + 1, int), np.zeros(len(grid[0]) + 1, int)
    for i, j, part in parts:
        heights[i + 1], widths[j + 1] = part.shape[-2:]
    tops, lefts = heights.cumsum(), widths.cumsum()
    shape = (*np.broadcast_shapes(*(part.shape[:-2] for *_, part in parts)), tops[-1], lefts[-1])
    dtype = np.result_type(*(part.terms for *_, part in parts))
    terms = np.zeros((max(len(part.terms) for *_, part in parts), *shape), dtype)
    for i, j, part in parts:
        terms[: len(part.terms), ..., tops[i] : tops[i + 1], lefts[j] : lefts[j + 1]] = part._raised(len(shape))
    return Affine(terms)
