"""The algebra of stacks of symmetric cones, with Nesterov-Todd scaling. A point of a stack has shape (cones, size).

`scale(s, z)` sets the map W for which W s = W^-T z = `point`; the other operations work at that point.
Vandenberghe, The CVXOPT linear and quadratic cone program solvers, 2010, sections 4 and 5.
"""

from functools import cache

import numpy as np

from loworder.arrays import Array
from loworder.linalg.stacks import adjoint

_ones = cache(np.ones)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b) @ _ones(a.shape[-1]))


class SecondOrder:
    """Cones u[0] >= |u[1:]|. Those of size 1 are the non-negative numbers."""

    def __init__(self, count: int, size: int) -> None:
        self.degree, self.signs = count, np.where(np.arange(size), -1.0, 1.0)
        self.unit = np.tile(np.eye(1, size), (count, 1))

    def pack(self, values: Array) -> Array:
        return values

    def unpack(self, u: Array) -> Array:
        return u

    def least(self, u: Array) -> float:
        """The least eigenvalue."""
        return float((u[:, 0] - np.sqrt(_dot(u[:, 1:], u[:, 1:]))).min())

    def scale(self, s: Array, z: Array) -> None:
        size_s, size_z = np.sqrt((s * s) @ self.signs), np.sqrt((z * z) @ self.signs)
        a, b = s / size_s[:, None], z / size_z[:, None]
        v = (a * self.signs + b) / np.sqrt(2 + 2 * _dot(a, b))[:, None] + self.unit
        self.W = v[:, :, None] * (v / v[:, :1])[:, None, :] - np.diag(self.signs)
        self.W *= np.sqrt(size_z / size_s)[:, None, None]
        self.point, self.determinant = self.back(s), size_s * size_z
        self.mirrored = self.point * self.signs / self.determinant[:, None]

    def forward(self, columns: Array, out: Array) -> None:
        """W times each column of an array of shape (cones, size, columns)."""
        np.matmul(self.W, columns, out=out)

    def back(self, u: Array) -> Array:
        """W' u; here W is symmetric."""
        return np.asarray(_dot(self.W, u[:, None, :]))

    def correction(self, level: float, a: Array, b: Array) -> Array:
        """The u with point o u = level * unit - a o b, where o is the Jordan product."""
        d = -(a[:, :1] * b + b[:, :1] * a)
        d[:, 0] = level - _dot(a, b)
        first = _dot(self.mirrored, d)
        u = (d - first[:, None] * self.point) / self.point[:, :1]
        u[:, 0] = first
        return np.asarray(u)

    def stride(self, d: Array) -> float:
        """The inverse of the longest step from `point` along each d[k]; 0 or less if there is no limit."""
        first = _dot(d, self.mirrored)  # the step's two eigenvalues are first +- sqrt(first^2 - det d / det point)
        spread = first * first - (d * d) @ self.signs / self.determinant
        return float((np.sqrt(np.abs(spread)) - first).max())


class Semidefinite:
    """Real or complex Hermitian matrices H, each stored as the real matrix Re H + Im H, which has the same norm."""

    def __init__(self, count: int, order: int, is_complex: bool) -> None:
        self.degree, self.order, self.is_complex = count * order, order, is_complex
        self.unit = np.tile(np.eye(order).ravel(), (count, 1))

    def pack(self, values: Array) -> Array:
        real = values.real + values.imag if self.is_complex else values
        return real.reshape(*values.shape[:-2], self.order**2)

    def unpack(self, u: Array) -> Array:
        M = u.reshape(*u.shape[:-1], self.order, self.order)
        return M * (0.5 + 0.5j) + M.swapaxes(-1, -2) * (0.5 - 0.5j) if self.is_complex else (M + M.swapaxes(-1, -2)) / 2

    def least(self, u: Array) -> float:
        return float(np.linalg.eigvalsh(self.unpack(u))[..., 0].min())

    def scale(self, s: Array, z: Array) -> None:
        L = np.linalg.cholesky(self.unpack(z))
        squares, U = np.linalg.eigh(adjoint(L) @ self.unpack(s) @ L)
        values = np.sqrt(squares)
        self.R = adjoint(L @ U) / np.sqrt(values)[:, :, None]  # W H = R H R*
        self.point = (values[:, :, None] * np.eye(self.order)).reshape(len(s), -1)
        self.means = (values[:, :, None] + values[:, None, :]).reshape(len(s), -1) / 2
        self.roots = np.sqrt(values[:, :, None] * values[:, None, :]).reshape(len(s), -1)

    def forward(self, columns: Array, out: Array) -> None:
        count, size, _ = columns.shape
        if self.order <= 12:  # with W as a matrix there is one product for each cone
            K = self.R[:, :, None, :, None] * self.R.conj()[:, None, :, None, :]
            W = K.real + K.imag.swapaxes(3, 4) if self.is_complex else K
            np.matmul(W.reshape(count, size, size), columns, out=out)
        else:
            R = self.R[:, None]
            out[:] = self.pack(R @ self.unpack(columns.swapaxes(1, 2)) @ adjoint(R)).swapaxes(1, 2)

    def back(self, u: Array) -> Array:
        return self.pack(adjoint(self.R) @ self.unpack(u) @ self.R)

    def correction(self, level: float, a: Array, b: Array) -> Array:
        product = self.unpack(a) @ self.unpack(b)
        return np.asarray((level * self.unit - self.pack(product + adjoint(product)) / 2) / self.means)

    def stride(self, d: Array) -> float:
        return -self.least(d / self.roots)
