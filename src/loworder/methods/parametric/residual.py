"""The error of an explicit model at pairs of a parameter value and a frequency, for the minimax optimiser."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from loworder.analysis.family_stability import margins
from loworder.arrays import Array
from loworder.methods.parametric.fit import finite_points
from loworder.problem.sampler import Samples
from loworder.systems.explicit import Explicit
from loworder.transforms.frame import Frame


@dataclass(frozen=True, eq=False)
class FamilyResidual:
    """An `optim.minimax.Residual` in the coefficients of [[A, B], [C, D]] that `free` marks; the divisor is 1.

    With R = (sE - A)^-1, a change dM of that matrix changes the response by [C R, I] dM [R B; I].
    """

    start: Explicit
    free: Array  # a mask on start.system
    frame: Frame  # its scales make x near 1
    thetas: Array
    owner: Array  # for each sample, its row of `thetas`
    samples: Samples
    guards: Array  # unit coordinates at which an admissible model is stable

    @cached_property
    def _scale(self) -> Array:
        r, root = self.start.order, np.sqrt(self.frame.frequency)
        rows, columns = (np.where(np.arange(n) < r, root, np.sqrt(self.frame.gain)) for n in self.free.shape[1:])
        return np.broadcast_to(np.outer(rows, columns), self.free.shape)[self.free]

    @cached_property
    def _basis(self) -> Array:
        return self.start.basis(self.thetas)

    @cached_property
    def _moves_poles(self) -> bool:
        return bool(self.free[:, : self.start.order, : self.start.order].any())

    @cached_property
    def _memory(self) -> dict[bytes, Array]:
        return {}

    @property
    def x(self) -> Array:
        """The coordinates of `start`."""
        return self.start.system[self.free] / self._scale

    def model(self, x: Array) -> Explicit:
        system = self.start.system.copy()
        system[self.free] = x * self._scale
        return replace(self.start, system=system)

    def _parts(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """R, B, C and D at each sample. The last R is kept, since the Jacobian is asked for where values were."""
        model, r = self.model(x), self.start.order
        system = np.tensordot(self._basis, model.system, 1)
        if (key := model.system[:, :r, :r].tobytes()) not in self._memory:
            points = finite_points(self.samples.omega, model.dt)
            pencil = points[:, None, None] * np.tensordot(self._basis, model.E, 1)[self.owner]
            self._memory.clear()
            self._memory[key] = np.linalg.inv(pencil - system[self.owner, :r, :r])
        return self._memory[key], system[self.owner, :r, r:], system[self.owner, r:, :r], system[self.owner, r:, r:]

    def values(self, x: Array) -> Array | None:
        if self._moves_poles and not (margins(self.model(x), self.guards) < 0).all():
            return None
        try:
            R, B, C, D = self._parts(x)
        except np.linalg.LinAlgError:
            return None
        return self.samples.error(C @ (R @ B) + D)

    def jacobian(self, x: Array, rows: Array, left: Array, right: Array) -> Array:
        R, B, C, _ = (part[rows] for part in self._parts(x))
        if self.samples.left is not None:
            left = np.einsum("ka,kap->kp", left, self.samples.left[rows])
        if self.samples.right is not None:
            right = np.einsum("kmb,kb->km", self.samples.right[rows], right)
        before = np.hstack([(left[:, None] @ C @ R)[:, 0], left])
        after = np.hstack([(R @ (B @ right[:, :, None]))[:, :, 0], right])
        term, i, j = np.nonzero(self.free)
        J = before[:, i]
        J *= after[:, j]
        J *= self._basis[self.owner[rows]][:, term] * -self._scale
        return J

    def equalities(self, x: Array) -> None:
        return None
