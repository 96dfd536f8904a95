"""Matrices that carry the rounding error of each entry, so that a rank can be decided in any units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.pencil import balancing_scales

GIVEN = 8 * EPS  # the relative error assumed in the caller's entries
SAFETY = 16.0


@dataclass(frozen=True, eq=False)
class Noisy:
    """`value`, a matrix or a stack of them, with independent errors of about `noise` in its entries."""

    value: Array
    noise: Array

    @classmethod
    def of(cls, value: Array) -> "Noisy":
        return cls(value, GIVEN * np.abs(value))

    def __matmul__(self, other: "Noisy") -> "Noisy":
        if not (self.noise.any() and other.noise.any()):
            return Noisy.of(np.zeros((len(self.value), other.value.shape[1])))
        noise = np.hypot(_spread(self.noise, other.value), _spread(self.value, other.noise))
        return Noisy(self.value @ other.value, noise)

    def __add__(self, other: "Noisy") -> "Noisy":
        return Noisy(self.value + other.value, np.hypot(self.noise, other.noise))

    def __sub__(self, other: "Noisy") -> "Noisy":
        return Noisy(self.value - other.value, np.hypot(self.noise, other.noise))

    def __getitem__(self, index: Any) -> "Noisy":
        return Noisy(self.value[index], self.noise[index])

    def part(self, rows: Array, columns: Array) -> "Noisy":
        return self[np.ix_(rows, columns)]

    @property
    def T(self) -> "Noisy":
        return Noisy(self.value.T, self.noise.T)

    def scaled(self, rows: Array, columns: Array) -> "Noisy":
        return Noisy(rows[:, None] * self.value * columns, rows[:, None] * self.noise * columns)

    def cleaned(self) -> "Noisy":
        """With zeros for the entries that are all noise."""
        return Noisy(np.where(np.abs(self.value) > SAFETY * self.noise, self.value, 0.0), self.noise)

    def solve(self, F: "Noisy") -> "Noisy":
        """self^-1 F. One step of refinement makes the error small entry by entry (Skeel, 1980)."""
        if not F.noise.any():
            return F
        inverse = scaled_inverse(self.value)
        X = inverse @ F.value
        X += inverse @ (F.value - self.value @ X)
        return Noisy(X, _spread(inverse, np.hypot(F.noise, _spread(self.noise, X)))).cleaned()


def _spread(a: Array, b: Array) -> Array:
    """The root of the sum of squares of the terms of each entry of a b."""
    rows, columns = (np.abs(M).max(axis=k, keepdims=True, initial=1e-300) for M, k in ((a, 1), (b, 0)))
    return rows * np.sqrt((a / rows) ** 2 @ (b / columns) ** 2) * columns


def scaled_inverse(M: Array) -> Array:
    """M^-1, with pivots that do not depend on the units of the rows."""
    rows, columns = balancing_scales(M)
    return columns[:, None] * np.linalg.inv(rows[:, None] * M * columns) * rows


def pivots(M: Noisy, keep_columns: bool = False) -> tuple[Array, Array]:
    """The rows and columns of a largest block of M that is invertible beyond its noise.

    A scaling under which a block stands clear of the noise proves its rank, so several are tried.
    With `keep_columns` the columns' present sizes guide the choice, if that costs no rank.
    """
    M = M.cleaned()
    rows, columns = np.flatnonzero(M.value.any(axis=1)), np.flatnonzero(M.value.any(axis=0))
    M, best = M.part(rows, columns), (np.zeros(0, int), np.zeros(0, int))
    for scales in _scalings(M.noise, keep_columns) if len(rows) else ():
        scaled = M.scaled(*scales)
        R, order = la.qr(scaled.value, mode="r", pivoting=True, check_finite=False)
        level = SAFETY * max(np.linalg.norm(scaled.noise, axis=axis).max() for axis in (0, 1))
        if (rank := int((np.abs(R.diagonal()) > level).sum())) > len(best[0]):
            places = la.lu(scaled.value[:, order[:rank]], p_indices=True, check_finite=False)[0]
            best = np.flatnonzero(places < rank), np.sort(order[:rank])
        if rank == min(M.value.shape):
            break
    return rows[best[0]], columns[best[1]]


def _scalings(sizes: Array, keep_columns: bool) -> Iterator[tuple[Array, Array]]:
    if keep_columns:
        yield 1 / sizes.max(axis=1), np.ones(sizes.shape[1])
    rows, columns = balancing_scales(sizes, 12)
    yield rows, columns
    for _ in range(100):  # Sinkhorn's scaling is unique, where that by largest entries depends on the start
        rows = 1 / (sizes @ columns)
        columns = 1 / (rows @ sizes)
        if columns.max() > 1e100 * columns.min():
            break
    yield rows, columns
