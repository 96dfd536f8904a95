"""Polynomials in several variables on the cube [-1, 1]^d, in the Chebyshev and Bernstein bases."""

from functools import cache
from itertools import product
from math import comb

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from loworder.arrays import Array


def tensor_grid(axis: Array, count: int) -> Array:
    """All rows of `count` entries from `axis`; the last entry runs fastest."""
    return np.array(list(product(axis.tolist(), repeat=count)), axis.dtype).reshape(-1, count)


def exponents(degree: int, count: int, total: bool = False) -> Array:
    """The terms of at most `degree` in each of `count` variables, or in all together; lowest first."""
    rows: list[tuple[int, ...]] = [()]
    for _ in range(count):
        rows = [(*row, k) for row in rows for k in range(degree + 1 - total * sum(row))]
    return np.array(sorted(rows, key=sum))


def vandermonde(points: Array, terms: Array) -> Array:
    """Entry (k, l) is the product over i of T_{terms[l, i]}(points[k, i])."""
    tables = chebvander(points, int(terms.max()))
    return tables[:, np.arange(terms.shape[1]), terms].prod(axis=2)


def lobatto(count: int) -> Array:
    """The extrema of a Chebyshev polynomial, rising from -1 to 1; a single one is 0."""
    return np.sin(np.pi / 2 * np.linspace(-1, 1, count)) if count > 1 else np.zeros(1)


@cache
def _from_values(degree: int) -> Array:
    t, k = (lobatto(degree + 1)[:, None] + 1) / 2, np.arange(degree + 1)
    return np.linalg.inv(np.array([comb(degree, i) for i in range(degree + 1)], float) * t**k * (1 - t) ** (degree - k))


def bernstein(values: Array, degree: int, count: int) -> tuple[Array, float]:
    """Bernstein coefficients from the values on `tensor_grid(lobatto(degree + 1), count)`, along the first axis.

    The polynomial lies in their convex hull. The second result is the most by which errors in the values grow.
    """
    matrix, table = _from_values(degree), values.reshape(*[degree + 1] * count, -1)
    for axis in range(count):
        table = np.moveaxis(np.tensordot(matrix, table, (1, axis)), 0, axis)
    return table.reshape(values.shape), float(np.abs(matrix).sum(axis=1).max() ** count)
