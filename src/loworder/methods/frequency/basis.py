"""Orthonormal rational bases, in which the convex programs stay well conditioned at any order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import FAR, on_axis
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.svd import thin_svd
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system


@dataclass(frozen=True, eq=False)
class Basis:
    """Phi(s) = [I; (sI - A)^-1 B] with A + A' + B B' = 0, in continuous time.

    Every model with this input pair is [D C] Phi, and the rows of (sI - A)^-1 B are orthonormal in H2.
    """

    A: Array
    B: Array
    sections: Array | None = None  # for one input: the real poles and the upper ones of the pairs, in order

    @classmethod
    def of_poles(cls, poles: Array) -> "Basis":
        """The Takenaka-Malmquist basis for one input. Poles come in exact conjugate pairs, and may repeat.

        Those that are not stable are mirrored.
        """
        sections = _mirrored_poles(poles[poles.imag >= 0])
        sections = sections[np.argsort(np.abs(sections), kind="stable")]
        pair = sections.imag > 0
        first, order = np.cumsum(1 + pair) - 1 - pair, int((1 + pair).sum())
        g = np.zeros(order)
        g[first] = np.sqrt(-2 * (1 + pair) * sections.real)
        A = -np.tril(np.outer(g, g), -1) - np.diag(g**2 / 2)
        A[first[pair], first[pair] + 1], A[first[pair] + 1, first[pair]] = abs(sections[pair]), -abs(sections[pair])
        return cls(A, g[:, None], sections)

    @classmethod
    def of_model(cls, model: StateSpace) -> "Basis":
        """The basis that holds a stable continuous model. With several inputs, unreachable states are dropped."""
        if not model.order:
            return cls.of_poles(np.zeros(0, complex)).repeated(model.inputs)
        system = schur_system(StateSpace(model.A, model.B, np.eye(model.order)))  # states that C misses count too
        if model.inputs == 1:
            return cls.of_poles(system.poles)
        U, values, _ = thin_svd(system.gramian_factors[0])
        keep = values > 1e-13 * values[0]
        V, W = U[:, keep] * values[keep], U[:, keep] / values[keep]
        A, B = W.T @ system.A @ V, W.T @ system.B
        return cls((A - A.T - B @ B.T) / 2, B)

    @property
    def order(self) -> int:
        return len(self.A)

    @property
    def inputs(self) -> int:
        return int(self.B.shape[1])

    @cached_property
    def _states(self) -> StateSpace:
        return self.model(np.eye(self.inputs + self.order))

    @cached_property
    def poles(self) -> Array:
        if self.sections is None:
            return schur_system(self._states).poles
        return np.concatenate([self.sections, self.sections[self.sections.imag > 0].conj()])

    def at(self, omega: Array) -> Array:
        """Phi(j omega), of shape (points, inputs + order, inputs); omega may hold inf."""
        return response(self._states, omega) if self.sections is None else self.rows(omega)[:, :, None]

    def rows(self, omega: Array) -> Array:
        """For a basis of poles: [1, phi(j omega)] as rows. Each is its own section times the all-passes before it."""
        assert self.sections is not None
        s, poles = on_axis(omega)[:, None], self.sections
        pair = poles.imag > 0
        first = np.cumsum(1 + pair) - pair
        upper, lower = 1 / (s - poles), np.where(pair, 1 / (s - poles.conj()), 1)
        passes = (s + poles.conj()) * upper * np.where(pair, (s + poles) * lower, 1)
        own = self.B[first - 1, 0] * upper * lower
        own[:, 1:] *= np.cumprod(passes[:, :-1], axis=1)
        values = np.ones((len(s), 1 + self.order), complex)
        values[:, first], values[:, first[pair] + 1] = own * np.where(pair, s, 1), -own[:, pair] * abs(poles[pair])
        return values

    def at_point(self, point: float) -> Array:
        """The real matrix Phi at a real point, which may be inf."""
        shifted = min(point, FAR) * np.eye(self.order) - self.A
        return np.vstack([np.eye(self.inputs), np.linalg.solve(shifted, self.B) * (point < FAR)])

    def repeated(self, inputs: int) -> "Basis":
        """This basis of one input for each of several: common poles, and `inputs` times the order."""
        return self if inputs == 1 else Basis(np.kron(self.A, np.eye(inputs)), np.kron(self.B, np.eye(inputs)))

    def model(self, coefficients: Array) -> StateSpace:
        """The model [D C] Phi."""
        coefficients = np.atleast_2d(coefficients)
        return StateSpace(self.A, self.B, coefficients[:, self.inputs :], coefficients[:, : self.inputs])

    def coefficients(self, model: StateSpace) -> Array:
        """[D C] of the H2 projection of a stable model on this basis."""
        if not (self.order and model.order):
            return np.hstack([model.D, np.zeros((model.outputs, self.order))])
        return np.hstack([model.D, model.C @ la.solve_sylvester(model.A, self.A.T, -model.B @ self.B.T)])

    def fraction(self, numerator: Array, denominator: Array) -> StateSpace:
        """The model (numerator Phi) (denominator Phi)^-1, of the same order."""
        m, numerator, denominator = self.inputs, np.atleast_2d(numerator), np.atleast_2d(denominator)
        inverse = np.linalg.inv(denominator[:, :m])
        K, D = inverse @ denominator[:, m:], numerator[:, :m]
        return StateSpace(self.A - self.B @ K, self.B @ inverse, numerator[:, m:] - D @ K, D @ inverse)


def _mirrored_poles(poles: Array) -> Array:
    """The poles mirrored into the left half plane, and kept off the axis."""
    size = np.abs(poles)
    rounding = 1e-12 * np.median(size) if len(size) else 0.0  # a real pole this small has no sign of its own
    least = np.where(size > 0, np.maximum(1e-11 * size, rounding), 1e-8 * size.max(initial=0) or 1.0)
    return np.asarray(-np.maximum(np.abs(poles.real), least) + 1j * poles.imag)
