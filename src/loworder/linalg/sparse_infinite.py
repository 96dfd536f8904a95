"""The split of a sparse descriptor system into a strictly proper and a polynomial part.

Far beyond all poles, T = s E (sE - A)^-1 is close to 1 on the finite eigenvalues and nilpotent on the infinite
ones. So the powers of I - T^3 converge fast to the projector on the latter, for any index up to 3. It takes one
real factorisation, and no knowledge of the model's structure.
"""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.noisy import Noisy
from loworder.linalg.pencil import Factor, Pencil, Singular, balancing_scales, invertible
from loworder.linalg.staircase import singular_pencil

INDEX = 3
BEYOND = 100.0  # s over the size of the fastest pole
NOISE = 1e-12  # of |C| |(sE - A)^-1 B|: a polynomial term of this size is rounding error


class Finite(NamedTuple):
    """G(s) = C (sE - A)^-1 B + sum of terms[k] s^k, where B and C reach only finite poles, all within `radius`."""

    B: Array
    C: Array
    terms: list[Noisy]
    radius: float


def finite_part(pencil: Pencil, B: Array, C: Array) -> Finite:
    """The split; the identity if E is invertible."""
    if (mass := invertible(pencil.E)) is not None:
        growth, _ = _dominant(lambda x: mass.solve(pencil.A @ x), len(B))
        return Finite(B, C, [Noisy.of(np.zeros((len(C), B.shape[1])))], growth or 1.0)
    point, factor = _beyond_the_poles(pencil)
    B_infinite, C_infinite = (_infinite(pencil, point, factor, F, side) for F, side in ((B, False), (C.T, True)))
    size = np.linalg.norm(factor.solve(B) / factor.columns[:, None], axis=0)
    noise = NOISE * np.outer(np.linalg.norm(C * factor.columns, axis=1), size)
    # The infinite part is the sum of powers[k] (1 - s / point)^k.
    X, powers = factor.solve(B_infinite), []
    for _ in range(INDEX):
        powers.append(Noisy(C_infinite.T @ X, noise).cleaned().value)
        X = point * factor.solve(pencil.E @ X)
    terms = [sum(comb(k, j) * powers[k] for k in range(j, INDEX)) / (-point) ** j for j in range(INDEX)]
    noisy = [Noisy(np.asarray(term), noise / point**j).cleaned() for j, term in enumerate(terms)]
    return Finite(B - B_infinite, C - C_infinite.T, noisy, point / BEYOND)


def _dominant(operator: Callable[[Array], Array], n: int) -> tuple[float, Array]:
    """The spectral radius within a small factor, and a vector near its eigenspace, by the power method."""
    x, growth = np.random.default_rng(0).standard_normal((n, 1)), []
    for _ in range(12):
        x = operator(x)
        growth.append(float(np.abs(x).max()))
        if not growth[-1] > 0:
            return 0.0, x
        x /= growth[-1]
    return float(np.exp(np.log(growth[4:]).mean())), x


def _beyond_the_poles(pencil: Pencil) -> tuple[float, Factor]:
    """A real point about BEYOND times the fastest pole, and its factors."""
    rows, columns = balancing_scales(pencil.E)
    dynamic = [np.asarray(abs(pencil.E).sum(axis=axis)) > 0 for axis in (1, 0)]
    rates = (rows * (abs(pencil.A) @ (columns * dynamic[1])))[dynamic[0]]
    point = BEYOND * (float(rates.max(initial=0)) or float((rows * (abs(pencil.A) @ columns)).max()) or 1.0)
    if not any(invertible(point * 10.0**k * pencil.E - pencil.A) for k in (0, -4, -8, -12, 4)):
        raise singular_pencil()
    for _ in range(16):
        try:
            factor = pencil.factor(point)
        except Singular:
            point /= 7
            continue
        if (step := _next_step(pencil, point, factor)) is None:
            return point, factor
        point *= step
    raise _inseparable()


def _next_step(pencil: Pencil, point: float, factor: Factor) -> float | None:
    """The factor by which the point should move, or None if it is well placed."""

    def T(x: Array) -> Array:
        return point * factor.solve(pencil.E @ x)

    # T^2 (I - T) has the eigenvalue pole / point for a pole well inside, and (point / pole)^2 for one well outside.
    growth, x = _dominant(lambda x: T(T(x - T(x))), pencil.A.shape[0])
    if not growth:
        return None
    if growth > 0.1 or np.abs(T(x)).max() < 0.5:
        return BEYOND
    return None if 0.1 < BEYOND * growth < 3 else max(BEYOND * growth, 1e-8)


def _infinite(pencil: Pencil, point: float, factor: Factor, F: Array, transposed: bool) -> Array:
    """The part of B, or of C', that reaches the infinite eigenvalues."""
    E, rows = (pencil.E.T, factor.columns) if transposed else (pencil.E, factor.rows)
    size, last = np.abs(rows[:, None] * F).max(axis=0, initial=1e-300), np.inf
    for _ in range(30):
        finite = F
        for _ in range(INDEX):
            finite = point * (E @ factor.solve(finite, transposed))
        F, change = F - finite, (np.abs(rows[:, None] * finite) / size).max()
        if change < 1e-16 or 0.5 * last < change < 1e-7:
            return F
        last = change
    raise _inseparable()


def _inseparable() -> InputError:
    return InputError(
        f"The polynomial part of this large model could not be split off: its index is above {INDEX}, or E is "
        "singular only up to rounding. Lower the index, or set the negligible entries of E to zero."
    )
