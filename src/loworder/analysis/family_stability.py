"""The proof that an explicit model is stable at every frozen parameter value of its box.

On a part of the box, X(u) interpolates the solutions of Lyapunov equations at the corners. If X > 0 and
    -(E' X A + A' X E) > 0,   or   E' X E - A' X A > 0 in discrete time,
for all u in the part, then E is invertible and every pole is stable there. The left side is a polynomial in u, so it
lies in the convex hull of its Bernstein coefficients: it is enough that each of those is positive definite, by more
than its rounding error. A part that fails is halved.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.chebyshev import bernstein, lobatto, tensor_grid, vandermonde
from loworder.systems.explicit import Explicit

MOST_ENTRIES = 40_000_000  # of all the Bernstein coefficients of one part


class Verdict(NamedTuple):
    """Proved, refuted at the parameter value `witness`, or neither within the allowed number of `parts`."""

    proved: bool
    witness: Array | None
    parts: int


def prove_stable(model: Explicit, most: int = 2000) -> Verdict:
    """Halve the box, widest parts first, until each part has its Lyapunov function or shows an unstable member."""
    count = len(model.box)
    pending, parts = deque([_Part(model, -np.ones(count), np.ones(count))]), 0
    while pending and parts < most:
        part, parts = pending.popleft(), parts + 1
        probes = np.vstack([part.nodes(0), part.nodes(1)])
        if not ((margin := margins(model, probes)) < 0).all():
            return Verdict(False, model.box.value(probes[np.argmax(margin)]), parts)
        if not part.is_certified():
            pending.extend(part.halves())
    return Verdict(not pending, None, parts)


def margins(model: Explicit, unit: Array) -> Array:
    """At each point, the largest real part of a pole, or its largest modulus less 1; inf where there is no model."""
    weights, r = vandermonde(unit, model.terms), model.order
    try:
        poles = np.linalg.eigvals(
            np.linalg.solve(np.tensordot(weights, model.E, 1), np.tensordot(weights, model.system[:, :r, :r], 1))
        )
    except np.linalg.LinAlgError:
        return np.full(1, np.inf) if len(unit) == 1 else np.concatenate([margins(model, u[None]) for u in unit])
    worst = (np.abs(poles) - 1 if model.dt else poles.real).max(axis=1, initial=-np.inf)
    return np.where(weights @ model.divisor == 0, np.inf, worst)


@dataclass(frozen=True, eq=False)
class _Part:
    model: Explicit
    low: Array
    high: Array

    def nodes(self, degree: int) -> Array:
        return self.low + (self.high - self.low) * (tensor_grid(lobatto(degree + 1), len(self.low)) + 1) / 2

    @property
    def A(self) -> Array:
        return self.model.system[:, : self.model.order, : self.model.order]

    def _values(self, coefficients: Array, degree: int) -> Array:
        return np.tensordot(vandermonde(self.nodes(degree), self.model.terms), coefficients, 1)

    def _degree(self, coefficients: Array) -> int:
        return int(self.model.terms[coefficients.any(axis=(1, 2))].max(initial=0))

    def _is_positive(self, values: Array, sizes: Array, degree: int) -> bool:
        """Whether a symmetric polynomial is positive definite; `sizes` bounds the terms summed in its values."""
        coefficients, growth = bernstein(values, degree, len(self.low))
        diagonal = np.einsum("kii->ki", coefficients)
        if not (diagonal > 0).all():
            return False
        scale = diagonal[:, :, None] ** -0.5 * diagonal[:, None, :] ** -0.5
        operations = 6 * len(sizes) + 2 * len(self.model.terms) + degree**2 + 8
        rounding = operations * EPS * growth * np.linalg.norm(scale * sizes, axis=(1, 2))
        try:
            factors = np.linalg.cholesky(scale * coefficients - rounding[:, None, None] * np.eye(len(sizes)))
        except np.linalg.LinAlgError:
            return False
        return bool(np.isfinite(factors).all())

    def _is_definite(self, coefficients: Array) -> bool:
        degree = self._degree(coefficients)
        return self._is_positive(self._values(coefficients, degree), np.abs(coefficients).sum(axis=0), degree)

    def is_certified(self) -> bool:
        divisor, E, A = self.model.divisor[:, None, None], self.model.E, self.A
        if not (self._is_definite(divisor) or self._is_definite(-divisor)):
            return False
        if not self.model.order:
            return True
        # For a dissipative pair, as one-sided projections give, x' E x is a Lyapunov function.
        symmetric = not self.model.dt and np.array_equal(E, E.swapaxes(1, 2))
        if symmetric and self._is_definite(E) and self._is_definite(-A - A.swapaxes(1, 2)):
            return True
        return any(self._has_lyapunov_function(*choice) for choice in self._coordinates())

    @cached_property
    def _centre(self) -> tuple[Array, Array]:
        """E and E^-1 A in the middle of the part."""
        E = self._values(self.model.E, 0)[0]
        return E, np.linalg.solve(E, self._values(self.A, 0)[0])

    def _coordinates(self) -> Iterator[tuple[Array, Array]]:
        """State coordinates T, and the right side's diagonal: first modal ones, in which X is I at the centre."""
        F, scale = la.matrix_balance(self._centre[1], permute=False)
        poles, vectors = np.linalg.eig(F)
        modal = np.where(poles.imag < 0, vectors.imag, vectors.real)
        if np.linalg.cond(modal) < 1e5:
            yield scale @ modal, np.abs(1 - np.abs(poles) ** 2 if self.model.dt else poles.real)
        shifted = np.abs(F - np.eye(len(F)) * bool(self.model.dt))
        yield scale, shifted.sum(axis=0) + shifted.sum(axis=1)

    def _has_lyapunov_function(self, T: Array, decay: Array) -> bool:
        L, r, count = np.linalg.inv(self._centre[0] @ T), len(T), len(self.low)
        E, A, k, l = L @ self.model.E @ T, L @ self.A @ T, self._degree(self.model.E), self._degree(self.A)
        degree = 1 + (2 * max(k, l) if self.model.dt else k + l)
        if (degree + 1) ** count * r**2 > MOST_ENTRIES:
            return False
        pairs = zip(self._values(E, 1), self._values(A, 1), strict=True)
        corners = np.array([self._lyapunov(*pair, decay) for pair in pairs])
        X_size = np.abs(corners).max(axis=0)
        if not self._is_positive(corners, X_size, 1):
            return False
        t = tensor_grid(lobatto(degree + 1), count)
        X = np.tensordot(((1 + t[:, None] * tensor_grid(lobatto(2), count)) / 2).prod(axis=2), corners, 1)
        E_size, A_size = (np.abs(L) @ np.abs(M).sum(axis=0) @ np.abs(T) for M in (self.model.E, self.A))
        E, A = self._values(E, degree), self._values(A, degree)
        if self.model.dt:  # E' X E - A' X A is the symmetric part of -(A + E)' X (A - E)
            E, A, E_size, A_size = A + E, A - E, A_size + E_size, A_size + E_size
        half, size = -E.swapaxes(1, 2) @ X @ A, E_size.T @ X_size @ A_size
        return self._is_positive(half + half.swapaxes(1, 2), size + size.T, degree)

    def _lyapunov(self, E: Array, A: Array, decay: Array) -> Array:
        if self.model.dt:
            E, A = A + E, A - E
        inverse = np.linalg.inv(E)
        S, Z = la.schur((inverse @ A).T)
        Y, scale, _ = la.lapack.dtrsyl(S, S, -(Z.T * decay) @ Z, tranb="T")
        X = inverse.T @ Z @ (Y / scale) @ Z.T @ inverse
        return (X + X.T) / 2

    def halves(self) -> list["_Part"]:
        """The two halves, across the parameter that changes the dynamics most."""
        count, axis = len(self.low), 0
        if self.model.order and count > 1:
            T, decay = next(self._coordinates())
            F = np.linalg.solve(self._values(self.model.E, 2) @ T, self._values(self.A, 2) @ T)
            F = (F / np.sqrt(np.outer(decay, decay))).reshape(*[3] * count, -1)
            axis = int(np.argmax([np.linalg.norm(np.diff(F, axis=k)) for k in range(count)]))
        elif count > 1:
            axis = int(np.argmax(self.high - self.low))
        middle, chosen = (self.low + self.high) / 2, np.arange(count) == axis
        return [
            _Part(self.model, self.low, np.where(chosen, middle, self.high)),
            _Part(self.model, np.where(chosen, middle, self.low), self.high),
        ]
