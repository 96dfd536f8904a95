"""Sparse factorisations of sE - A."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from operator import matmul
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import spilu, splu

from loworder.arrays import Array, Matrix
from loworder.errors import SolverError
from loworder.linalg.compensated import compensated_product

ACCURATE = 1e-10  # a solve with a larger relative error is refined


class Singular(np.linalg.LinAlgError):
    """A sparse matrix has no inverse."""


@contextmanager
def enough_memory(what: str) -> Iterator[None]:
    """Turn running out of memory into an error that says what to do. SuperLU reports it in three ways."""
    try:
        yield
    except (MemoryError, RuntimeError, SystemError) as cause:
        words = ("alloc", "memory", "gstrf was called with invalid")
        if not isinstance(cause, MemoryError) and not any(word in str(cause).lower() for word in words):
            raise
        raise SolverError(
            f"Ran out of memory in {what}. Use fewer workers on each machine, a machine with more memory, "
            "or a coarser mesh."
        ) from None


class Factor:
    """The LU factors of a sparse matrix, real or complex, whose rows and columns are first brought to like size.

    `ordering` gives a symmetric fill-reducing order of the unknowns, where one is known for the matrix's pattern.
    """

    def __init__(self, matrix: Matrix, ordering: Callable[[], Array] | None = None) -> None:
        n = matrix.shape[0]
        with enough_memory(f"the sparse factorisation of {n} equations with {matrix.nnz} entries"):
            matrix = sp.csc_array(matrix, copy=True)
            self.rows, self.columns = balancing_scales(matrix)
            matrix.data *= self.rows[matrix.indices] * np.repeat(self.columns, np.diff(matrix.indptr))
            self.real = matrix.dtype.kind != "c"
            strategy, self.order = _strategy(matrix), None
            if ordering and "options" in strategy:
                self.order, strategy = ordering(), {**strategy, "permc_spec": "NATURAL"}
                matrix = matrix[self.order][:, self.order]
            try:
                self.lu = splu(matrix, **strategy)
            except RuntimeError as cause:
                if "singular" not in str(cause):
                    raise
                raise Singular("a sparse matrix is singular") from None

    def solve(self, F: Array, transposed: bool = False) -> Array:
        """M^-1 F, or M^-T F (not conjugated), for a matrix F."""
        if self.real and F.dtype.kind == "c":
            return self.solve(F.real, transposed) + 1j * self.solve(F.imag, transposed)
        before, after = (self.columns, self.rows) if transposed else (self.rows, self.columns)
        with enough_memory(f"a sparse solve for {F.shape[1]} columns"):
            order = slice(None) if self.order is None else self.order
            X = np.empty(F.shape, float if self.real else complex)
            X[order] = self.lu.solve((before[:, None] * F)[order], "T" if transposed else "N")
            return after[:, None] * X


def invertible(matrix: Matrix) -> Factor | None:
    """The factors of a sparse matrix, or None if it is singular up to rounding in the best units."""
    matrix = sp.csc_array(matrix)
    if structural_rank(sp.csr_array(matrix != 0)) < matrix.shape[0]:
        return None
    try:
        factor = Factor(matrix)
    except Singular:
        return None
    probe = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for side in "NTN":  # inverse iteration, for the smallest singular value
        probe = factor.lu.solve(probe / np.linalg.norm(probe), side)
    return factor if np.linalg.norm(probe) < 1e13 else None


def balancing_scales(matrix: Matrix, rounds: int = 8) -> tuple[Array, Array]:
    """Powers of 2 for the rows and the columns that bring each one's largest entry near 1 (Ruiz, 2001).

    A symmetric matrix stays symmetric. An empty row or column gets 1.
    """
    rows, columns = np.ones(matrix.shape[0]), np.ones(matrix.shape[1])
    if sparse := sp.issparse(matrix):
        matrix = sp.coo_array(matrix)
    sizes = np.abs(matrix.data if sparse else matrix)
    for _ in range(rounds):
        if sparse:
            largest = np.zeros_like(rows), np.zeros_like(columns)
            for top, place in zip(largest, matrix.coords, strict=True):
                np.maximum.at(top, place, sizes)
        else:
            largest = sizes.max(axis=1, initial=0), sizes.max(axis=0, initial=0)
        down, across = (np.ldexp(1.0, -(np.frexp(top)[1] // 2)) for top in largest)
        if (down == 1).all() and (across == 1).all():
            break
        sizes = sizes * down[matrix.row] * across[matrix.col] if sparse else down[:, None] * sizes * across
        rows, columns = rows * down, columns * across
    return rows, columns


def _strategy(matrix: Matrix) -> dict[str, Any]:
    """A symmetric ordering halves the fill, as long as the pivots can stay on the diagonal.

    With that ordering SuperLU's relaxed supernodes can cost a factor of 50, so they are switched off.
    """
    if (np.abs(matrix.diagonal()) < 0.02).mean() > 0.02:
        return {"permc_spec": "COLAMD", "relax": 1}
    options = {"SymmetricMode": True}
    return {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 4, "options": options}


@dataclass(frozen=True, eq=False)
class Pencil:
    """The sparse pair (A, E). It holds no factors, so it can be sent to workers."""

    A: Matrix
    E: Matrix

    @classmethod
    def of(cls, A: Matrix, E: Matrix | None = None) -> "Pencil":
        """From dense or sparse matrices; a missing E is the identity."""
        return cls(sp.csc_array(A), sp.eye_array(A.shape[0], format="csc") if E is None else sp.csc_array(E))

    @cached_property
    def symmetric(self) -> bool:
        return not ((self.A != self.A.T).nnz or (self.E != self.E.T).nnz)

    @cached_property
    def _ordering(self) -> Array:
        """The minimum-degree order, which takes a third of a factorisation's time and serves all of them.

        SciPy gives it only with some factors, so it is taken from an incomplete LU that drops every entry.
        """
        pattern = sp.csc_array((abs(self.A) + abs(self.E)) != 0, dtype=float)
        pattern = sp.csc_array(pattern + 1e12 * sp.eye_array(pattern.shape[0]))
        found = spilu(pattern, drop_tol=0.5, fill_factor=1, **_strategy(pattern))
        return np.argsort(found.perm_c)

    def factor(self, point: complex) -> Factor:
        """The factors of point E - A, in real arithmetic for a real point. Raises `Singular` at a pole."""
        return Factor((point if point.imag else point.real) * self.E - self.A, lambda: self._ordering)

    def factor_near(self, point: complex) -> tuple[Factor, complex]:
        """The factors and their point, which is moved a little if it hits a pole exactly."""
        try:
            return self.factor(point), point
        except Singular:
            return self.factor(point * 1.01), point * 1.01


class Refined:
    """Solves with point E - A, refined if the first one shows that they need it.

    The factors of a beam with a thousand elements give four digits, and refinement against A and E themselves
    restores the others. `noise` is the largest relative error that was left.
    """

    def __init__(self, pencil: Pencil, factor: Factor, point: complex) -> None:
        self.pencil, self.factor, self.point = pencil, factor, point if point.imag else point.real
        self.needed: bool | None = None
        self.noise = 0.0

    def solve(self, F: Array, transposed: bool = False) -> Array:
        """As `Factor.solve`."""
        X, last = self.factor.solve(F, transposed), np.inf
        if self.needed is None:
            mix = 1 / np.abs(F).max(axis=0, initial=1e-300)[:, None] / np.arange(1, F.shape[1] + 1)[:, None]
            self.noise = self._correction(F @ mix, X @ mix, transposed, matmul)[1]
            self.needed = self.noise > ACCURATE
            self.noise *= not self.needed
        if not self.needed:
            return X
        for _ in range(30):
            step, size = self._correction(F, X, transposed, compensated_product)
            if not size < 0.7 * last:
                break
            X, last = X + step, size
            if size < ACCURATE:
                break
        self.noise = max(self.noise, min(size, last))
        return X

    def _correction(self, F: Array, X: Array, transposed: bool, times: Callable[..., Array]) -> tuple[Array, float]:
        A, E = (matrix.T if transposed else matrix for matrix in (self.pencil.A, self.pencil.E))
        step = self.factor.solve(F - self.point * (E @ X) + times(A, X), transposed)
        units = (self.factor.rows if transposed else self.factor.columns)[:, None]
        return step, float((np.abs(step / units).max(axis=0) / np.abs(X / units).max(axis=0, initial=1e-300)).max())


def transfer_at(system: tuple[Pencil, Array, Array], point: complex) -> Array:
    """C (point E - A)^-1 B for `system` = (pencil, B, C); inf at a pole. It is a task for `map_tasks`."""
    pencil, B, C = system
    try:
        factor = Refined(pencil, pencil.factor(point), point)
    except Singular:
        return np.full((len(C), B.shape[1]), np.inf + 0j)
    return (C @ factor.solve(B) if B.shape[1] <= len(C) else factor.solve(C.T, transposed=True).T @ B) + 0j


def transfer_of(pencil: Pencil, task: tuple[Array, Array, complex]) -> Array:
    """`transfer_at` as a task that shares only the pencil, for `task` = (B, C, point)."""
    return transfer_at((pencil, *task[:2]), task[2])
