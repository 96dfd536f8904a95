"""A small state-space model whose matrices are polynomials in the parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.linalg.chebyshev import vandermonde
from loworder.systems.box import Box
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class Explicit:
    """E x' = A x + B u and divisor y = C x + D u, as a function of the parameters.

    Each of these is a sum over `terms` of a coefficient times a product of Chebyshev polynomials in the unit
    coordinates of `box`. `system` stacks the coefficients of [[A, B], [C, D]].
    """

    box: Box
    terms: Array  # (terms, parameters): the degree in each parameter; the first term is the constant one
    system: Array  # (terms, order + outputs, order + inputs)
    E: Array  # (terms, order, order)
    divisor: Array  # (terms,)
    dt: float | None = None

    @classmethod
    def plain(cls, box: Box, terms: Array, system: Array, order: int, dt: float | None = None) -> "Explicit":
        """The model with E = I and no divisor."""
        one = np.eye(len(terms))[0]
        return cls(box, terms, system, one[:, None, None] * np.eye(order), one, dt)

    @property
    def order(self) -> int:
        return int(self.E.shape[1])

    @property
    def degree(self) -> int:
        """The highest power of any one parameter."""
        return int(self.terms.max())

    def basis(self, theta: Array) -> Array:
        """The value of each term at each row of `theta`."""
        return vandermonde(self.box.unit(theta), self.terms)

    def __call__(self, theta: Any) -> StateSpace:
        weights, r = self.basis(np.asarray(theta)[None])[0], self.order
        system = np.tensordot(weights, self.system, 1)
        top, bottom = (
            np.linalg.solve(np.tensordot(weights, self.E, 1), system[:r]),
            system[r:] / (weights @ self.divisor),
        )
        return StateSpace(top[:, :r], top[:, r:], bottom[:, :r], bottom[:, r:], dt=self.dt)


def system_matrix(model: StateSpace) -> Array:
    """[[A, B], [C, D]] of a dense model."""
    return np.block([[model.A, model.B], [model.C, model.D]])
