"""Positivity at all frequencies and parameter values, as a sum of squares.

The function is f = sum_il f_il Re phi_i(j w) T_l(u), for a rational basis phi with the denominator d. It is even in w
and, with u = cos t, in each t. So the Gram matrix of Sootla 2012, Theorem 1.5, falls into blocks: one for each choice
of even or odd polynomials over |d| in w, and of cosines or sines in each t.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import WHOLE_AXIS, on_axis, pole_grid, within
from loworder.arrays import Array
from loworder.linalg.chebyshev import tensor_grid, vandermonde
from loworder.methods.frequency.basis import Basis
from loworder.optim.conic import Affine, Cone, Unknowns, semidefinite, zero


@dataclass(frozen=True, eq=False)
class Squares:
    """f is given by its values at each of `units` and `omega`, the latter running faster; they determine it."""

    units: Array
    omega: Array
    blocks: tuple[Array, ...]  # the functions that are squared, at those nodes
    coefficients: Array  # from the values to the f_il, each times a bound on its function

    @classmethod
    def of(cls, basis: Basis, degree: int, count: int) -> "Squares":
        """For f of this degree in each of `count` parameters."""
        k, grid = basis.order, within(pole_grid(basis.poles, 6), WHOLE_AXIS)
        rows, factors = basis.rows(grid), on_axis(grid)[:, None] - basis.poles
        nodes = np.sort(la.qr(rows.real.T, pivoting=True, mode="r")[1][: k + 1])
        turned = rows * (factors / np.abs(factors)).prod(axis=1)[:, None]
        in_omega = [_span(turned.real, k // 2 + 1)[nodes], _span(turned.imag, (k + 1) // 2)[nodes]]
        angles, orders = np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1), np.arange(degree, -1, -2) / 2
        in_unit = [np.cos(np.outer(angles, orders)), np.sin(np.outer(angles, orders[orders > 0]))]
        blocks = [reduce(np.kron, parts) for parts in product(*[in_unit] * count, in_omega)]
        units = tensor_grid(np.cos(angles), count)
        # A function of the basis is an all-pass times a section, whose gain is below 2 / sqrt(|Re pole|).
        heights = np.append(1.0, np.full(k, 2 / np.sqrt(np.abs(basis.poles.real).min(initial=np.inf))))
        inverses = (
            np.linalg.inv(vandermonde(units, tensor_grid(np.arange(degree + 1), count))),
            la.inv(rows.real[nodes]),
        )
        coefficients = np.kron(inverses[0], heights[:, None] * inverses[1])
        return cls(units, grid[nodes], tuple(block for block in blocks if block.size), coefficients)

    @staticmethod
    def unknowns(order: int, degree: int, count: int) -> int:
        """About how many entries of the Gram matrix are free."""
        return int(((order + 1) ** 2 / 2 + 0.5) * ((degree + 1) ** 2 / 2 + 0.5) ** count / 2)

    def cones(self, unknowns: Unknowns, values: Affine) -> tuple[list[Cone], list[Affine]]:
        """The constraints that f is a sum of squares, and the blocks of its Gram matrix."""
        grams, rest = [unknowns.symmetric(block.shape[1]) for block in self.blocks], values
        for block, gram in zip(self.blocks, grams, strict=True):
            rest = rest - (block[:, :, None] * block[:, None, :]).reshape(len(block), -1) @ gram.reshape(-1)
        return [zero(rest), *map(semidefinite, grams)], grams

    def least(self, values: Array, grams: tuple[Array, ...]) -> float:
        """A proved floor under f. It trusts no solver: what true squares leave of f is bounded term by term."""
        squares = np.zeros(len(values))
        for block, gram in zip(self.blocks, grams, strict=True):
            sizes, vectors = np.linalg.eigh(gram)
            squares += (block @ vectors) ** 2 @ np.maximum(sizes, 0)
        rounding = 1e-13 * np.abs(self.coefficients) @ (np.abs(values) + squares)
        rest = self.coefficients @ (values - squares)
        return float(rest[0] - np.abs(rest[1:]).sum() - rounding.sum())


def _span(columns: Array, rank: int) -> Array:
    return np.linalg.svd(columns, full_matrices=False)[0][:, :rank] * np.sqrt(len(columns) / max(rank, 1))
