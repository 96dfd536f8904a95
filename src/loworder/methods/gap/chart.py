"""All models near a given one, stable or not, as linear changes of its coprime factors."""

from dataclasses import dataclass, field

import numpy as np

from loworder.analysis.response import axis_points
from loworder.arrays import Array
from loworder.linalg.realisation import SchurSystem
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance_by
from loworder.transforms.coprime import inner
from loworder.transforms.schur_form import schur_system


@dataclass(frozen=True, eq=False)
class Chart:
    """A `Form` whose response is the *change* X [(sI - A)^-1 B; I] of a stable `symbol` [N; M] with these A and B.

    The poles of N M^-1 are zeros of M, so they cross the axis and pass through infinity smoothly. Up to a
    constant right factor there are as many entries of X as a model of this order has degrees of freedom.
    """

    symbol: StateSpace  # normalised and balanced
    functions: SchurSystem  # [(sI - A)^-1 B; I], scaled to be orthonormal
    scale: Array
    _last: list[Array] = field(default_factory=list)  # a descent asks for the same points, or some of them

    @classmethod
    def around(cls, symbol: StateSpace) -> "Chart":
        """The chart at the model that has this symbol."""
        schur, m = schur_system(inner(symbol)), symbol.inputs
        found = balance_by(StateSpace(schur.A, schur.B, schur.C, schur.D), *schur.gramian_factors)
        k = found.system.order
        scale = np.concatenate([found.values[:k] ** -0.5, np.ones(m)])
        C = scale[:, None] * np.vstack([found.W.T, np.zeros((m, len(schur.A)))])
        return cls(found.system, SchurSystem(schur.A, schur.B, C, np.eye(k + m, m, -k)), scale)

    @property
    def origin(self) -> Array:
        return np.zeros(self.symbol.outputs * len(self.scale))

    def at(self, omega: Array) -> Array:
        """The response of `symbol`."""
        return _times(np.hstack([self.symbol.C, self.symbol.D]) / self.scale, self.functions.at(axis_points(omega)))

    def _basis(self, points: Array) -> Array:
        if self._last:
            known, values = self._last
            if points is known:
                return values
            rows = np.minimum(np.searchsorted(known.imag, points.imag), len(known) - 1)
            if np.array_equal(known[rows], points):
                return values[rows]
        self._last[:] = points, self.functions.at(points)
        return self._last[1]

    def response(self, x: Array, points: Array) -> Array:
        return _times(x.reshape(self.symbol.outputs, -1), self._basis(points))

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        after = np.einsum("kam,km->ka", self._basis(points), right)
        return (left[:, :, None] * after[:, None, :]).reshape(len(points), len(x))

    def model(self, x: Array) -> StateSpace:
        """The changed symbol."""
        S, change = self.symbol, x.reshape(self.symbol.outputs, -1) * self.scale
        return StateSpace(S.A, S.B, S.C + change[:, : S.order], S.D + change[:, S.order :])


def _times(matrix: Array, stack: Array) -> Array:
    """matrix @ stack, as one product."""
    points, rows, columns = stack.shape
    return (stack.swapaxes(1, 2).reshape(-1, rows) @ matrix.T).reshape(points, columns, -1).swapaxes(1, 2)
