"""Every stable model of one order, as a sum of second-order sections."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.systems.statespace import StateSpace

REACH = 32.0  # the largest |log| of a frequency or a damping ratio


@dataclass(frozen=True)
class Sections:
    """A `Form` with A = diag(w [[0, 1], [-1, -2 z]]), and one real pole -w more at an odd order.

    x holds log w, log z, B / sqrt(w), C' / sqrt(w) and D. Every x is stable, and two real poles
    turn into a complex pair smoothly. The states are the first ones of the sections, the second ones, the single one.
    """

    order: int
    outputs: int
    inputs: int

    @classmethod
    def of(cls, model: StateSpace) -> tuple["Sections", Array]:
        """The form and the coordinates of a stable continuous model; neighbouring real poles share a section."""
        poles, b, c = partial_fractions(model)
        upper, real = np.flatnonzero(poles.imag > 0), np.flatnonzero(poles.imag == 0)
        real = real[np.argsort(-poles[real].real)]
        single = _odd_one_out(np.log(-poles[real].real))
        lone, real = real[single], np.delete(real, single)
        first = np.concatenate([upper, real[::2]])
        second = [np.concatenate([part[upper].conj(), part[real[1::2]]]) for part in (poles, b, c)]
        w = np.sqrt((poles[first] * second[0]).real)
        one, two = (poles[first] / w)[:, None], (second[0] / w)[:, None]
        gap = np.where(two == one, 1e-8, two - one)  # the section's eigenvectors are (1, one) and (1, two)
        B = np.vstack([b[first] + second[1], one * b[first] + (one + gap) * second[1], b[lone]]).real
        C = np.vstack([((one + gap) * c[first] - one * second[2]) / gap, (second[2] - c[first]) / gap, c[lone]]).real
        w = np.concatenate([w, -poles[lone].real])
        root = np.sqrt(np.concatenate([w[: len(first)], w]))[:, None]
        logs = np.clip(np.log(np.concatenate([w, -(one + two).real[:, 0] / 2])), -0.99 * REACH, 0.99 * REACH)
        x = np.concatenate([logs, (B / root).ravel(), (C / root).ravel(), model.D.ravel()])
        return cls(model.order, model.outputs, model.inputs), x

    def _unpack(self, x: Array) -> tuple[Array, Array, Array, Array, Array]:
        r, p, m = self.order, self.outputs, self.inputs
        values, count = np.exp(x[:r]), (r + 1) // 2
        B, C = x[r : r + r * m].reshape(r, m), x[r + r * m : len(x) - p * m].reshape(r, p)
        return values[:count], values[count:], B, C, x[len(x) - p * m :].reshape(p, m)

    def response(self, x: Array, points: Array) -> Array | None:
        if np.abs(x[: self.order]).max(initial=0) > REACH:
            return None
        w, z, B, C, D = self._unpack(x)
        k = len(z)
        own = C[:, :, None] * B[:, None, :]
        cross = C[:k, :, None] * B[k : 2 * k, None, :] - C[k : 2 * k, :, None] * B[:k, None, :]
        terms = np.concatenate([own[:k] + own[k : 2 * k], 2 * z[:, None, None] * own[:k] + cross, own[2 * k :]])
        s, basis = points / w[:, None], np.empty((self.order, len(points)), complex)
        np.divide(1, s[:k] * (s[:k] + 2 * z[:, None]) + 1, out=basis[k : 2 * k])
        np.multiply(s[:k], basis[k : 2 * k], out=basis[:k])
        basis[2 * k :] = 1 / (s[k:] + 1)
        values = (terms.reshape(self.order, D.size).T @ basis.view(float)).view(complex)
        return values.T.reshape(len(points), *D.shape) + D

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        w, z, B, C, _ = self._unpack(x)
        r, p, m, k = self.order, self.outputs, self.inputs, len(z)
        left, right = np.ascontiguousarray(left.T), np.ascontiguousarray(right.T)
        s, damping = points / w[:, None], 2 * z[:, None]
        inverse, single = 1 / (s[:k] * (s[:k] + damping) + 1), 1 / (s[k:] + 1)
        c, b = (C @ left.view(float)).view(complex), (B @ right.view(float)).view(complex)
        c1, c2, b1, b2 = c[:k] * inverse, c[k : 2 * k] * inverse, b[:k] * inverse, b[k : 2 * k] * inverse
        shifted = s[:k] + damping
        before = np.concatenate([c1 * shifted - c2, c1 + c2 * s[:k], c[2 * k :] * single])  # left C (sI - A)^-1
        after = np.concatenate([shifted * b1 + b2, s[:k] * b2 - b1, b[2 * k :] * single])  # (sI - A)^-1 B right
        both, J = before * after, np.empty((len(x), len(points)), complex)
        J[:k], J[k : len(w)] = s[:k] * (both[:k] + both[k : 2 * k]), s[k:] * both[2 * k :]
        J[len(w) : r] = -damping * both[k : 2 * k]
        np.multiply(before[:, None], right, out=J[r : r + r * m].reshape(r, m, len(points)))
        np.multiply(after[:, None], left, out=J[r + r * m : len(x) - p * m].reshape(r, p, len(points)))
        np.multiply(left[:, None], right, out=J[len(x) - p * m :].reshape(p, m, len(points)))
        return J.T

    def model(self, x: Array) -> StateSpace:
        w, z, B, C, D = self._unpack(x)
        k = len(z)
        A, first = np.zeros((self.order, self.order)), 2 * np.arange(k)
        A[first, first + 1], A[first + 1, first], A[first + 1, first + 1] = w[:k], -w[:k], -2 * z * w[:k]
        A[2 * k :, 2 * k :] = -w[k:]
        states = np.concatenate([np.arange(2 * k).reshape(2, k).T.ravel(), np.arange(2 * k, self.order)])
        root = np.sqrt(np.concatenate([w[:k], w]))[:, None]
        return StateSpace(A, (B * root)[states], (C * root)[states].T, D)


def partial_fractions(model: StateSpace) -> tuple[Array, Array, Array]:
    """Stable poles and rows b, c of equal norm with H = D + sum_k c_k' b_k / (s - pole_k), for use as a start.

    A multiple pole is split slightly, and one that is not stable is mirrored.
    """
    A = model.A
    poles, X = np.linalg.eig(A)
    if model.order and np.linalg.cond(X) > 1e7:
        nudge = np.random.default_rng(0).standard_normal(A.shape)
        poles, X = np.linalg.eig(A + 1e-7 * np.abs(poles).min() * nudge)
    b, c = np.linalg.solve(X, model.B).astype(complex), (model.C @ X).T.astype(complex)
    least = 1e-12 * np.abs(poles).max(initial=0) or 1e-12
    even = np.sqrt((la.norm(c, axis=1) + 1e-30) / (la.norm(b, axis=1) + 1e-30))[:, None]
    real = -np.maximum(np.abs(poles.real), np.where(poles == 0, least, 1e-13 * np.abs(poles)))
    return real + 1j * poles.imag, b * even, c / even


def _odd_one_out(positions: Array) -> slice:
    """The one of an odd number of rising positions whose removal leaves the closest pairs."""
    if len(positions) % 2 == 0:
        return slice(0, 0)
    spreads = [np.diff(np.delete(positions, k))[::2].sum() for k in range(0, len(positions), 2)]
    best = 2 * int(np.argmin(spreads))
    return slice(best, best + 1)
