"""All models near a given one, stable or not, as linear changes of its coprime factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.arrays import Array
from loworder.linalg.realisation import SchurSystem
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import gramian_factors
from loworder.transforms.schur_form import schur_system


@dataclass(frozen=True, eq=False)
class Chart:
    """A `Form` whose response is the *change* X [(sI - A)^-1 B; I] of a stable `symbol` [N; M] with these A and B.

    The poles of N M^-1 are zeros of M, so they cross the axis and pass through infinity smoothly. Up to a
    constant right factor there are as many entries of X as a model of this order has degrees of freedom.
    """

    symbol: StateSpace

    @property
    def origin(self) -> Array:
        return np.zeros(self.symbol.outputs * (self.symbol.order + self.symbol.inputs))

    @cached_property
    def _rows(self) -> Array:
        """[C D] of the basis functions, which have unit energy."""
        energy = np.linalg.norm(gramian_factors(self.symbol)[0], axis=1) if self.symbol.order else np.zeros(0)
        return np.diag(np.concatenate([1 / np.where(energy > 0, energy, 1), np.ones(self.symbol.inputs)]))

    @cached_property
    def _basis(self) -> SchurSystem:
        n = self.symbol.order
        return schur_system(StateSpace(self.symbol.A, self.symbol.B, self._rows[:, :n], self._rows[:, n:]))

    def basis(self, points: Array) -> Array:
        """The functions that X multiplies, of shape (points, states + inputs, inputs)."""
        return self._basis.at(points)

    def response(self, x: Array, points: Array) -> Array:
        return np.tensordot(self.basis(points), x.reshape(self.symbol.outputs, -1), (1, 1)).swapaxes(1, 2)

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        after = np.einsum("kam,km->ka", self.basis(points), right)
        return (left[:, :, None] * after[:, None, :]).reshape(len(points), len(x))

    def model(self, x: Array) -> StateSpace:
        """The changed symbol."""
        symbol = self.symbol
        change = x.reshape(symbol.outputs, -1) @ self._rows
        return StateSpace(
            symbol.A, symbol.B, symbol.C + change[:, : symbol.order], symbol.D + change[:, symbol.order :]
        )
